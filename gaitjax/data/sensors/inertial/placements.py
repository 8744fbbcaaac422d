"""Where on the body a sensor is worn. A model holds for the place that it was trained on."""

import re

from gaitjax.data.io.cells import is_missing
from gaitjax.data.sensors.inertial.channels import USUAL_PLACEMENT
from gaitjax.errors import GaitjaxError

# The first that fits is taken, so that the upper back and a back pocket are not the waist.
_SITES = {
  "pocket": "pocket",
  "bag": "backpack|bag",
  "chest": "chest|sternum|thorax|thoracic|torso|upperback|midback|uppertrunk",
  "neck": "neck|cervical|pendant",
  "head": "forehead|head|ear",
  "wrist": "wrist|watch",
  "hand": "hand|finger",
  "arm": "upperarm|lowerarm|forearm|shoulder|elbow|arm",
  "thigh": "thigh|upperleg|femur",
  "foot": "foot|heel|shoe|instep|toe",
  "leg": "lowerleg|shank|ankle|tibia|calf|knee|shin|leg",
  "hip": "hip",
  "waist": "waist|lumbar|lowerback|lowback|lowertrunk|back|trunk|belt|sacrum|sacral|pelvis|l[345]",
}
# Words that make no other placement. The side of the body is one.
_FILLERS = re.compile(r"left|right|nondominant|dominant|sensor|imu|vertebra|spine|level")
# These stand within other words by chance, as `arm` does in Garmin.
_SHORT = ("arm", "bag", "ear", "hip", "toe")


def _bare(name: str) -> str:
  return _FILLERS.sub("", re.sub(r"[\W_]", "", name.casefold()))


def within(name: str) -> str:
  """Returns the placement that a sensor's name holds, as `leftankle` does; or an empty text."""
  bare = _bare(name)
  for placement, words in _SITES.items():
    for word in re.findall(words, bare):
      if word not in _SHORT or re.fullmatch(rf"[lr]?{word}[lr]?\d*", bare):
        return placement
  return ""


def is_named(name: str) -> bool:
  """Whether a name is a placement and no more, but for a side of the body."""
  return any(re.fullmatch(f"({words})+", _bare(name)) for words in _SITES.values())


def stated(site: str) -> str:
  """Returns the placement of a site in a file's header. One that we do not know stays as it is."""
  site = " ".join(site.split())
  if is_missing(site) or site.lower() == "unknown":
    return ""
  placement = within(site)
  is_known = placement and (placement != USUAL_PLACEMENT or is_named(site))
  return placement if is_known else site.lower()[:40]


def named(file: str, given: str) -> str:
  """Returns the standard word for what the user says, in which an unknown word is a slip."""
  if not _bare(given):
    return USUAL_PLACEMENT
  if not is_named(given):
    raise GaitjaxError(
      f"{file}: its placement is {given!r}. Write one of: {', '.join(reversed(_SITES))}."
    )
  return within(given)

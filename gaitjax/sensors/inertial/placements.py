"""Where on the body a sensor is worn. A model holds for the place that it was trained on."""

import re

from gaitjax.errors import GaitjaxError
from gaitjax.sensors.inertial.channels import USUAL_PLACEMENT

_WORDS = {
  **dict.fromkeys(("waist", "lumbar", "lower back", "trunk", "belt"), "waist"),
  **dict.fromkeys(("leg", "lower leg", "shank", "shin", "ankle"), "leg"),
  **{word: word for word in ("thigh", "foot", "chest", "wrist", "head", "pocket", "hand")},
}
# In a sensor's name, these mean the waist too.
_IN_NAMES = {word.replace(" ", ""): placement for word, placement in _WORDS.items()}
_IN_NAMES |= dict.fromkeys(("back", "l5", "sacrum", "pelvis"), "waist")


def within(name: str) -> str:
  """Returns the placement that a sensor's name holds, as `leftankle` does; or an empty text."""
  return next((placement for word, placement in _IN_NAMES.items() if word in name.lower()), "")


def is_named(plain_name: str) -> bool:
  """Whether a name is a placement and no more, but for a side of the body."""
  return re.sub("left|right", "", plain_name) in _IN_NAMES


def named(file: str, stated: str) -> str:
  """Returns the standard word; the side of the body makes no other placement."""
  words = [word for word in re.split(r"[\s_-]+", stated.lower()) if word not in ("left", "right")]
  placement = _WORDS.get(" ".join(words).strip() or USUAL_PLACEMENT)
  if placement is None:
    raise GaitjaxError(f"{file}: its placement is {stated!r}. Write one of: {', '.join(_WORDS)}.")
  return placement

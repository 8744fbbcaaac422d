"""Which heading of a cohort's table is which of our columns, and in what unit."""

import functools
import re
import unicodedata
from collections.abc import Collection, Iterable
from typing import NamedTuple

TEXT_COLUMNS = ("file", "subject", "study", "diagnosis", "gender")
NUMBER_COLUMNS = (
  *("freezer", "hoehn_yahr", "updrs", "tug_s", "rate_hz"),
  *("weight_kg", "height_m", "age", "speed_mps"),
)
# These tell a reader about one file, and are no part of the cohort table.
_HINT_COLUMNS = ("feet", "unit", "axes", "placement", "worn_sensor")
_NAMES = {
  name.replace("_", ""): name for name in (*TEXT_COLUMNS, *NUMBER_COLUMNS, *_HINT_COLUMNS)
} | {
  "filename": "file",
  "subjectid": "subject",
  "sex": "gender",
  "hy": "hoehn_yahr",
  "hoehnandyahr": "hoehn_yahr",
  "tuag": "tug_s",
  "rate": "rate_hz",
  "weight": "weight_kg",
  "height": "height_m",
  "heightcm": "height_m",
  "gaitspeed": "speed_mps",
  "speed": "speed_mps",
}
# For each measure: how a heading may begin, and the factor from each unit to the measure's own.
_MEASURES: dict[str, tuple[str, dict[str, float]]] = {
  "height_m": (
    "(?:body)?height",
    dict.fromkeys(("m", "meter", "meters", "metre", "metres", "cm"), 1.0)  # 170 gives itself away.
    | dict.fromkeys(("in", "inch", "inches"), 0.0254)
    | {"mm": 1e-3, "ft": 0.3048, "feet": 0.3048},
  ),
  "weight_kg": (
    "(?:body)?weight|bodymass",
    dict.fromkeys(("kg", "kgs", "kilograms"), 1.0)
    | dict.fromkeys(("lb", "lbs", "pounds"), 0.45359237)
    | {"g": 1e-3, "st": 6.35029318, "stone": 6.35029318, "n": 1 / 9.80665},
  ),
  "speed_mps": (
    "(?:gait|walking)?speed",
    dict.fromkeys(("ms", "mps", "msec", "ms1"), 1.0)
    | dict.fromkeys(("kmh", "kph", "kmph"), 1 / 3.6)
    | {"cms": 0.01, "cmsec": 0.01, "mms": 1e-3, "mmin": 1 / 60, "mph": 0.44704, "fts": 0.3048},
  ),
  "age": (
    "age",
    dict.fromkeys(("y", "yr", "yrs", "year", "years"), 1.0)
    | {"months": 1 / 12, "days": 1 / 365.25},
  ),
  "tug_s": (
    "(?:tua?g|timedup(?:and)?go)(?:time|test)?",
    dict.fromkeys(("s", "sec", "secs", "seconds"), 1.0) | {"ms": 1e-3, "min": 60.0},
  ),
  "rate_hz": ("rate", {"hz": 1.0, "khz": 1e3}),
}
# What else may stand in brackets after a name, and leave it the same column.
_REMARKS = {
  "hoehn_yahr": r"stage|score|modified|[01]5",
  "updrs": "total|score|totalscore|points",
  "freezer": r"y(es)?no?|no?y(es)?|01|10|.*=.*",
}
_BRACKETS = re.compile(r"(?P<name>.*?)(?:[(\[](?P<remark>[^)\]]*)[)\]])?\s*", re.DOTALL)
_PART_OF_UPDRS = re.compile(
  r"(?:mds)?updrs(?:part)?(?:iv|i{1,3}|[1-4]|motor)(?:score|total|on|off)*"
)
# For each column that gaitjax would use: what it holds, and words by which it may be meant.
_NEAR = {
  "diagnosis": ("the diagnosis", r"^(group|class|status|dx)$|diagnos"),
  "hoehn_yahr": ("the Hoehn and Yahr stage", r"\bh ?y\b|\bhy ?stage|h(oe|ö|o)hn|yahr|^stage$"),
  "updrs": ("the UPDRS total", "updrs"),
  "medication": ("on or off medication", r"\bmed(s|ication)?( ?stat|\b)|^on off$|^state$"),
  "freezer": ("whether the person ever freezes", r"freezer|^(fog|freezing)( status)?$"),
  "gender": ("the sex", r"\b(sex|gender)\b"),
  "age": ("the age", r"\bage\b"),
  "height_m": ("the height", r"\bheight\b"),
  "weight_kg": ("the weight", r"\bweight\b"),
  "speed_mps": ("the walking speed", r"\b(speed|velocity)\b"),
  "tug_s": ("the Timed Up and Go", r"\btua?g\b"),
  "lab": ("where the recording was made", r"^(site|cent(re|er)|clinic|hospital|lab )"),
}


def _letters(text: str) -> str:
  """Drops what only parts words. Any other sign or script stays, so that Δweight is no weight."""
  plain = unicodedata.normalize("NFKC", text).casefold()
  return re.sub(r"[\s_\-\u2013\u2212.,:#&/^·*()\[\]]", "", plain)


def recognise(heading: str) -> str | None:
  """`Height (cm)` is the height, but `UPDRS (off)` is a column of the user's own."""
  parts = _BRACKETS.fullmatch(heading)
  assert parts
  column = _NAMES.get(_letters(parts["name"]))
  remark = _letters(parts["remark"] or "")
  if column not in NUMBER_COLUMNS or not remark:
    return column
  if column in _REMARKS:
    return column if re.fullmatch(_REMARKS[column], remark) else None
  return column if unit_factor(column, remark) else None


class Meaning(NamedTuple):
  """One of our columns, and the factor that takes a cell's number to its unit."""

  column: str
  factor: float = 1.0


def unit_factor(column: str, unit: str) -> float | None:
  return _MEASURES[column][1].get(_letters(unit)) if column in _MEASURES else None


@functools.lru_cache(1024)
def meaning(heading: str) -> Meaning | None:
  """Unlike `recognise`, it knows a measure by any name, such as `weight_lb`."""
  for column, (names, units) in _MEASURES.items():
    match = re.fullmatch(rf"(?:{names})(?:(?:in)?({'|'.join(units)}))?", _letters(heading))
    if match:
      return Meaning(column, units.get(match[1], 1.0))
  column_name = recognise(heading)
  if not column_name:
    return None
  remark = heading.replace("[", "(").rpartition("(")[2]
  return Meaning(column_name, unit_factor(column_name, remark) or 1.0)


def standard_name(heading: str) -> str | None:
  """Returns the column that a heading is read as, such as `tug_s` for `TUG (s)`."""
  meant = meaning(heading)
  return meant.column if meant else None


def notes(headings: Collection[str]) -> list[str]:
  """Says which headings were converted, and which come near one that would be understood."""
  present = {standard_name(heading) or _letters(heading) for heading in headings}
  sentences = []
  unused = []
  for heading in headings:
    meant = meaning(heading)
    if meant and meant.factor != 1:
      sentences.append(f"The column {heading!r} was converted to {meant.column}.")
    elif _PART_OF_UPDRS.fullmatch(_letters(heading)):
      sentences.append(
        f"The column {heading!r} is one part of the UPDRS (part III is the motor examination). The "
        "task updrs cuts the total score, so it does not use this column."
      )
    elif not meant:
      unused.append(heading)
  for column, (holds, words) in _NEAR.items():
    near = _with_words(words, unused) if column not in present else []
    if near:
      listed = " or ".join(map(repr, near))
      sentences.append(f"The column {listed} is your own. If it is {holds}, name it {column}.")
  return sentences


def _with_words(words: str, headings: Iterable[str]) -> list[str]:
  def spaced(heading: str) -> str:
    parted = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading)
    return " ".join(re.findall(r"[^\W_]+", parted.casefold()))

  return [heading for heading in headings if re.search(words, spaced(heading))]

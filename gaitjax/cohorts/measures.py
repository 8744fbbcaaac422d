"""The units in a cohort table's headings, and the other names that its measures go by."""

import re
from typing import NamedTuple

from gaitjax.io.records import Record

_WORDS = {"s": ("s", "sec", "secs", "seconds"), "years": ("y", "yr", "yrs", "year", "years")}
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
  "age": ("age", dict.fromkeys(_WORDS["years"], 1.0) | {"months": 1 / 12, "days": 1 / 365.25}),
  "tug_s": (
    "(?:tua?g|timedup(?:and)?go)(?:time|test)?",
    dict.fromkeys(_WORDS["s"], 1.0) | {"ms": 1e-3, "min": 60.0},
  ),
  "rate_hz": ("rate", {"hz": 1.0, "khz": 1e3}),
}
_PART_OF_UPDRS = re.compile(
  r"(?:mds)?updrs(?:part)?(?:iv|i{1,3}|[1-4]|motor)(?:score|total|on|off)*"
)
_BRACKETS = re.compile(r"[(\[]([^)\]]*)[)\]]\s*$")


def _letters(heading: str) -> str:
  return re.sub(r"[^a-z0-9]", "", heading.lower())


def _factor(column: str, heading: str) -> float | None:
  """Returns None if the heading is not the measure's name, or that with a known unit."""
  names, units = _MEASURES[column]
  match = re.fullmatch(rf"(?:{names})(?:(?:in)?({'|'.join(units)}))?", _letters(heading))
  if not match:
    return None
  return units[match[1]] if match[1] else 1.0


def column_of(heading: str) -> str | None:
  """Returns the measure that a heading names, if any."""
  return next((column for column in _MEASURES if _factor(column, heading)), None)


class ScaledCell(NamedTuple):
  """A cell's text, and the factor that takes its number to our unit."""

  text: str
  factor: float = 1.0


def cells_of(record: Record) -> dict[str, ScaledCell]:
  """Returns each known column's cell."""
  cells = {column: ScaledCell(text) for column, text in record.cells.items()}
  if _PART_OF_UPDRS.fullmatch(_letters(record.headings.get("updrs", ""))):
    del cells["updrs"]
  for column, (_, units) in _MEASURES.items():
    if column not in cells:
      for heading, text in record.others:
        factor = _factor(column, heading)
        if factor:
          cells.setdefault(column, ScaledCell(text, factor))
      continue
    heading = record.headings.get(column, "")
    stated = _BRACKETS.search(heading)
    factor = _factor(column, heading) or (stated and units.get(_letters(stated[1])))
    if factor:
      cells[column] = cells[column]._replace(factor=factor)
  return cells


def notes(record: Record) -> list[str]:
  """Says what was made of the headings of a table, given any of its rows."""
  sentences = []
  cells = cells_of(record)
  for heading in (*record.headings.values(), *(heading for heading, _ in record.others)):
    if _PART_OF_UPDRS.fullmatch(_letters(heading)):
      sentences.append(
        f"The column {heading!r} is one part of the UPDRS (part III is the motor examination). The "
        "task updrs cuts the total score, so it does not use this column."
      )
    elif "updrs" in _letters(heading) and "updrs" not in cells:
      sentences.append(
        f"The column {heading!r} is not used. If it is the UPDRS total, name it updrs."
      )
    for column, (_, units) in _MEASURES.items():
      factor = _factor(column, heading)
      stated = _BRACKETS.search(heading)
      if factor and factor != 1 and cells[column].factor == factor:
        sentences.append(f"The column {heading!r} was converted to {column}.")
      elif heading == record.headings.get(column) and stated and _letters(stated[1]) not in units:
        sentences.append(
          f"The column {heading!r} has no unit that gaitjax knows; it is read as {column}."
        )
  return sentences

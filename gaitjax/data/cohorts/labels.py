"""The ways that people spell the values in a cohort's table."""

import re
from collections.abc import Mapping, Sequence

from gaitjax.data.cohorts import headings
from gaitjax.data.cohorts.headings import Meaning
from gaitjax.data.io import column as column_reader
from gaitjax.data.io import records as tables
from gaitjax.data.io.cells import is_missing, name_key
from gaitjax.data.io.records import Record
from gaitjax.errors import GaitjaxError

Cell = str | float | None

# Labs differ in which of these is which sex.
SEX_CODES = ("0", "1", "2")
_WORDS: dict[str, dict[str, Cell]] = {
  "diagnosis": {
    **dict.fromkeys(["control", "controls", "co", "ctrl", "hc", "healthy"], "control"),
    **dict.fromkeys(
      ["parkinson", "parkinsons", "parkinsonsdisease", "pd", "pt", "patient"], "parkinson"
    ),
    **dict.fromkeys(["huntington", "huntingtons", "huntingtonsdisease", "hd"], "huntington"),
    "als": "als",
  },
  "gender": {
    **dict.fromkeys(["male", "m", "man"], "male"),
    **dict.fromkeys(["female", "f", "woman"], "female"),
    **{code: code for code in SEX_CODES},
    **dict.fromkeys(["other", "diverse", "nonbinary", "x", "unknown"]),
  },
  "freezer": {
    **dict.fromkeys(["yes", "y", "true", "1", "freezer"], 1.0),
    **dict.fromkeys(["no", "n", "false", "0", "nonfreezer"], 0.0),
  },
}
_RANGES = {
  "hoehn_yahr": (0, 5),
  "updrs": (0, 272),
  "tug_s": (1, 600),
  "rate_hz": (20, 5000),
  "weight_kg": (10, 300),
  "height_m": (0.5, 2.5),
  "age": (0, 120),
  "speed_mps": (0, 5),
}
# All that a method may read of the cohort table: no name, study or clinical score.
BODY_COLUMNS = ("age", "height_m", "weight_kg", "gender", "speed_mps")
# No cohort's people are under a metre, so such heights are not centimetres.
_INCHES = (36, 90)


def means_healthy(word: str) -> bool:
  return _WORDS["diagnosis"].get(_plain(word)) == "control"


def standardised(records: Sequence[Record]) -> tuple[list[Record], list[str]]:
  """Reads each column of a table as a whole. Returns the rows for `parse`, and what was done."""
  if not records:
    return [], []
  records, of_cells = tables.standardised(records, _fits, _is_a_name)
  first = records[0]
  notes = headings.notes([*first.headings.values(), *(heading for heading, _ in first.others)])
  notes += of_cells
  if any(_plain(record.cells.get("gender", "")) in SEX_CODES for record in records):
    notes.append(
      "Sex is given as numbers, which are kept as codes. Write male and female to have them named."
    )
  _refuse_inches(records)
  return records, notes


def _is_a_name(heading: str) -> bool:
  column = headings.standard_name(heading) or name_key(heading)
  return column in ("file", "subject", "id", "lab", "axes", "worn_sensor")


def _fits(heading: str) -> column_reader.Fits | None:
  meant = headings.meaning(heading)
  if meant and meant.column in _RANGES:
    return lambda number: _in_our_unit(number, meant) is not None
  if meant and meant.column in _WORDS:
    return lambda number: f"{number:g}" in _WORDS[meant.column]
  return None


def _refuse_inches(records: Sequence[Record]) -> None:
  heading = records[0].headings.get("height_m", "")
  cells = (record.cells.get("height_m", "") for record in records)
  bare = column_reader.numbers(cell for cell in cells if not column_reader.unit_after(cell))
  heights = bare[bare > 0]
  has_no_unit = name_key(heading) in ("height", "heightm")
  if has_no_unit and len(heights) and _INCHES[0] < heights.min() <= heights.max() < _INCHES[1]:
    raise GaitjaxError(
      f"{records[0].where}: the heights reach only {heights.max():g}, which may be "
      "inches or centimetres. Name the column height (in) or height (cm)."
    )


def parse(record: Record, *, any_diagnosis: bool = False) -> dict[str, Cell]:
  """Returns a `standardised` row's values in our spelling and unit, without the missing ones.

  With `any_diagnosis`, a word that is not known is another disease, and not a slip.
  """
  values: dict[str, Cell] = {}
  for column, cell in record.cells.items():
    if column in ("file", "subject"):
      if not cell:
        raise GaitjaxError(f"{record.where}: {column} is empty. Fill it in, or remove the row.")
      values[column] = cell
    elif is_missing(cell):
      continue
    elif column == "diagnosis" and any_diagnosis and cell[0].isalpha():
      values[column] = _WORDS[column].get(_plain(cell), cell.lower())
    elif column in _WORDS:
      values[column] = _word(record.where, column, cell, _WORDS[column])
    elif column in _RANGES:
      meant = headings.meaning(record.headings.get(column, column)) or Meaning(column)
      values[column] = _number(cell, meant)
      if values[column] is None:
        raise _no_number(record.where, column, cell)
    else:
      values[column] = cell
  for heading, cell in record.others:  # Under another name, a measure may hold anything.
    also = headings.meaning(heading)
    value = _number(cell, also) if also and also.column in _RANGES else None
    if also and value is not None and also.column not in record.cells:
      values.setdefault(also.column, value)
  return values


def _plain(cell: str) -> str:
  """A sign stays, since PD+ is another disease than PD, and -1 is not 1."""
  word = name_key(cell).removesuffix(".0")
  return re.sub(r"(?<=[a-z])(-(?=[a-z])|[.'`\u2019])", "", word)


def _word(where: str, column: str, cell: str, words: Mapping[str, Cell]) -> Cell:
  word = _plain(cell)
  if word not in words:
    raise GaitjaxError(f"{where}: {column} is {cell!r}. Write one of: {', '.join(words)}.")
  return words[word]


def _number(cell: str, meant: Meaning) -> float | None:
  """A unit in the cell goes before that of the heading."""
  if meant.column == "hoehn_yahr" and cell.lower() == "healthy":
    return 0.0
  unit = column_reader.unit_after(cell)
  factor = headings.unit_factor(meant.column, unit) if unit else meant.factor
  if factor is None:
    return None
  return _in_our_unit(float(column_reader.numbers([cell])[0]), meant._replace(factor=factor))


def _in_our_unit(number: float, meant: Meaning) -> float | None:
  """Returns None for a number that the column cannot hold."""
  value = number * meant.factor
  if meant.column == "height_m" and meant.factor == 1 and value > 3:
    value /= 100  # Centimetres.
  low, high = _RANGES[meant.column]
  is_between_stages = meant.column == "hoehn_yahr" and value % 0.5
  return value if low <= value <= high and not is_between_stages else None


def _no_number(where: str, column: str, cell: str) -> GaitjaxError:
  low, high = _RANGES[column]
  steps = " in steps of 0.5" if column == "hoehn_yahr" else ""
  return GaitjaxError(
    f"{where}: {column} is {cell!r}. Write a number from {low} to {high}{steps}, or nothing."
  )

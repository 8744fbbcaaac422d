"""The cohort table's columns, and the ways that people spell their values."""

import math
import re
from collections.abc import Mapping, Sequence

from gaitjax.cohorts import measures
from gaitjax.errors import GaitjaxError
from gaitjax.io.cells import is_missing, parse_number
from gaitjax.io.records import Record

Cell = str | float | None

# Labs differ in which of these is which sex.
SEX_CODES = ("0", "1", "2")
# What statistics programs and spreadsheets write for a missing number.
_CODE_FOR_MISSING = re.compile(
  r"#[\w/]+[!?]|\.|\?|unknown|-(1|9+)(\.0+)?|9{3,}(\.[09]+)?", re.IGNORECASE
)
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
# These tell a reader about one file, and are no part of the cohort table.
_HINT_COLUMNS = ("feet", "unit", "axes", "placement", "worn_sensor")
TEXT_COLUMNS = ("file", "subject", "study", "diagnosis", "gender")
NUMBER_COLUMNS = ("freezer", *_RANGES)
# All that a method may read of the cohort table: no name, study or clinical score.
BODY_COLUMNS = ("age", "height_m", "weight_kg", "gender", "speed_mps")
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


def recognise(name: str) -> str | None:
  return _NAMES.get(name)


def means_healthy(word: str) -> bool:
  return _WORDS["diagnosis"].get(_plain(word)) == "control"


def parse(record: Record, *, any_diagnosis: bool = False) -> dict[str, Cell]:
  """Returns a row's values in their standard spelling and unit, without the missing ones.

  With `any_diagnosis`, a word that is not known is another disease, and not a slip.
  """
  values: dict[str, Cell] = {}
  for column, (cell, factor) in measures.cells_of(record).items():
    if column in ("file", "subject"):
      if not cell:
        raise GaitjaxError(f"{record.where}: {column} is empty. Fill it in, or remove the row.")
      values[column] = cell
    elif is_missing(cell) or _is_a_code_for_missing(column, cell):
      continue
    elif column == "diagnosis" and any_diagnosis and cell[0].isalpha():
      values[column] = _WORDS[column].get(_plain(cell), cell.lower())
    elif column in _WORDS:
      values[column] = _word(record.where, column, cell, _WORDS[column])
    elif column in _RANGES:
      try:
        values[column] = _number(record.where, column, cell, factor)
      except GaitjaxError:
        if column in record.cells:  # Under another name, it may hold anything, and still travels.
          raise
    else:
      values[column] = cell
  return values


def _is_a_code_for_missing(column: str, cell: str) -> bool:
  return column in (*_RANGES.keys() - {"rate_hz"}, "gender") and bool(
    _CODE_FOR_MISSING.fullmatch(cell)
  )


def notes(records: Sequence[Record]) -> list[str]:
  """Says what was made of a table's headings and codes."""
  if not records:
    return []
  sentences = measures.notes(records[0])
  codes: dict[str, list[str]] = {}
  for record in records:
    for column, (cell, _) in measures.cells_of(record).items():
      if _is_a_code_for_missing(column, cell):
        codes.setdefault(column, []).append(cell)
  for column, cells in codes.items():
    listed = ", ".join(dict.fromkeys(cells))
    sentences.append(f"{len(cells)} cells of {column} are taken as missing: {listed}.")
  if any(_plain(record.cells.get("gender", "")) in SEX_CODES for record in records):
    sentences.append(
      "Sex is given as numbers, which are kept as codes. Write male and female to have them named."
    )
  for heading, _ in records[0].others:
    if "diagnosis" not in records[0].cells and _plain(heading) in ("group", "class", "status"):
      sentences.append(f"The column {heading!r} is not used. If it is the diagnosis, name it so.")
  return sentences


def _plain(cell: str) -> str:
  return "".join(filter(str.isalnum, cell.lower().removesuffix(".0")))


def _word(where: str, column: str, cell: str, words: Mapping[str, Cell]) -> Cell:
  word = _plain(cell)
  if word not in words:
    raise GaitjaxError(f"{where}: {column} is {cell!r}. Write one of: {', '.join(words)}.")
  return words[word]


def _number(where: str, column: str, cell: str, factor: float) -> float:
  if column == "hoehn_yahr" and cell.lower() == "healthy":
    return 0.0
  try:
    # No column's range holds a number whose one comma could group digits, a rate aside.
    value = parse_number(cell, "," if "," in cell else ".") * factor
  except ValueError:
    value = math.nan
  if column == "height_m" and value > 3:
    value /= 100  # Centimetres.
  low, high = _RANGES[column]
  if not low <= value <= high or (column == "hoehn_yahr" and value % 0.5):
    steps = " in steps of 0.5" if column == "hoehn_yahr" else ""
    raise GaitjaxError(
      f"{where}: {column} is {cell!r}. Write a number from {low} to {high}{steps}, or nothing."
    )
  return value

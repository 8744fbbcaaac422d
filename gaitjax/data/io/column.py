"""Reads a column of a small table as a whole: which cells are missing, and what the numbers are.

One cell does not show whether 5,970 is six or six thousand, or whether 999 was measured. The other
cells mostly do. The result is text in one standard spelling, which `numbers` then reads.
"""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from gaitjax.data.io.cells import AMBIGUOUS, NUMBER, is_missing, parse_number

# Says whether a column can hold a number, where its meaning is known.
Fits = Callable[[float], bool]

_WORD_FOR_MISSING = re.compile(r"#[\w/]+[!?]|\.|\?+|--+|[\u2013\u2014]|unknown|missing|n\.[ad]\.?")
_NUMBER_FOR_MISSING = re.compile(r"-(1|9+)|9{2,}(\.9+)?")
_WITH_UNIT = re.compile(r"(?P<number>.*?\d\.?)(?P<unit> ?(%|[^\W\d_][\w/²]*))?")
_EITHER = re.compile(r"\S+ or \S+\d")
_OTHER_MARK = {".": ",", ",": "."}


class Column(NamedTuple):
  """`texts` are the cells in the standard spelling, and empty where they are missing."""

  texts: list[str]
  notes: list[str]


class _Number(NamedTuple):
  """A cell's value by each decimal mark with which it can be read, and what follows it."""

  by_mark: dict[str, float]
  unit: str

  @property
  def is_open(self) -> bool:
    return len(set(self.by_mark.values())) > 1


def _number(cell: str) -> _Number | None:
  parts = _WITH_UNIT.fullmatch(cell)
  if not parts:
    return None
  text, unit = (cell, "") if NUMBER.fullmatch(cell) else (parts["number"], parts["unit"] or "")
  by_mark = {}
  for mark, grouping in _OTHER_MARK.items():
    try:
      digits = text.replace(grouping, "") if AMBIGUOUS.fullmatch(text) else text
      by_mark[mark] = parse_number(digits, mark)
    except ValueError:
      continue
  return _Number(by_mark, unit) if by_mark else None


def _numbers_in(cells: Iterable[str]) -> dict[str, _Number]:
  """Returns the cells that are numbers; none if most are words, or if their units differ."""
  given = [cell for cell in cells if not _says_missing(cell)]
  parsed = {cell: _number(cell) for cell in set(given)}
  found = {cell: number for cell, number in parsed.items() if number}
  units = {number.unit.strip() for number in found.values()} - {""}
  is_mostly_numbers = 2 * sum(cell in found for cell in given) >= len(given)
  return found if is_mostly_numbers and len(units) < 2 else {}


def _says_missing(cell: str) -> bool:
  return is_missing(cell) or bool(_WORD_FOR_MISSING.fullmatch(cell.lower()))


def _marks_shown(found: Iterable[_Number]) -> set[str]:
  """Returns the decimal marks of those numbers that can be read in one way alone."""
  return {mark for number in found if len(number.by_mark) == 1 for mark in number.by_mark}


class Reader:
  """Reads the columns of one table, since one of them may show the decimal mark of another.

  Args:
    separator: That of the table's text. It is empty if a program has printed the numbers for us,
      as for a workbook or a data frame.
  """

  def __init__(self, columns: Iterable[Iterable[str]], separator: str) -> None:
    self._separator = separator
    self._marks: set[str] = set()
    if separator:
      for cells in columns:
        self._marks |= _marks_shown(_numbers_in(cells).values())

  def spelt(self, cells: Sequence[str], fits: Fits | None = None) -> list[str]:
    """Returns the cells with each number in the standard spelling."""
    found = _numbers_in(cells)
    example = next((cell for cell in cells if cell in found and found[cell].is_open), "")
    mark = self._decimal_mark(example, found, fits) if example else "."
    return [_standard(cell, found[cell], mark) if cell in found else cell for cell in cells]

  def read(self, heading: str, cells: Sequence[str], fits: Fits | None = None) -> Column:
    text_of = dict(zip(cells, self.spelt(cells, fits), strict=True))
    notes = [
      f"In the column {heading!r}, {cell} is {text}."
      for cell, text in text_of.items()
      if AMBIGUOUS.fullmatch(cell) and _value(text) != float(cell.replace(",", "."))
    ][:1]
    missing = _missing(text_of, fits)
    codes = [cell for cell in cells if cell in missing and not is_missing(cell)]
    if codes:
      listed = ", ".join(dict.fromkeys(codes))
      counted = f"{len(codes)} cells of {heading} are" if codes[1:] else f"1 cell of {heading} is"
      notes.append(f"{counted} taken as missing: {listed}.")
    return Column(["" if cell in missing else text_of[cell] for cell in cells], notes)

  def _decimal_mark(self, example: str, found: dict[str, _Number], fits: Fits | None) -> str:
    """Settles cells such as the `example` 1,234. Returns an empty text if both marks would do."""
    written = "," if "," in example else "."
    shown = _marks_shown(found.values())
    if shown == {written} or (written == "." and not self._separator):
      return written
    open_numbers = [number for number in found.values() if number.is_open]
    if fits:
      fitting = [
        mark for mark in _OTHER_MARK if all(fits(number.by_mark[mark]) for number in open_numbers)
      ]
      if len(fitting) == 1:
        return fitting[0]
    if shown:
      return shown.pop() if len(shown) == 1 else ""
    hints = _mark_by_size(found.values())
    usual = "," if self._separator == ";" else "."
    if len(self._marks) == 1:
      hints |= self._marks
    elif written == usual:
      hints.add(usual)
    return hints.pop() if len(hints) == 1 else ""


def _mark_by_size(found: Iterable[_Number]) -> set[str]:
  """Beside 900, 1,000 is a thousand; beside 2, it is one. Returns no mark if nothing is beside."""
  plain: list[float] = []
  open_sizes: dict[str, list[float]] = {".": [], ",": []}
  for number in found:
    size = abs(number.by_mark["."])
    if number.is_open:
      for mark, sizes in open_sizes.items():
        sizes.append(abs(number.by_mark[mark]))
    elif size and not _NUMBER_FOR_MISSING.fullmatch(f"{number.by_mark['.']:g}"):
      plain.append(size)
  if not plain:
    return set()
  distances = {mark: abs(math.log(min(sizes) / max(plain))) for mark, sizes in open_sizes.items()}
  return {min(distances, key=distances.__getitem__)}


def _standard(cell: str, number: _Number, mark: str) -> str:
  """What is plain already stays as it is, since 007 may be a name."""
  if number.is_open and not mark:
    return " or ".join(f"{value:.15g}" for value in sorted(number.by_mark.values()))
  value = number.by_mark[mark] if number.is_open else next(iter(number.by_mark.values()))
  return cell if _value(cell) == value else f"{value:.15g}{number.unit}"


def _missing(text_of: dict[str, str], fits: Fits | None) -> set[str]:
  """`none` may be a class, as of medication, and so may the `-` that stands beside a `+`."""
  classes = ("none", "-") if "+" in text_of else ("none",)
  missing = {cell for cell in text_of if _says_missing(cell) and cell.lower() not in classes}
  values = {cell: _value(text) for cell, text in text_of.items() if cell not in missing}
  codes = {cell for cell, value in values.items() if _NUMBER_FOR_MISSING.fullmatch(f"{value:.15g}")}
  others = np.array([value for cell, value in values.items() if cell not in codes])
  for cell in codes:
    is_a_value = fits(values[cell]) if fits else not _is_far_outside(values[cell], others)
    if not is_a_value:
      missing.add(cell)
  return missing


def _is_far_outside(code: float, others: np.ndarray) -> bool:
  """`others` are NaN for words, among which any such number is a code."""
  known = others[~np.isnan(others)]
  if not len(known):
    return len(others) > 0
  gap = np.abs(known - code).min()
  has_another_sign = code < 0 <= known.min()
  return bool(gap > 5 and (has_another_sign or gap > 2 * np.ptp(known)))


def _value(text: str) -> float:
  parts = _WITH_UNIT.fullmatch(text)
  digits = parts["number"] if parts and not NUMBER.fullmatch(text) else text
  value = float(digits) if NUMBER.fullmatch(digits) else math.nan
  return value if math.isfinite(value) else math.nan


def unit_after(text: str) -> str:
  """Returns the unit of a cell such as `72 kg`, or an empty text."""
  number = _number(text)
  return number.unit.strip() if number else ""


def numbers(texts: Iterable[str]) -> np.ndarray:
  """Reads cells in the standard spelling, with NaN for all but numbers in the first one's unit."""
  texts = list(texts)
  units = [unit_after(text) for text in texts]
  first_unit = next(filter(None, units), "")
  is_in_that_unit = np.isin(units, ["", first_unit])
  return np.where(is_in_that_unit, [_value(text) for text in texts], np.nan)


def is_unclear(text: str) -> bool:
  """Whether a cell was left with both its readings, as in `5.97 or 5970`."""
  return bool(_EITHER.fullmatch(text))


def way_to_a_number(text: str) -> str:
  if is_unclear(text):
    return "Write the column with no mark between thousands, or with four decimals"
  return "Write a number or nothing"

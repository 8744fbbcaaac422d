"""What the top of a table shows: its separator, its first row of numbers and its decimal mark."""

import dataclasses
import functools
import itertools
import re
import statistics

from gaitjax.data.io import cells, delimited, lines
from gaitjax.data.io.sources import Source
from gaitjax.errors import GaitjaxError

_NUMERIC = re.compile(r"[+\-−]?[.,]?\d([\d.,'\u00a0\u202f]*\d)?\.?([eE][+-]?\d+)?", re.ASCII)
_TIME = re.compile(r".*\d:\d\d")
# The separator and the usual row are judged on so many lines at the end of the head.
_SAMPLED_LINES = 30


@dataclasses.dataclass(frozen=True)
class Layout:
  """`above` are the lines before the first row of numbers, and `rows` the cells of the next few."""

  separator: str
  above: list[str]
  rows: list[list[str]]

  @functools.cached_property
  def width(self) -> int:
    """The usual number of cells in a row, without the empty ones at its end."""
    widths = [len(cells.trimmed(row)) for row in self.rows]
    return statistics.mode(width for width in widths if width)

  @functools.cached_property
  def padded_width(self) -> int:
    """The same with those: a trailing separator, or columns that start empty."""
    return statistics.mode(len(row) for row in self.rows if any(row))

  @functools.cached_property
  def headers(self) -> list[list[str]]:
    return cells.as_headers(self.above, self.separator)

  @functools.cached_property
  def decimal(self) -> str:
    """The mark that comes last in most numbers, since digit groups come before it."""
    sample = list(itertools.islice(itertools.chain(*self.rows), 2000))
    if "," not in "".join(sample):
      return "."
    numbers = [cell for cell in sample if _NUMERIC.fullmatch(cell)]
    clear = [cell for cell in numbers if not cells.AMBIGUOUS.fullmatch(cell)]
    commas = sum(cell.rfind(",") > cell.rfind(".") for cell in clear)
    points = sum(cell.rfind(".") > cell.rfind(",") for cell in clear)
    return "," if commas > points else "."


def of(source: Source, skip: int = 0) -> Layout:
  """`skip` counts the lines at the top that are no rows, whatever numbers they hold."""
  key = f"layout after {skip}"
  if key not in source.memo:
    source.memo[key] = _find(source.name, lines.first_lines(source), skip)
  layout: Layout = source.memo[key]
  return layout


def _find(name: str, head: list[str], skip: int) -> Layout:
  candidates = [
    "" if at < skip or delimited.COMMENT.match(line) else line for at, line in enumerate(head)
  ]
  separator = _separator(candidates[-_SAMPLED_LINES:])
  rows = delimited.rows(candidates, separator)
  first = _first_row(rows)
  if first is None:
    raise GaitjaxError(
      f"{name}: no rows of numbers in its first {lines.HEAD_LINES} lines. "
      "The file is empty or not a recording; export it again."
    )
  if separator == " " and first and _has_empty_cells(head[first - 1], head[first]):
    separator = delimited.EVERY_SPACE
    rows = delimited.rows(candidates, separator)
  return Layout(separator, head[:first], rows[first:])


def _separator(sample: list[str]) -> str:
  """Returns the one that parts the most numbers."""
  text = "".join(sample)
  present = [mark for mark in delimited.SEPARATORS if mark in text] or ["\t"]
  if len(present) == 1:
    return present[0]
  return max(present, key=lambda mark: sum(map(_count_numbers, delimited.rows(sample, mark))))


def _first_row(rows: list[list[str]]) -> int | None:
  filled = [row for row in rows if any(row)][-_SAMPLED_LINES:]
  counts = [count for count in map(_count_numbers, filled) if count]
  usual = statistics.median_high(counts or [0])
  first = next((at for at, row in enumerate(rows) if _holds_numbers(row, usual)), len(rows))
  while (
    first and _is_before_a_late_start(rows[first - 1]) and len(rows[first - 1]) == len(filled[-1])
  ):
    first -= 1
  return first if first < len(rows) else None


def _count_numbers(row: list[str]) -> int:
  return sum(bool(_NUMERIC.fullmatch(cell)) for cell in row)


def _holds_numbers(row: list[str], usual: int) -> bool:
  row = cells.trimmed(row)
  count = _count_numbers(row)
  return count > 1 and (2 * count > usual or count == len(row)) and not counts_up(row)


def _is_before_a_late_start(row: list[str]) -> bool:
  """A sensor may start late, and leave nothing in the first rows but the time, or BIDS's n/a."""
  if len(row) < 3 or not all(map(cells.is_missing, row[1:])):
    return False
  if all(cell.lower() in ("n/a", "na", "nan") for cell in row):
    return True
  return row[0][:1].isdigit() and bool(_NUMERIC.fullmatch(row[0]) or _TIME.match(row[0]))


def _has_empty_cells(header: str, row: str) -> bool:
  return len(row.split()) < len(header.split()) == header.count(" ") + 1 == row.count(" ") + 1


def counts_up(row: list[str]) -> bool:
  """pandas writes 0, 1, 2, ... as the header of a table without names."""
  return len(row) > 8 and row == [str(index) for index in range(len(row))]

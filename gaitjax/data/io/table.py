"""A table of numbers: finds its header, and hands out its rows in blocks."""

import contextlib
import functools
import math
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from gaitjax.data.io import cells, delimited, layout, lines, wall_clock
from gaitjax.data.io.dates import Dates
from gaitjax.data.io.sources import Source
from gaitjax.data.io.spreadsheets import UNCALCULATED
from gaitjax.errors import GaitjaxError

_TRUTHS = {"true": 1.0, "false": 0.0}


class Block(NamedTuple):
  """Some rows: the line of each, and its [row, column] values. A missing cell is NaN."""

  lines: np.ndarray
  values: np.ndarray


class NumberTable:
  """A table of numbers, streamed in blocks so that a day-long recording fits in memory.

  Attributes:
    header: The cells of the line that names the columns; empty if there is none.
    above: The lines above the first row of numbers.
    columns: The place of each recognised column.
    width: The number of columns.
    first_line: The line of the first row of numbers.
    dates: Turns the clock's cells into seconds, if they are dates or times of day.
    flags: The columns that may hold true and false, for 1 and 0. The caller sets them.
    uncalculated: By column, the first line with a formula that has no value; it reads as missing.
    ends_in_line_end: Whether the last row was ended; known once `blocks` is exhausted.
  """

  def __init__(
    self, source: Source, recognise: cells.Recogniser, *, ragged: int = 0, skip: int = 0
  ) -> None:
    """Reads the head of the table.

    Args:
      ragged: The width of a table whose rows may end early, as when one clock stops first.
      skip: Lines at the top that are no rows, whatever numbers they hold.
    """
    self._source = source
    self._recognise = cells.by_plain_name(recognise)
    self._is_ragged = bool(ragged)
    self._layout = layout.of(source, skip)
    self.name = source.name
    self.above = self._layout.above
    self.first_line = len(self.above) + 1
    self._header_line, self.header = _find_header(self._layout, self._recognise)
    self.header = list(source.header) or self.header
    self.width = ragged or len(self.header) or self._layout.width
    self.dates = Dates()
    self.flags: Collection[int] = ()
    self.uncalculated: dict[int, int] = {}
    self.ends_in_line_end = True

  @functools.cached_property
  def columns(self) -> dict[str, int]:
    return cells.places(f"{self.name}, line {self._header_line}", self.header, self._recognise)

  def head_numbers(self, columns: Sequence[int]) -> np.ndarray:
    """Returns some columns of the rows at the top, as far as those are plain numbers."""
    rows = (row for row in self._layout.rows if len(row) > max(columns))
    chosen = ([row[at].replace(self._layout.decimal, ".") for at in columns] for row in rows)
    numbers = [row for row in chosen if all(map(cells.NUMBER.fullmatch, row))]
    return np.array(numbers, float).reshape(-1, len(columns)).clip(-1e30, 1e30)

  def start_time(self, clock: int | None) -> str:
    """Returns the time on the wall of the first row, if the table has one."""
    if self._source.start_time or clock is None:
      return self._source.start_time
    return wall_clock.of_cell("".join(self._layout.rows[0][clock : clock + 1]))

  def cells_above(self) -> list[list[str]]:
    """Returns the cells of the lines above the numbers, without the blank lines."""
    return delimited.rows([line for line in self.above if line.strip()], self._layout.separator)

  def blocks(self, wanted: Sequence[int], clock: int | None = None) -> Iterator[Block]:
    """Yields the wanted columns. `clock` is the one of them that may hold dates."""
    lines_before = len(self.above)
    if self._source.row_blocks:
      for rows in self._source.row_blocks():
        yield Block(_line_numbers(lines_before, len(rows)), rows[:, wanted])
        lines_before += len(rows)
      return
    self.dates = Dates()
    # Columns that begin with a plain number are parsed as numbers at once, which is quicker.
    first_row = [cell.replace(self._layout.decimal, ".") for cell in self._layout.rows[0]]
    numeric = [at for at, cell in enumerate(first_row) if cells.NUMBER.fullmatch(cell or "0")]
    for text in self._text_below_the_head():
      count = text.count("\n") + (not text.endswith("\n"))
      line_numbers = _line_numbers(lines_before, count)
      columns = self._tidy_columns(text, count, wanted, numeric)
      if columns is None:
        line_numbers, columns = self._untidy_columns(text, lines_before, wanted)
      if len(line_numbers):
        values = np.empty((len(wanted), len(line_numbers)))
        for at, (column, texts) in enumerate(zip(wanted, columns, strict=True)):
          values[at] = self._numbers(texts, line_numbers, column, is_clock=column == clock)
        yield Block(line_numbers, values.T)
      lines_before += count

  def _text_below_the_head(self) -> Iterator[str]:
    to_skip = len(self.above)
    for block in lines.blocks(self._source):
      self.ends_in_line_end = block.rstrip(" \t").endswith("\n")
      *skipped, text = block.split("\n", to_skip)
      to_skip -= len(skipped)
      if text:
        yield text

  def _tidy_columns(
    self, text: str, count: int, wanted: Sequence[int], numeric: Collection[int]
  ) -> list[pa.Array] | None:
    """Returns None unless each of the `count` lines is a row, just as the parser wants it."""
    separator = self._layout.separator
    blank_row = delimited.mark_of(separator) * (self.width - 1)
    if any(mark in text for mark in "#%") or ("/" in text and "//" in text):
      return None
    try:
      columns = delimited.columns(
        text, separator, self.width, wanted, numeric, self._layout.decimal
      )
    except delimited.ParseError:
      return None
    if len(columns[0]) != count:  # A quote has joined lines, rightly or not.
      return None
    if separator == " " and any(gap in f"\n{text}" for gap in ("  ", "\n ", " \n", "\t")):
      return None
    as_numbers = [column for column in columns if column.type == pa.float64()]
    may_be_blank = all(column.null_count for column in as_numbers)
    if may_be_blank and (blank_row in text or "\n\n" in f"\n{text}"):
      return None
    has_infinity = any(
      np.isinf(column.to_numpy(zero_copy_only=False)).any() for column in as_numbers
    )
    return None if has_infinity else columns

  def _untidy_columns(
    self, text: str, lines_before: int, wanted: Sequence[int]
  ) -> tuple[np.ndarray, list[pa.Array]]:
    """Returns the rows' lines and their columns, without comments and blank lines."""
    separator = self._layout.separator
    blank = delimited.mark_of(separator) + ' \t"'
    text_lines = lines.split(self.name, text, lines_before)
    line_numbers = []
    rows = []
    for at, row in delimited.whole_rows(text_lines, separator, self.width):
      if row.strip(blank) and not delimited.COMMENT.match(row):
        line_numbers.append(lines_before + at + 1)
        rows.append(self._at_its_width(delimited.tidy(row, separator)))
    if not rows:
      return np.empty(0, np.int32), []
    try:
      columns = delimited.columns("\n".join(rows) + "\n", separator, self.width, wanted)
    except delimited.ParseError as error:
      way_out = "Mend or remove the line."
      if error.cells < self.width:
        way_out = "The file looks cut short; copy or download it again."
      raise GaitjaxError(
        f"{self.name}, line {line_numbers[error.row]}: {error.cells} columns, expected "
        f"{self.width}. {way_out}"
      ) from None
    return np.array(line_numbers, np.int32), columns

  def _at_its_width(self, row: str) -> str:
    """Takes trailing separators off a row, and adds those that a ragged one lacks."""
    separator = self._layout.separator
    mark = delimited.mark_of(separator)
    width = delimited.width_of(row, separator)
    if width > self.width:
      while width > self.width and row.rstrip(" ").endswith((mark, f'{mark}""')):
        row = row[: row.rindex(mark)]
        width -= 1
      return row.rstrip(" ") if mark == " " and width > self.width else row
    return row + mark * (self.width - width) if self._is_ragged else row

  def _numbers(
    self, texts: pa.Array, line_numbers: np.ndarray, column: int, *, is_clock: bool
  ) -> np.ndarray:
    if texts.type == pa.float64():
      return np.asarray(texts.to_numpy(zero_copy_only=False))
    plain = _plain_numbers(texts, self._layout.decimal)
    if plain is not None:
      return plain
    # Each cell that is no plain number is looked at once, however often it comes.
    encoded = pc.utf8_trim(texts, " \t;").dictionary_encode()
    of_rows = encoded.indices.to_numpy()
    values = np.full(len(encoded.dictionary), np.nan)
    if is_clock and pc.any(pc.match_substring(encoded.dictionary, ":")).as_py():
      values = self.dates.seconds_of(encoded.dictionary)
    odd = np.flatnonzero(np.isnan(values))
    for at, cell in zip(odd, encoded.dictionary.take(odd).to_pylist(), strict=True):
      try:
        values[at] = self._number(cell, column)
      except ValueError:
        raise self._no_number(cell, line_numbers[np.argmax(of_rows == at)], column) from None
      if cell == UNCALCULATED:
        self.uncalculated.setdefault(column, int(line_numbers[np.argmax(of_rows == at)]))
    return values[of_rows]

  def _number(self, cell: str, column: int) -> float:
    if cell == UNCALCULATED:
      return math.nan
    if column in self.flags and cell.lower() in _TRUTHS:
      return _TRUTHS[cell.lower()]
    return cells.parse_number(cell.strip(), self._layout.decimal)

  def _no_number(self, cell: str, line: int, column: int) -> GaitjaxError:
    where = f"{self.name}, line {line}"
    if self._header_line and cell in self._layout.headers[self._header_line - 1]:
      return GaitjaxError(
        f"{where}: the header comes a second time, so the file holds several trials. Save each "
        "trial as a file of its own."
      )
    return GaitjaxError(
      f"{where}, column {column + 1}: {cell[:40]!r} is not a number with the decimal mark "
      f"{self._layout.decimal!r}. Correct the cell, or leave it empty."
    )


def _line_numbers(lines_before: int, count: int) -> np.ndarray:
  return np.arange(lines_before + 1, lines_before + 1 + count, dtype=np.int32)


def _plain_numbers(texts: pa.Array, decimal: str) -> np.ndarray | None:
  """Returns a whole column at once; or None if a cell is not simply a finite number."""
  if decimal == ",":  # A point then groups digits, and must not pass for the decimal mark.
    texts = pc.replace_substring(pc.replace_substring(texts, ".", "_"), ",", ".")
  if texts[0].as_py().startswith(" "):
    texts = pc.ascii_trim_whitespace(texts)
  with contextlib.suppress(pa.ArrowInvalid):
    texts[:1].cast(pa.float64())  # Failing on a whole column of text takes long.
    values = texts.cast(pa.float64()).to_numpy()
    return None if np.isinf(values).any() else values
  return None


def _find_header(head: layout.Layout, recognise: cells.Recogniser) -> tuple[int, list[str]]:
  """Returns the header's line and cells, with the units from a row below it; or 0 and none."""
  candidates = list(head.headers)
  units = []
  if len(candidates) > 1 and _is_a_row_of_units(candidates[-1]):
    units = [unit.strip("-") for unit in map(_without_brackets, candidates.pop())]
  header_line = 0
  header: list[str] = []
  most_known = 0
  # A title may mention a column's name, but only a header has a cell for each column.
  for line, row in reversed(list(enumerate(candidates, 1))):
    known = cells.known_count(row, recognise)
    fits = head.width <= len(row) <= head.padded_width and not layout.counts_up(row)
    if known > max(most_known, head.width // 2) or (fits and (not header or known > most_known)):
      header_line = line
      header = list(row)
      most_known = known
  for at, unit in enumerate(units[: len(header)]):
    if unit and not cells.unit_of(header[at]):
      header[at] += f" ({unit})"
  return header_line, header


def _is_a_row_of_units(row: list[str]) -> bool:
  """A device may have a few units that we do not know, such as a skin resistance's."""
  stated = [cell for cell in row if cell]
  known = [cell for cell in stated if cells.UNIT_CELL.fullmatch(cell)]
  return 2 * len(known) > len(stated)


def _without_brackets(unit: str) -> str:
  return unit[1:-1] if unit[:1] in ("(", "[") else unit

"""The one table reader: finds the separator, the header and the decimal mark."""

import csv
import dataclasses
import functools
import itertools
import math
import re
import statistics
import unicodedata
from collections.abc import Callable, Collection, Iterator, Sequence

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.io import stamps
from gaitjax.io.lines import line_blocks
from gaitjax.io.sources import Source
from gaitjax.io.spreadsheets import UNCALCULATED

# Maps a header cell, reduced by `plain_name`, to the name that the caller knows it by.
Recogniser = Callable[[str], str | None]

_SEPARATORS = ("\t", ";", ",", "|", " ")
# A row may start with a spreadsheet's error, such as #DIV/0!, which is no comment.
_COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#{2,}[,;\t])|%|//")
_MISSING = {"", "nan", "na", "n/a", "#n/a", "null", "none", "-"}
_TRUTHS = {"true": 1.0, "false": 0.0}
_SAMPLE_LINES = 300
RECALCULATE = "Open the workbook in a spreadsheet program, and save it again."
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?", re.ASCII)
_NUMERIC = re.compile(r"[+\-−]?[.,]?\d([\d.,'\u00a0\u202f]*\d)?\.?([eE][+-]?\d+)?", re.ASCII)
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([,'\u00a0\u202f ]\d{3})+(\.\d*)?", re.ASCII)
# 1,234 may be a thousand and more, or one and a bit.
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}[,.]\d{3}", re.ASCII)
_UNIT = re.compile(r"\s*[(\[]([^)\]]*)[)\]]\s*$")
_UNIT_WORD = r"[kmµu]?(?:s|n|pa|g)|sec|kgf?|lbf?s?|psi|bw|%bw|n/cm[2²]|m?v|counts?|"
_UNIT_WORD += r"m/s(?:\^?2|²)|(?:rad|deg|°)/s|dps"
_UNIT_CELL = re.compile(rf"[(\[]?({_UNIT_WORD}|-|)[)\]]?", re.IGNORECASE)
_UNIT_SUFFIX = re.compile(
  r"[_ ](dps|degs?(?:_s)?|rads?(?:_s)?|m?g|ms2|mps2|m_s2|kpa|kg|counts?|raw)$", re.IGNORECASE
)
_SWAP_MARKS = str.maketrans(",.", ".,")


def plain_name(cell: str) -> str:
  """Reduces `# Left 1 (N)` to `left1`."""
  return re.sub(r"[^a-z0-9]", "", _UNIT_SUFFIX.sub("", _UNIT.sub("", cell)).lower())


def unit_of(cell: str) -> str:
  """Returns the unit in a header cell's brackets or at its end, in lower case, or an empty text."""
  match = _UNIT.search(cell) or _UNIT_SUFFIX.search(cell)
  return match[1].strip().lower() if match else ""


def is_missing(cell: str) -> bool:
  return cell.lower() in _MISSING


def parse_number(cell: str, decimal: str = ".") -> float:
  """Returns a cell's finite value, or NaN for a missing one. Raises ValueError for text."""
  if is_missing(cell):
    return math.nan
  text = (cell.translate(_SWAP_MARKS) if decimal == "," else cell).replace("−", "-")
  if not _NUMBER.fullmatch(text):
    if not _GROUPED.fullmatch(text) or _AMBIGUOUS.fullmatch(text):
      raise ValueError(cell)
    text = re.sub(r"[^\d.+-]", "", text)
  if math.isinf(value := float(text)):
    raise ValueError(cell)
  return value


def _split(line: str, separator: str) -> list[str]:
  if separator == " ":
    line = line.replace("\t", " ").strip()
  if '"' in line:
    cells = next(csv.reader([line.replace("\r", " ")], delimiter=separator, skipinitialspace=True))
  else:
    cells = re.split(" +", line) if separator == " " else line.split(separator)
  return [cell.strip() for cell in cells]


def _split_header(line: str, separator: str) -> list[str]:
  line = re.sub(r"^\s*(#|%|//) *", "", line)
  if separator == " ":
    line = re.sub(r"\s+(?=[(\[])", "", line)
  return _trimmed(_split(line, separator))


def _trimmed(cells: list[str]) -> list[str]:
  while cells and not cells[-1]:
    cells = cells[:-1]
  return cells


def _columns(where: str, header: Sequence[str], recognise: Recogniser) -> dict[str, int]:
  columns: dict[str, int] = {}
  for index, cell in enumerate(header):
    if name := recognise(plain_name(cell)):
      if name in columns:
        raise GaitjaxError(
          f"{where}: {header[columns[name]]!r} and {cell!r} name the same column. Remove one."
        )
      columns[name] = index
  return columns


def _known(line: str, separator: str, recognise: Recogniser) -> int:
  return len({recognise(plain_name(cell)) for cell in _split_header(line, separator)} - {None})


@dataclasses.dataclass(frozen=True)
class Record:
  """A row of a table of text: its place for messages, and its recognised cells.

  Attributes:
    others: The heading and the cell of each column that has a heading but is not recognised.
  """

  where: str
  cells: dict[str, str]
  others: tuple[tuple[str, str], ...] = ()


def read_records(source: Source, recognise: Recogniser, required: Sequence[str]) -> list[Record]:
  """Reads a small table of text that has a header. A short row ends in empty cells."""
  lines = itertools.chain.from_iterable(line_blocks(source))
  sample = list(itertools.islice(lines, _SAMPLE_LINES)) or [""]
  at, separator = max(
    itertools.product(range(len(sample)), _SEPARATORS),
    key=lambda c: (
      not _COMMENT.match(sample[c[0]]) or c[1] != " ",
      _known(sample[c[0]], c[1], recognise),
      c[1] != " ",
    ),
  )
  header = _split_header(sample[at], separator)
  columns = _columns(f"{source.name}, line {at + 1}", header, recognise)
  if absent := [name for name in required if name not in columns]:
    raise GaitjaxError(
      f"{source.name}: no column named {' or '.join(map(repr, absent))}. "
      f"Add a header line that names {' and '.join(required)}."
    )
  unknown = [index for index, name in enumerate(header) if name and index not in columns.values()]
  records, pending = [], ""
  for number, line in enumerate(itertools.chain(sample[at + 1 :], lines), at + 2):
    line, pending = pending + line, ""
    where = f"{source.name}, line {number}"
    if _quote_is_open(line, separator):  # A quoted cell may hold line ends.
      if len(line) > csv.field_size_limit() // 2:
        break
      pending = line + " "
      continue
    cells = _trimmed(_split(unicodedata.normalize("NFC", line), separator))
    if not cells or line.startswith("# ") or (line.startswith("#") and len(cells) == 1):
      continue
    # With spaces between cells, nothing tells which cell of a short row is the empty one.
    if len(cells) > len(header) or (separator == " " and len(cells) < len(header)):
      raise GaitjaxError(
        f"{where}: {len(cells)} columns, but the header has {len(header)}. "
        "Put quotes around a cell that holds the separator, and write NA in an empty one."
      )
    cells += [""] * (len(header) - len(cells))
    if bare := [name for name, index in columns.items() if cells[index] == UNCALCULATED]:
      raise GaitjaxError(f"{where}: {bare[0]} is a formula with no value. {RECALCULATE}")
    others = tuple((header[at], cells[at].replace(UNCALCULATED, "")) for at in unknown)
    records.append(Record(where, {name: cells[index] for name, index in columns.items()}, others))
  else:
    if not pending:
      return records
  raise GaitjaxError(f"{where}: a quote that opens above is never closed. Close or remove it.")


def _quote_is_open(line: str, separator: str) -> bool:
  gap = re.escape(separator)
  return line.count('"') % 2 == 1 and re.search(rf'(^|{gap}) *"([^"]|"")*$', line) is not None


class NumberTable:
  """A table of numbers, streamed in blocks so that a day-long recording fits in memory.

  Attributes:
    header: The cells of the line that names the columns; empty if there is none.
    above: The lines above the first row of numbers.
    columns: The place of each recognised column.
    width: The number of columns.
    first_line: The line of the first row of numbers.
    clock_is_text: Whether `blocks` met dates or times of day, which it gives in seconds.
    flags: The columns that may hold true and false, for 1 and 0. The caller sets them.
    uncalculated: By column, the first line with a formula that has no value; it reads as missing.
    ends_in_line_end: Whether the last row was ended; known once `blocks` is exhausted.
  """

  def __init__(
    self, source: Source, recognise: Recogniser, *, ragged: int = 0, skip: int = 0
  ) -> None:
    """Reads the head of the table.

    Args:
      ragged: The width of a table whose rows may end early, as when one clock stops first.
      skip: Lines at the top that are no rows, whatever numbers they hold.
    """
    self._ragged, self._rows = ragged, source.rows
    self.name = source.name
    self.ends_in_line_end = True
    self._blocks = line_blocks(source)
    self._head: list[str] = []
    for block in self._blocks:
      self._head += block
      if len(self._head) >= _SAMPLE_LINES:
        break
    sample = self._head[:_SAMPLE_LINES]
    self._separator = max(_SEPARATORS, key=lambda s: sum(_numeric(x, s) for x in sample[-30:]))
    self._first = self._first_row([""] * skip + sample[skip:])
    self.first_line = self._first + 1
    self.header: list[str] = []
    self.columns: dict[str, int] = {}
    above = [_split_header(line, self._separator) for line in sample[: self._first]]
    rows = [_trimmed(_split(line, self._separator)) for line in sample[self._first :]]
    self.width = statistics.mode(len(row) for row in rows if row)
    self.above, units = sample[: self._first], []
    if len(above) > 1 and any(above[-1]) and all(map(_UNIT_CELL.fullmatch, above[-1])):
      units = [unit.strip("()[]-") for unit in above.pop()]
    # A title may mention a column's name, but only a header has a cell for each column.
    for at in reversed(range(len(above))):
      known = _known(sample[at], self._separator, recognise)
      if known > max(len(self.columns), self.width // 2) or (
        len(above[at]) == self.width
        and not _counts_up(above[at])
        and (not self.header or known > len(self.columns))
      ):
        self.header = above[at]
        self.columns = _columns(f"{self.name}, line {at + 1}", self.header, recognise)
    for at, unit in enumerate(units[: len(self.header)]):
      self.header[at] += f" ({unit})" if unit and not unit_of(self.header[at]) else ""
    self.width = ragged or len(self.header) or self.width
    self.clock_is_text = False
    self.flags: Collection[int] = ()
    self.uncalculated: dict[int, int] = {}
    self._sample_rows = rows

  @functools.cached_property
  def _decimal(self) -> str:
    return _decimal_mark([cell for row in self._sample_rows for cell in row])

  def _first_row(self, sample: list[str]) -> int:
    counts = [_numeric(line, self._separator) for line in sample]
    usual = statistics.median_high([count for count in counts if count] or [0])
    for at, count in enumerate(counts):
      cells = _trimmed(_split(sample[at], self._separator))
      if count > 1 and (2 * count > usual or count == len(cells)) and not _counts_up(cells):
        return at
    raise GaitjaxError(
      f"{self.name}: no rows of numbers in its first {_SAMPLE_LINES} lines. "
      "The file is empty or not a recording; export it again."
    )

  def head_numbers(self, columns: int) -> np.ndarray:
    """Returns the first columns of the rows at the top in which those are plain numbers."""
    starts = (row[:columns] for row in self._sample_rows if len(row) >= columns)
    numbers = [row for row in starts if all(map(_NUMBER.fullmatch, row))]
    return np.array(numbers, float).reshape(-1, columns)

  def cells_of(self, line: str) -> list[str]:
    return _split(line, self._separator)

  def blocks(
    self, wanted: Sequence[int], clock: int | None = None
  ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields each block's line numbers and its [row, wanted] values; a missing cell is NaN."""
    if self._rows is not None:
      first_line = 2 if self.header else 1
      yield np.arange(len(self._rows), dtype=np.int32) + first_line, self._rows[:, wanted]
      return
    done = self._first
    strip = self._separator + ' \t"'
    for lines in itertools.chain([self._head[self._first :]], self._blocks):
      kept = [i for i, x in enumerate(lines) if x.strip(strip) and not _COMMENT.match(x)]
      if lines:
        self.ends_in_line_end = not lines[-1].strip()
      if kept:
        numbers = np.array(kept, np.int32) + done + 1
        rows = [lines[i] for i in kept]
        values = self._parse_quickly(rows)
        if values is None:
          parsed = [
            self._parse(n, row, wanted, clock) for n, row in zip(numbers, rows, strict=True)
          ]
          yield numbers, np.array(parsed)
        else:
          yield numbers, values[:, wanted]
      done += len(lines)

  def _parse_quickly(self, rows: list[str]) -> np.ndarray | None:
    """Parses a faultless block with NumPy; None leaves the block to `_parse`."""
    rows = [row.rstrip(self._separator + " ") for row in rows]
    if self._decimal == ",":
      if self._separator == ",":
        return None
      rows = [row.translate(_SWAP_MARKS) for row in rows]
    delimiter = None if self._separator == " " else self._separator
    try:
      values = np.loadtxt(rows, delimiter=delimiter, quotechar='"', comments=None, ndmin=2)
    except ValueError:
      return None
    return (
      values if values.shape == (len(rows), self.width) and not np.isinf(values).any() else None
    )

  def _parse(self, number: int, line: str, wanted: Sequence[int], clock: int | None) -> list[float]:
    where = f"{self.name}, line {number}"
    cells = _split(line, self._separator)
    cells += [""] * (self._ragged - len(cells))
    if len(cells) < self.width:
      raise GaitjaxError(
        f"{where}: {len(cells)} columns, expected {self.width}. "
        "The file looks cut short; copy or download it again."
      )
    if any(cells[self.width :]):
      raise GaitjaxError(
        f"{where}: {len(_trimmed(cells))} columns, expected {self.width}. Mend or remove the line."
      )
    values = []
    for index in wanted:
      try:
        if cells[index] == UNCALCULATED:
          self.uncalculated.setdefault(index, int(number))
          values.append(math.nan)
        elif cells[index].lower() in _TRUTHS and index in self.flags:
          values.append(_TRUTHS[cells[index].lower()])
        elif index == clock and ":" in cells[index]:
          self.clock_is_text = True
          values.append(stamps.seconds_of(cells[index]))
        else:
          values.append(parse_number(cells[index], self._decimal))
      except ValueError:
        raise GaitjaxError(
          f"{where}, column {index + 1}: {cells[index][:40]!r} is not a number with the decimal "
          f"mark {self._decimal!r}. Correct the cell, or leave it empty."
        ) from None
    return values


def _counts_up(cells: list[str]) -> bool:
  """pandas writes 0, 1, 2, ... as the header of a table without names."""
  return len(cells) > 8 and cells == [str(index) for index in range(len(cells))]


@functools.lru_cache(2 * _SAMPLE_LINES)  # Several formats look at the same head, one after another.
def _numeric(line: str, separator: str) -> int:
  if _COMMENT.match(line):
    return 0
  return sum(bool(_NUMERIC.fullmatch(cell)) for cell in _split(line, separator))


def _decimal_mark(cells: list[str]) -> str:
  """Takes the mark that comes last in most numbers, since digit groups come before it."""
  numbers = [
    cell for cell in cells[:2000] if _NUMERIC.fullmatch(cell) and not _AMBIGUOUS.fullmatch(cell)
  ]
  commas = sum(cell.rfind(",") > cell.rfind(".") for cell in numbers)
  points = sum(cell.rfind(".") > cell.rfind(",") for cell in numbers)
  return "," if commas > points else "."

"""Delimited text to cells. pyarrow is the one parser; untidy lines are put in order for it."""

import functools
import re
from collections.abc import Collection, Iterator, Sequence

import pyarrow as pa
from pyarrow import csv

SEPARATORS = ("\t", ";", ",", "|", " ")
# With " ", any run of spaces parts two cells. With this, each space does. Xsens writes so.
EVERY_SPACE = "every space"
# A row may start with a spreadsheet's error, such as #DIV/0!, which is no comment.
COMMENT = re.compile(r"#(?!N/A|[A-Z/0]+[!?]|#{2,}[,;\t])|%|//")
_MOST_CELLS = 2048
_MOST_LINES_A_CELL = 100
_QUOTED = re.compile(r'"(?:[^"]|"")*+"')


class ParseError(Exception):
  """A cell is no number; or a row, counted from 0, has another number of cells than the table."""

  def __init__(self, row: int = 0, cells: int = 0) -> None:
    super().__init__(row, cells)
    self.row = row
    self.cells = cells


def mark_of(separator: str) -> str:
  return " " if separator == EVERY_SPACE else separator


def columns(
  text: str,
  separator: str,
  width: int,
  wanted: Sequence[int],
  numeric: Collection[int] = (),
  decimal: str = ".",
) -> list[pa.Array]:
  """Returns the wanted columns as text, but for the `numeric` ones. Raises a `ParseError`."""
  misfits: list[ParseError] = []

  def refuse(row: csv.InvalidRow) -> str:
    misfits.append(ParseError(row.number - 1, row.actual_columns))
    return "error"

  content = text.encode(errors="replace")
  names = [str(at) for at in range(width)]
  types = {names[at]: pa.float64() if at in numeric else pa.string() for at in wanted}
  try:
    table = csv.read_csv(
      pa.BufferReader(content),
      csv.ReadOptions(use_threads=False, block_size=len(content) + 1, column_names=names),
      csv.ParseOptions(
        delimiter=mark_of(separator), ignore_empty_lines=False, invalid_row_handler=refuse
      ),
      csv.ConvertOptions(
        check_utf8=False,
        column_types=types,
        include_columns=list(types),
        null_values=["", "NA"],
        decimal_point=decimal,
      ),
      memory_pool=pa.system_memory_pool(),
    )
  except pa.ArrowInvalid:
    raise (misfits[0] if misfits else ParseError()) from None
  chunked = [table[names[at]] for at in wanted]
  return [
    column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in chunked
  ]


def rows(lines: Sequence[str], separator: str) -> list[list[str]]:
  """Returns each line's cells, however many it has."""
  if not lines:
    return []
  mark = mark_of(separator)
  tidy_lines = [tidy(_cut_short(line, mark), separator) for line in lines]
  widths = [width_of(line, separator) for line in tidy_lines]
  widest = max(widths) + 1  # With one more, no line is empty.
  text = "".join(
    f"{line}{mark * (widest - width)}\n" for line, width in zip(tidy_lines, widths, strict=True)
  )
  by_column = [column.to_pylist() for column in columns(text, separator, widest, range(widest))]
  by_row = zip(zip(*by_column, strict=True), widths, strict=True)
  return [list(map(str.strip, row[:width])) for row, width in by_row]


def _cut_short(line: str, mark: str) -> str:
  if line.count(mark) < _MOST_CELLS:
    return line
  return mark.join(line.split(mark)[:_MOST_CELLS])


def tidy(line: str, separator: str) -> str:
  """Squeezes aligned columns, and makes text of a quote that is never closed, as a ditto mark."""
  if separator == " ":
    line = " ".join(filter(None, line.replace("\t", " ").split(" ")))
  if '"' not in line:
    return line
  return _cells_with_a_quote(separator).sub(_well_quoted, line)


def width_of(tidy_line: str, separator: str) -> int:
  if '"' in tidy_line:
    tidy_line = _cells_with_a_quote(separator).sub("", tidy_line)
  return tidy_line.count(mark_of(separator)) + 1


def whole_rows(lines: Sequence[str], separator: str, width: int) -> Iterator[tuple[int, str]]:
  """Yields each row's first line, counted from 0, and its text. A quoted cell may span lines."""
  first = 0
  while first < len(lines):
    count = _lines_of_row(lines, first, separator, width) if '"' in lines[first] else 1
    yield first, " ".join(lines[first : first + count])
    first += count


def _lines_of_row(lines: Sequence[str], first: int, separator: str, width: int) -> int:
  def is_full(line: str) -> bool:
    return width_of(tidy(line, separator), separator) >= width

  row = lines[first]
  if not _opens_a_cell(row, separator):
    return 1
  for count, line in enumerate(lines[first + 1 : first + _MOST_LINES_A_CELL], 2):
    if is_full(lines[first]) and is_full(line):  # Two rows: the quote is a slip of the pen.
      break
    row += f" {line}"
    if not _opens_a_cell(row, separator):
      return count
  return 1


def _opens_a_cell(line: str, separator: str) -> bool:
  """A quote that stands alone in its cell is a ditto mark, and opens nothing."""
  strays = (match["stray"] or "" for match in _cells_with_a_quote(separator).finditer(line))
  return any(len(stray.strip()) > 1 and not _QUOTED.match(stray) for stray in strays)


@functools.cache
def _cells_with_a_quote(separator: str) -> re.Pattern[str]:
  mark = re.escape(mark_of(separator))
  padding = "" if mark_of(separator) == " " else " *"
  cell_end = rf"{padding}(?={mark}|$)"
  two_dittos = rf'"{mark}"{cell_end}'
  quoted = rf"(?!{two_dittos})(?P<quoted>{_QUOTED.pattern}){cell_end}"
  return re.compile(rf'(?<![^{mark}]){padding}(?:{quoted}|(?P<stray>"[^{mark}]*))')


def _well_quoted(cell: re.Match[str]) -> str:
  return cell["quoted"] or '"' + cell["stray"].replace('"', '""') + '"'

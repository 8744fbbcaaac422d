"""Small tables of text with a header, such as a cohort's."""

import dataclasses
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from gaitjax.data.io import cells, column, delimited, lines, spreadsheets
from gaitjax.data.io.sources import Source
from gaitjax.errors import GaitjaxError


@dataclasses.dataclass(frozen=True)
class Record:
  """A row of a table of text: its place for messages, and its recognised cells.

  Attributes:
    others: The heading and the cell of each column that has a heading but is not recognised.
    headings: Those of the recognised columns, as they are written.
    separator: What parts the cells in the file; empty for a workbook or a data frame.
  """

  where: str
  cells: dict[str, str]
  others: tuple[tuple[str, str], ...] = ()
  headings: Mapping[str, str] = dataclasses.field(default_factory=dict)
  separator: str = ""


class Header(NamedTuple):
  line: int
  separator: str
  cells: list[str]


def read_records(
  source: Source, recognise: cells.Recogniser, required: Sequence[str]
) -> list[Record]:
  """Reads a small table of text that has a header. A short row ends in empty cells."""
  text = [unicodedata.normalize("NFC", line) for line in lines.all_lines(source)]
  header = find_header(text, recognise)
  columns = cells.places(f"{source.name}, line {header.line}", header.cells, recognise)
  absent = [name for name in required if name not in columns]
  if absent:
    unknown = [cell for at, cell in enumerate(header.cells) if cell and at not in columns.values()]
    way_out = f"Add a header line that names {' and '.join(required)}"
    if unknown:
      way_out += f", or rename some of {', '.join(repr(cell[:30]) for cell in unknown[:8])}"
    raise GaitjaxError(
      f"{source.name}: no column named {' or '.join(map(repr, absent))}. {way_out}."
    )
  body = dict(delimited.whole_rows(text[header.line :], header.separator, len(header.cells)))
  rows = delimited.rows(list(body.values()), header.separator)
  separator = separator_of(source, header.separator)
  records = []
  for (at, line), row in zip(body.items(), map(cells.trimmed, rows), strict=True):
    is_comment = line.startswith("# ") or (line.startswith("#") and len(row) == 1)
    if row and not is_comment:
      where = f"{source.name}, line {header.line + at + 1}"
      records.append(dataclasses.replace(_record(where, row, header, columns), separator=separator))
  return records


def separator_of(source: Source, of_its_lines: str) -> str:
  return "" if spreadsheets.is_workbook(source.head(4)) else of_its_lines


def standardised(
  records: Sequence[Record],
  fits_of: Callable[[str], column.Fits | None],
  is_a_name: Callable[[str], bool],
) -> tuple[list[Record], list[str]]:
  """Returns one table's rows as `column.Reader` spells them, and its notes.

  Args:
    fits_of: Gives the test of a column's numbers by its heading, if there is one.
    is_a_name: Whether a heading is that of IDs or of files, which stay as they are.
  """
  if not records:
    return [], []
  first = records[0]
  headings = [first.headings.get(name, name) for name in first.cells]
  headings += [heading for heading, _ in first.others]
  rows = [[*record.cells.values(), *(cell for _, cell in record.others)] for record in records]
  columns: list[Sequence[str]] = list(zip(*rows, strict=True))
  to_read = [at for at, heading in enumerate(headings) if not is_a_name(heading)]
  reader = column.Reader((columns[at] for at in to_read), first.separator)
  notes = []
  for at in to_read:
    columns[at], its_notes = reader.read(headings[at], columns[at], fits_of(headings[at]))
    notes += its_notes
  known = len(first.cells)
  return [
    dataclasses.replace(
      record,
      cells=dict(zip(record.cells, row[:known], strict=True)),
      others=tuple(zip(headings[known:], row[known:], strict=True)),
    )
    for record, row in zip(records, zip(*columns, strict=True), strict=True)
  ], notes


def find_header(text: list[str], recognise: cells.Recogniser) -> Header:
  """Returns the line, and the separator, with which the most columns are known."""
  head = text[: lines.HEAD_LINES] or [""]

  def merit(header: Header) -> tuple[bool, int, bool, int]:
    by_spaces = header.separator == " "
    is_prose = by_spaces and bool(delimited.COMMENT.match(head[header.line - 1]))
    return not is_prose, cells.known_count(header.cells, recognise), not by_spaces, -header.line

  candidates = (
    Header(line, separator, row)
    for separator in delimited.SEPARATORS
    for line, row in enumerate(cells.as_headers(head, separator), 1)
  )
  return max(candidates, key=merit)


def _record(where: str, row: list[str], header: Header, columns: Mapping[str, int]) -> Record:
  width = len(header.cells)
  # With spaces between cells, nothing tells which cell of a short row is the empty one.
  if len(row) > width or (header.separator == " " and len(row) < width):
    raise GaitjaxError(
      f"{where}: {len(row)} columns, but the header has {width}. "
      "Put quotes around a cell that holds the separator, and write NA in an empty one."
    )
  row = row + [""] * (width - len(row))
  for name, at in columns.items():
    if row[at] == spreadsheets.UNCALCULATED:
      raise GaitjaxError(f"{where}: {name} is a formula with no value. {cells.RECALCULATE}")
    if row[at].startswith('"') and row[at].count('"') == 1:
      raise GaitjaxError(
        f"{where}: {name} is {row[at]!r}, with a quote that is never closed. Write the value out."
      )
  others = tuple(
    (heading, row[at].replace(spreadsheets.UNCALCULATED, ""))
    for at, heading in enumerate(header.cells)
    if heading and at not in columns.values()
  )
  known = {name: row[at] for name, at in columns.items()}
  headings = {name: header.cells[at] for name, at in columns.items()}
  return Record(where, known, others, headings)

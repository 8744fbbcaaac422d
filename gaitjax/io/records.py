"""Small tables of text with a header, such as a cohort's."""

import dataclasses
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from gaitjax.errors import GaitjaxError
from gaitjax.io import cells, delimited, lines
from gaitjax.io.sources import Source
from gaitjax.io.spreadsheets import UNCALCULATED


@dataclasses.dataclass(frozen=True)
class Record:
  """A row of a table of text: its place for messages, and its recognised cells.

  Attributes:
    others: The heading and the cell of each column that has a heading but is not recognised.
    headings: Those of the recognised columns, as they are written.
  """

  where: str
  cells: dict[str, str]
  others: tuple[tuple[str, str], ...] = ()
  headings: Mapping[str, str] = dataclasses.field(default_factory=dict)


class _Header(NamedTuple):
  line: int
  separator: str
  cells: list[str]


def read_records(
  source: Source, recognise: cells.Recogniser, required: Sequence[str]
) -> list[Record]:
  """Reads a small table of text that has a header. A short row ends in empty cells."""
  text = [unicodedata.normalize("NFC", line) for line in lines.all_lines(source)] or [""]
  header = _find_header(text[: lines.HEAD_LINES], recognise)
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
  records = []
  for (at, line), row in zip(body.items(), map(cells.trimmed, rows), strict=True):
    is_comment = line.startswith("# ") or (line.startswith("#") and len(row) == 1)
    if row and not is_comment:
      where = f"{source.name}, line {header.line + at + 1}"
      records.append(_record(where, row, header, columns))
  return records


def _find_header(head: list[str], recognise: cells.Recogniser) -> _Header:
  """Returns the line, and the separator, with which the most columns are known."""

  def merit(header: _Header) -> tuple[bool, int, bool, int]:
    by_spaces = header.separator == " "
    is_prose = by_spaces and bool(delimited.COMMENT.match(head[header.line - 1]))
    return not is_prose, cells.known_count(header.cells, recognise), not by_spaces, -header.line

  candidates = (
    _Header(line, separator, row)
    for separator in delimited.SEPARATORS
    for line, row in enumerate(cells.as_headers(head, separator), 1)
  )
  return max(candidates, key=merit)


def _record(where: str, row: list[str], header: _Header, columns: Mapping[str, int]) -> Record:
  width = len(header.cells)
  # With spaces between cells, nothing tells which cell of a short row is the empty one.
  if len(row) > width or (header.separator == " " and len(row) < width):
    raise GaitjaxError(
      f"{where}: {len(row)} columns, but the header has {width}. "
      "Put quotes around a cell that holds the separator, and write NA in an empty one."
    )
  row = row + [""] * (width - len(row))
  for name, at in columns.items():
    if row[at] == UNCALCULATED:
      raise GaitjaxError(f"{where}: {name} is a formula with no value. {cells.RECALCULATE}")
    if row[at].startswith('"') and row[at].count('"') == 1:
      raise GaitjaxError(
        f"{where}: {name} is {row[at]!r}, with a quote that is never closed. Write the value out."
      )
  others = tuple(
    (heading, row[at].replace(UNCALCULATED, ""))
    for at, heading in enumerate(header.cells)
    if heading and at not in columns.values()
  )
  known = {name: row[at] for name, at in columns.items()}
  headings = {name: header.cells[at] for name, at in columns.items()}
  return Record(where, known, others, headings)

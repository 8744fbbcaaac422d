"""A workbook's sheets, and a sheet's rows as tab-separated lines."""

import contextlib
import dataclasses
import io
import itertools
import re
from collections.abc import Iterable, Iterator
from typing import IO, Any

from gaitjax.data.io import sources
from gaitjax.errors import GaitjaxError

MAX_SPREADSHEET_BYTES = 2**30
# A workbook's texts and styles are held in memory whole, at many times their size.
MAX_PART_BYTES = 2**25
# What a formula reads as if no program has worked it out, so that it cannot pass for a gap.
UNCALCULATED = "#UNCALCULATED!"
_MAX_ROWS = 2**20
_MAX_COLUMNS = 2**10
_BLOCK_ROWS = 5_000
_BARE_FORMULA = re.compile(rb"(?:</f>|<f [^>]*/>)(?:<v ?/>|<v></v>)?</c>")


def is_workbook(head: bytes) -> bool:
  return head.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


@contextlib.contextmanager
def _checked(source: sources.Source, file: IO[bytes]) -> Iterator[bool]:
  """Yields whether it is an .xlsx file, and words a failure to read it."""
  if source.size_bytes > MAX_SPREADSHEET_BYTES:
    raise GaitjaxError(f"{source.name}: over the limit of 1 GiB for a spreadsheet. Save it as CSV.")
  is_xlsx = file.read(2) == b"PK"
  file.seek(0)
  if is_xlsx:
    _refuse_large_parts(source, file)
  try:
    yield is_xlsx
  except Exception as error:  # The two libraries raise a dozen unrelated types on damage.
    raise GaitjaxError(
      f"{source.name}: not a readable spreadsheet ({error}). Save it again, or as CSV."
    ) from error


def _refuse_large_parts(source: sources.Source, file: IO[bytes]) -> None:
  for part in sources.open_zip(source.name, file, MAX_SPREADSHEET_BYTES).infolist():
    is_packed_too_far = part.file_size > 200 * part.compress_size + 2**20
    is_held_whole = "worksheets/" not in part.filename
    if is_packed_too_far or (is_held_whole and part.file_size > MAX_PART_BYTES):
      raise GaitjaxError(
        f"{source.name}: its part {part.filename} unpacks to {part.file_size / 2**20:,.0f} MiB, "
        "over the limit for a spreadsheet. Save it as CSV."
      )


def _xlsx(file: IO[bytes], *, values: bool = True) -> Any:
  import openpyxl

  return openpyxl.load_workbook(file, read_only=True, data_only=values)


def _xls(file: IO[bytes]) -> Any:
  import xlrd

  return xlrd.open_workbook(file_contents=file.read(), logfile=io.StringIO(), on_demand=True)


def sheets(source: sources.Source) -> dict[str, sources.Source]:
  """Returns each sheet by its name; none for a file that is no workbook."""
  if not is_workbook(source.head(4)):
    return {}
  with source.open() as file, _checked(source, file) as is_xlsx:
    if is_xlsx:
      names = [sheet.title for sheet in _xlsx(file).worksheets]
    else:
      names = _xls(file).sheet_names()
  return {name: dataclasses.replace(source, sheet=at) for at, name in enumerate(names)}


def line_blocks(source: sources.Source, file: IO[bytes]) -> Iterator[list[str]]:
  width = 0
  with _checked(source, file) as is_xlsx:
    read_rows = _xlsx_rows if is_xlsx else _xls_rows
    all_rows = itertools.islice(read_rows(file, source.sheet), _MAX_ROWS)
    rows = (row[:_MAX_COLUMNS] for row in all_rows)
    for block in iter(lambda: list(itertools.islice(rows, _BLOCK_ROWS)), []):
      width = max(width, *map(len, block))
      yield ["\t".join(map(_cell_text, row)) + "\t" * (width - len(row)) for row in block]


def _xlsx_rows(file: IO[bytes], index: int) -> Iterable[Any]:
  def rows(*, values: bool) -> Any:
    sheet = _xlsx(file, values=values).worksheets[index]
    sheet.reset_dimensions()  # Some writers state a wrong size, which would cut the table.
    return sheet.iter_rows(values_only=True)

  if not _has_bare_formulas(file):
    return rows(values=True)
  return (
    [
      UNCALCULATED if value is None and written else value
      for value, written in zip(*pair, strict=True)
    ]
    for pair in zip(rows(values=True), rows(values=False), strict=True)
  )


def _has_bare_formulas(file: IO[bytes]) -> bool:
  """A quick look at the bytes, since telling them from empty cells takes a second reading."""
  archive = sources.open_zip("", file)
  for name in (name for name in archive.namelist() if "worksheets/" in name):
    with archive.open(name) as part:
      if any(map(_BARE_FORMULA.search, iter(lambda: part.read(2**22), b""))):
        return True
  return False


def _xls_rows(file: IO[bytes], index: int) -> Iterable[Any]:
  import xlrd

  # An error cell's value is its numeric code, which must not pass for a measurement.
  return (
    [
      xlrd.error_text_from_code[cell.value] if cell.ctype == xlrd.XL_CELL_ERROR else cell.value
      for cell in row
    ]
    for row in _xls(file).sheet_by_index(index).get_rows()
  )


def _cell_text(value: object) -> str:
  if isinstance(value, float):
    return repr(value).removesuffix(".0")
  text = "" if value is None else " ".join(str(value).split())
  return '"' + text.replace('"', '""') + '"' if '"' in text else text

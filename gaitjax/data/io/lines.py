"""Turns text in any usual encoding, or a spreadsheet, into blocks of whole lines."""

import contextlib
import functools
import io
import itertools
from collections.abc import Generator

import charset_normalizer

from gaitjax.data.io import sources, spreadsheets
from gaitjax.errors import GaitjaxError

ENCODINGS = ["utf_8", "utf_16", "utf_16_le", "utf_16_be", "utf_32", "cp1252", "latin_1"]
MAX_LINE_CHARS = 65_536
HEAD_LINES = 300
_BLOCK_CHARS = 2**21
_HEAD_CHARS = 2**16
_SNIFFED_BYTES = 2**20
_BYTE_ORDER_MARK = "\ufeff"
_DOS_END_OF_FILE = "\x1a"


def blocks(source: sources.Source, size_chars: int = 0) -> Generator[str, None, None]:
  """Lines end in a line feed, but perhaps the last. A spreadsheet's rows come tab-separated."""
  is_workbook = spreadsheets.is_workbook(source.head(4))
  with source.open() as file:
    if is_workbook:
      for rows in spreadsheets.line_blocks(source, file):
        yield "".join(f"{row}\n" for row in rows)
      return
    if "encoding" not in source.memo:
      source.memo["encoding"] = _encoding(source)
    text = io.TextIOWrapper(file, source.memo["encoding"], errors="replace")
    read_block = functools.partial(text.read, size_chars or _BLOCK_CHARS)
    for block in iter(read_block, ""):
      block += text.readline(2 * MAX_LINE_CHARS)
      yield block.removeprefix(_BYTE_ORDER_MARK).rstrip(_DOS_END_OF_FILE)


def split(name: str, block: str, lines_before: int) -> list[str]:
  """Returns a block's lines, or refuses one that is too long to be a row."""
  lines = block.removesuffix("\n").split("\n")
  if max(map(len, lines)) > MAX_LINE_CHARS:
    too_long = next(at for at, line in enumerate(lines) if len(line) > MAX_LINE_CHARS)
    raise GaitjaxError(
      f"{name}, line {lines_before + too_long + 1}: longer than the limit of {MAX_LINE_CHARS:,} "
      "characters. Save the table with one row a line."
    )
  return lines


def all_lines(source: sources.Source) -> Generator[str, None, None]:
  lines_before = 0
  with contextlib.closing(blocks(source, _HEAD_CHARS)) as each_block:
    for block in each_block:
      lines = split(source.name, block, lines_before)
      yield from lines
      lines_before += len(lines)


def first_lines(source: sources.Source) -> list[str]:
  """The top of a file, which is read once for all the formats that look at it."""
  if "lines" not in source.memo:
    with contextlib.closing(all_lines(source)) as lines:
      source.memo["lines"] = list(itertools.islice(lines, HEAD_LINES))
  return list(source.memo["lines"])


def _encoding(source: sources.Source) -> str:
  head = source.head(_SNIFFED_BYTES)
  if len(head) == _SNIFFED_BYTES:  # The cut may have gone through a letter of UTF-8.
    head = head.rstrip(bytes(range(128, 256)))
  # By the usual threshold, a table's punctuation would be too messy for a text.
  best = charset_normalizer.from_bytes(
    head, cp_isolation=ENCODINGS, threshold=1.0, preemptive_behaviour=False
  ).best()
  if best is None:
    raise GaitjaxError(f"{source.name}: neither text nor a spreadsheet. Export it as CSV.")
  return best.encoding

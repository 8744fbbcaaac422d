"""Parses a faultless block of rows with pyarrow. In any doubt, the careful parser gets it."""

import dataclasses
import re
from collections.abc import Collection, Sequence

import numpy as np
import pyarrow as pa
from pyarrow import csv

from gaitjax.io import cells
from gaitjax.io.dates import Dates

_MISSING = [spelt for word in cells.MISSING for spelt in {word, word.upper(), word.title()}]
_LINE_END = re.compile(rb"[\r\n]")


@dataclasses.dataclass(frozen=True)
class Parser:
  """`clock` is the wanted column that may hold dates, and `flags` those with true and false."""

  separator: str
  decimal: str
  width: int
  wanted: Sequence[int]
  clock: int | None
  flags: Collection[int]
  dates: Dates

  def parse(self, block: bytes) -> np.ndarray | None:
    """Returns [line, wanted] values, with a row for every line of the block."""
    separator = " " if self.separator == cells.EVERY_SPACE else self.separator
    first = _LINE_END.split(block[: 2**16], maxsplit=1)[0].decode(errors="replace").split(separator)
    if len(first) < self.width or any(mark in block for mark in (b"#", b"%")):
      return None
    if b"/" in block and b"//" in block:
      return None
    types = {at: self._type_of(at, first[at]) for at in self.wanted}
    types |= dict.fromkeys(range(self.width, len(first)), pa.null())
    names = list(map(str, range(len(first))))
    try:
      table = csv.read_csv(
        pa.BufferReader(block),
        csv.ReadOptions(use_threads=False, block_size=len(block) + 1, column_names=names),
        csv.ParseOptions(delimiter=separator, ignore_empty_lines=False),
        csv.ConvertOptions(
          check_utf8=False,
          column_types={names[at]: own for at, own in types.items()},
          include_columns=[names[at] for at in types],
          null_values=_MISSING,
          decimal_point=self.decimal,
        ),
        memory_pool=pa.system_memory_pool(),
      )
      values = np.stack([self._numbers(table[names[at]]) for at in self.wanted]).T
    except (pa.ArrowException, ValueError):
      return None
    # A stray quote opens a cell that swallows the lines below it.
    if b'"' in block and len(values) != len(block.splitlines()):
      return None
    if np.isfinite(values).all():
      return values
    # A row with no values is a blank line. Between spaces, no cell is empty.
    odd = np.isinf(values).any() or np.isnan(values).all(axis=1).any() or self.separator == " "
    return None if odd else values

  def _type_of(self, column: int, cell: str) -> pa.DataType:
    if column == self.clock and ":" in cell:
      return pa.binary()
    is_truth = cell.strip('"').lower() in ("true", "false")
    return pa.bool_() if column in self.flags and is_truth else pa.float64()

  def _numbers(self, column: pa.ChunkedArray) -> np.ndarray:
    if column.type == pa.binary():
      return self.dates.seconds_of_all(column.combine_chunks())
    return np.asarray(column.to_numpy(), float)

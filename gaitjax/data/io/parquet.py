"""A Parquet file as a table's source, read in batches."""

import contextlib
import dataclasses
import io
from collections.abc import Callable, Generator, Iterator
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from gaitjax.data.io import clock, lines, wall_clock
from gaitjax.data.io.dates import Dates
from gaitjax.data.io.sources import Source
from gaitjax.errors import GaitjaxError

_MARK = b"PAR1"
# What pandas calls an index with no name.
_INDEX = "__index_level_0__"
_BATCH_ROWS = 2**15
_MOST_COLUMNS = 1024
_MOST_CELLS_A_BYTE = 100


def as_table(source: Source) -> Source:
  """Returns any other source as it is."""
  if source.head(len(_MARK)) != _MARK:
    return source
  with _opened(source) as file:
    schema = file.schema_arrow
    rows = file.metadata.num_rows
  if len(schema) > _MOST_COLUMNS or rows * len(schema) > _MOST_CELLS_A_BYTE * source.size_bytes:
    raise GaitjaxError(
      f"{source.name}: {rows:,} rows of {len(schema)} columns are over the limit for a Parquet "
      "file of its size. Save it as CSV."
    )
  with _opened(source) as file:
    start_time = _start_time(file)
  names = list(map(_heading, schema))

  def row_blocks() -> Generator[np.ndarray, None, None]:
    dates = [Dates() for _ in names]
    with _opened(source) as file:
      for batch in file.iter_batches(_BATCH_ROWS, use_threads=False):
        values = np.stack(list(map(_numbers, batch.columns, dates)), axis=1)
        yield np.where(np.isinf(values), np.nan, values)

  return with_rows(dataclasses.replace(source, start_time=start_time), names, row_blocks)


def _start_time(file: Any) -> str:
  names = [field.name for field in file.schema_arrow if pa.types.is_timestamp(field.type)]
  if not (names and file.metadata.num_rows):
    return ""
  first = next(file.iter_batches(1, columns=names[:1], use_threads=False))
  return wall_clock.of_moment(first.column(0).to_pandas().iloc[0])


def with_rows(
  source: Source, names: list[str], row_blocks: Callable[[], Generator[np.ndarray, None, None]]
) -> Source:
  """Returns a binary file as a table, whose head the formats see as text."""
  with contextlib.closing(row_blocks()) as blocks:
    head = next(blocks, np.empty((0, len(names))))[: lines.HEAD_LINES]
  numbered = names == list(map(str, range(len(names))))
  text = pd.DataFrame(head, columns=names).to_csv(index=False, header=not numbered, na_rep="nan")
  return dataclasses.replace(
    source, opener=lambda: io.BytesIO(text.encode()), row_blocks=row_blocks
  )


@contextlib.contextmanager
def _opened(source: Source) -> Iterator[Any]:
  from pyarrow import parquet  # Slow to import.

  with source.open() as file:
    try:
      yield parquet.ParquetFile(file, buffer_size=2**20, pre_buffer=False)
    except (pa.ArrowException, OSError, ValueError) as error:
      cause = str(error).strip().partition("\n")[0][:200]
      raise GaitjaxError(
        f"{source.name}: not a readable Parquet file ({cause}). Save it again, or as CSV."
      ) from error


def _heading(field: pa.Field) -> str:
  if field.name == _INDEX and not pa.types.is_integer(field.type):  # It does not just count rows.
    return "time_s"
  holds_numbers = pa.types.is_integer(field.type) or pa.types.is_floating(field.type)
  return str(field.name) if holds_numbers else clock.heading_in_seconds(field.name)


def _numbers(column: pa.Array, dates: Dates) -> np.ndarray:
  """Times become seconds. A column that holds neither numbers nor times is empty."""
  if pa.types.is_temporal(column.type) and hasattr(column.type, "unit"):
    ticks = column.cast(pa.int32() if pa.types.is_time32(column.type) else pa.int64())
    return _numbers(ticks, dates) * clock.SECONDS_PER_UNIT[column.type.unit]
  with contextlib.suppress(pa.ArrowException):
    return np.asarray(column.cast(pa.float64(), safe=False).to_numpy(zero_copy_only=False))
  with contextlib.suppress(pa.ArrowException):
    return dates.seconds_of(pc.utf8_trim_whitespace(column.cast(pa.string())))
  return np.full(len(column), np.nan)

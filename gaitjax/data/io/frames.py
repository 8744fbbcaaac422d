"""A data frame or an array as a source, so that it meets a file's readers and checks."""

import functools
import io
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from gaitjax.data.io import clock, wall_clock
from gaitjax.data.io.cells import plain_name
from gaitjax.data.io.sources import Source
from gaitjax.errors import GaitjaxError

# The formats choose on the head of a table, so only that is written out as text.
_HEAD_ROWS = 300
_MOST_COLUMNS = 1024
_BLOCK_ROWS = 2**15


def source_of(data: pd.DataFrame | np.ndarray, name: str) -> Source:
  """Messages count rows as the lines of the CSV file that the data would be saved as."""
  if data.ndim != 2 or not data.size or data.shape[1] > _MOST_COLUMNS:
    raise GaitjaxError(
      f"{name}: has the shape {data.shape}. Give a row for each sample, and a column for each "
      "channel."
    )
  frame = pd.DataFrame(data)
  header = not pd.api.types.is_integer_dtype(frame.columns)
  start_time = _start_time(frame)
  frame = _with_its_clock(frame.set_axis(_names(frame.columns), axis=1), header)
  rows = None
  if all(dtype.kind in "biuf" for dtype in frame.dtypes):
    rows = frame.to_numpy(float, na_value=np.nan)
    frame = pd.DataFrame(rows, columns=frame.columns, copy=False)
    if np.isinf(rows).any():  # The parser of text names the cell.
      rows = None

  @functools.cache
  def text() -> bytes:
    shown = frame if rows is None else frame[:_HEAD_ROWS]
    return shown.to_csv(index=False, header=header, na_rep="nan", lineterminator="\n").encode()

  row_blocks = None if rows is None else functools.partial(_blocks, rows)
  return Source(
    name, Path(name), 0, lambda: io.BytesIO(text()), row_blocks=row_blocks, start_time=start_time
  )


def _start_time(frame: pd.DataFrame) -> str:
  for times in (*(column for _, column in frame.items()), frame.index.to_series()):
    if times.dtype.kind == "M":
      return wall_clock.of_moment(times.iloc[0])
  return ""


def _blocks(rows: np.ndarray) -> Iterator[np.ndarray]:
  return (rows[first : first + _BLOCK_ROWS] for first in range(0, len(rows), _BLOCK_ROWS))


def _names(columns: pd.Index) -> list[str]:
  return [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in columns]


def _with_its_clock(frame: pd.DataFrame, header: bool) -> pd.DataFrame:
  """Turns dates and durations into seconds, and an index that is a clock into a column."""
  index = frame.index
  name = str(index.name or "")
  frame = frame.reset_index(drop=True)
  names = list(frame.columns)
  for at in np.flatnonzero([dtype.kind in "mM" for dtype in frame.dtypes]):
    frame.isetitem(at, _seconds(pd.Index(frame.iloc[:, at])))
    names[at] = clock.heading_in_seconds(names[at])
  frame.columns = names
  if any(clock.TIME_NAME.fullmatch(plain_name(heading)) for heading in names):
    return frame
  if index.dtype.kind in "mM":
    frame.insert(0, "time_s", _seconds(index))
  elif clock.TIME_NAME.fullmatch(plain_name(name)):
    frame.insert(0, name, index.to_numpy())
  elif index.dtype.kind == "f" and header:
    frame.insert(0, "time", index.to_numpy())
  return frame


def _seconds(times: pd.Index) -> np.ndarray:
  return np.asarray(pd.TimedeltaIndex(times - times.min()).total_seconds())

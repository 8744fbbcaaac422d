"""GENEActiv's .bin files, through actfast, which holds a whole file in memory."""

import dataclasses
import importlib.util
import re
import tempfile
from collections.abc import Generator
from pathlib import Path

import numpy as np
import pandas as pd

from gaitjax.data.io import parquet, sources, wall_clock
from gaitjax.data.sensors.inertial import placements, tables
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_COLUMNS = ["time_s", "acc_x (g)", "acc_y (g)", "acc_z (g)"]
_BLOCK_ROWS = 2**15
# A page is nine lines of header and one of samples, 12 hexadecimal digits each: 3,800 bytes.
_TAIL_BYTES = 2**13
_LINE_OF_SAMPLES = re.compile(rb"^(?:[0-9A-Fa-f]{12})+", re.MULTILINE)


def _recognises(request: Request) -> bool:
  return request.source.head(len(sources.GENEACTIV_MARK)) == sources.GENEACTIV_MARK


def _drop_a_cut_header(path: Path) -> list[str]:
  """actfast reads a page that is cut among its samples, but not one that is cut before them."""
  with path.open("r+b") as file:
    tail_start = file.seek(max(0, path.stat().st_size - _TAIL_BYTES))
    tail = file.read()
    samples = list(_LINE_OF_SAMPLES.finditer(tail))
    if not samples or not tail[samples[-1].end() :].strip():
      return []
    file.truncate(tail_start + samples[-1].end())
  return ["its last page is cut short, and was left out"]


def _read(request: Request) -> Recording:
  source = request.source
  if not importlib.util.find_spec("actfast"):
    raise GaitjaxError(
      f'{source.name}: a GENEActiv file needs the extra devices. Run: pip install ".[devices]" in '
      "gaitjax's folder."
    )
  import actfast

  with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "recording.bin")
    source.copy_to(path)
    notes = _drop_a_cut_header(path)
    try:
      content = actfast.read(str(path))
      signals = content["timeseries"]["high_frequency"]
    except (KeyboardInterrupt, MemoryError):
      raise
    except BaseException as error:  # A panic in Rust is no Exception.
      raise GaitjaxError(
        f"{source.name}: not a readable GENEActiv file ({error}). Extract it from the device again."
      ) from error
  time_ns = signals["datetime"]

  def rows() -> Generator[np.ndarray, None, None]:
    for first in range(0, len(time_ns), _BLOCK_ROWS):
      block = slice(first, first + _BLOCK_ROWS)
      yield np.c_[(time_ns[block] - time_ns[0]) / 1e9, signals["acceleration"][block]]

  site = content["metadata"].get("Subject Info", {}).get("Device Location Code", "")
  start_time = wall_clock.of_moment(pd.Timestamp(time_ns[0])) if len(time_ns) else ""
  source = dataclasses.replace(source, start_time=start_time)
  table = Request(parquet.with_rows(source, _COLUMNS, rows), hints=request.hints)
  recording = tables.read(table, placements.stated(site.strip("\0")))
  return dataclasses.replace(recording, notes=(*notes, *recording.notes))


FORMAT = Format("GENEActiv", _recognises, _read)

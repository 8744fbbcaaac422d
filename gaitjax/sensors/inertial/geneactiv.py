"""GENEActiv's .bin files, through actfast, which holds a whole file in memory."""

import dataclasses
import importlib.util
import tempfile
from collections.abc import Generator
from pathlib import Path

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.io import parquet, sources
from gaitjax.sensors.inertial import placements, tables
from gaitjax.sensors.kind import Format, Request
from gaitjax.sensors.recording import Recording

_COLUMNS = ["time_s", "acc_x (g)", "acc_y (g)", "acc_z (g)"]
_BLOCK_ROWS = 2**15


def _recognises(request: Request) -> bool:
  return request.source.head(len(sources.GENEACTIV_MARK)) == sources.GENEACTIV_MARK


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
  placement = request.hints.placement or placements.within(site)
  hints = dataclasses.replace(request.hints, placement=placement)
  return tables.read(Request(parquet.with_rows(source, _COLUMNS, rows), hints=hints))


FORMAT = Format("GENEActiv", _recognises, _read)

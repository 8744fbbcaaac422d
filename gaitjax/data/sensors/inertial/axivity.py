"""Axivity's .cwa files, through cwa-reader-rs, a block of packets at a time."""

import dataclasses
import importlib.util
import tempfile
import urllib.parse
from collections.abc import Generator
from pathlib import Path

import numpy as np
import pandas as pd

from gaitjax.data.io import parquet, wall_clock
from gaitjax.data.io.sources import Source
from gaitjax.data.sensors.inertial import placements, tables
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.filters import runs
from gaitjax.errors import GaitjaxError

_HEADER_BYTES = 1024
_QUERY_BYTES = slice(64, 512)
_PACKET_BYTES = 512
_PACKETS_A_BLOCK = 512
# The first two bytes of a packet of samples, AX, as a word.
_PACKET_MARK = 0x5841
_COLUMNS = {f"acc_{axis}": "g" for axis in "xyz"} | {f"gyro_{axis}": "deg/s" for axis in "xyz"}


def _recognises(request: Request) -> bool:
  return request.source.head(4) == b"MD\xfc\x03"


class _Packets:
  """A file's sound packets. `damaged` has the byte at which each other one begins."""

  def __init__(self, source: Source) -> None:
    self._source = source
    self.damaged: set[int] = set()
    self.is_cut = False

  def rows(self) -> Generator[np.ndarray, None, None]:
    """Yields rows of the time in seconds, and of those `_COLUMNS` that the device has."""
    with self._source.open() as file, tempfile.TemporaryDirectory() as folder:
      header = file.read(_HEADER_BYTES)
      path = Path(folder, "block.cwa")
      first_byte = _HEADER_BYTES
      # A packet's times depend on the one before it, so each block begins with the last one again.
      before = np.empty((0, _PACKET_BYTES // 2), "<u2")
      for content in iter(lambda: file.read(_PACKETS_A_BLOCK * _PACKET_BYTES), b""):
        count, rest = divmod(len(content), _PACKET_BYTES)
        self.is_cut = bool(rest)
        words = np.frombuffer(content[: count * _PACKET_BYTES], "<u2")
        packets = np.r_[before, words.reshape(count, _PACKET_BYTES // 2)]
        # A packet's last word makes all its words add up to zero.
        is_sound = (packets.sum(axis=1, dtype=np.uint16) == 0) & (packets[:, 0] == _PACKET_MARK)
        damaged = np.flatnonzero(~is_sound[len(before) :])
        self.damaged.update((first_byte + damaged * _PACKET_BYTES).tolist())
        for start, stop in zip(*runs(is_sound), strict=True):
          repeated = len(before) if start == 0 else 0
          if stop - start > repeated:
            path.write_bytes(header + packets[start:stop].tobytes())
            yield self._parsed(path, repeated, stop - start, first_byte)
        before = packets[-1:]
        first_byte += len(content)

  def _parsed(self, path: Path, start: int, stop: int, first_byte: int) -> np.ndarray:
    import cwa_reader_rs

    try:
      frame = cwa_reader_rs.read_cwa_file(str(path), cut=cwa_reader_rs.blocks(start, stop))
    except (KeyboardInterrupt, MemoryError):
      raise
    except BaseException as error:  # A panic in Rust is no Exception.
      raise GaitjaxError(
        f"{self._source.name}, from byte {first_byte}: not a readable .cwa file ({error}). "
        "Download it from the device again."
      ) from error
    time_s = frame.index.to_numpy("datetime64[us]").astype(np.int64) / 1e6
    return np.c_[time_s, frame[[name for name in _COLUMNS if name in frame]].to_numpy(float)]

  def notes(self) -> list[str]:
    notes = []
    if self.damaged:
      notes.append(
        f"{len(self.damaged)} damaged packets fail their checksum and were left out, the first at "
        f"byte {min(self.damaged)}"
      )
    if self.is_cut:
      notes.append("its last packet is cut short, and was left out")
    return notes


def _placement(source: Source) -> str:
  """The header holds a URL's query, padded with blank bytes. Its key `_p` is the site."""
  query = source.head(_HEADER_BYTES)[_QUERY_BYTES].rstrip(b" \x00\xff")
  stated = dict(urllib.parse.parse_qsl(query.decode(errors="replace")))
  return placements.stated(stated.get("_p", ""))


def _read(request: Request) -> Recording:
  source = request.source
  if not importlib.util.find_spec("cwa_reader_rs"):
    raise GaitjaxError(
      f'{source.name}: an Axivity file needs the extra devices. Run: pip install ".[devices]" in '
      "gaitjax's folder."
    )
  packets = _Packets(source)
  first_rows = next(packets.rows(), None)
  if first_rows is None:
    raise GaitjaxError(f"{source.name}: holds no sound packet. Download it from the device again.")
  names = ["time_s", *(f"{name} ({unit})" for name, unit in _COLUMNS.items())]
  # The device keeps local time, and does not know its zone.
  start_time = wall_clock.of_moment(pd.Timestamp(first_rows[0, 0], unit="s"))
  source = dataclasses.replace(source, start_time=start_time)
  table = parquet.with_rows(source, names[: first_rows.shape[1]], packets.rows)
  recording = tables.read(dataclasses.replace(request, source=table), _placement(source))
  return dataclasses.replace(recording, notes=(*packets.notes(), *recording.notes))


FORMAT = Format("Axivity", _recognises, _read)

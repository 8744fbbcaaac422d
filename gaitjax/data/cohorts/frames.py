"""Recordings in memory: to a data frame, and back from a frame or an array."""

import dataclasses
import os
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.entries import Entry
from gaitjax.data.cohorts.labels import Cell
from gaitjax.data.io.frames import source_of
from gaitjax.data.sensors.inertial.channels import GYROSCOPE_CHANNELS
from gaitjax.data.sensors.kind import NO_HINTS, Hints, Request, SensorKind
from gaitjax.data.sensors.recording import FREEZE, UNLABELLED, Recording
from gaitjax.errors import GaitjaxError

# Whatever stands for one recording.
Signals: TypeAlias = str | os.PathLike[str] | pd.DataFrame | np.ndarray
# The key of `DataFrame.attrs` under which a frame keeps what its file's reader found.
_ORIGIN = "gaitjax"


def frame_of(recording: Recording, walk: str, row: dict[str, Cell]) -> pd.DataFrame:
  """`row` is what a method may read of the walk's person. A frame is checked where it is used."""
  recording = recording.original
  time_s = pd.Index(recording.clock_s(np.arange(len(recording.values))), name="time_s")
  frame = pd.DataFrame(recording.values, time_s, list(recording.channels), copy=True)
  if FREEZE in frame:  # Resampling blurs the labels' edges.
    frame[FREEZE] = frame[FREEZE].round().clip(UNLABELLED, 1) + 0
  origin = {"walk": walk, "row": row, "digest": recording.digest}
  frame.attrs[_ORIGIN] = origin | recording.description()
  return frame


@dataclasses.dataclass(frozen=True, kw_only=True)
class FrameEntry(Entry):
  """A frame or an array. `origin` is empty unless `load_cohort` made the frame.

  Numbers alone do not show the device, the placement or the faults of the file that they came from.
  """

  data: Any
  origin: dict[str, Any]

  def request(self, hints: Hints = NO_HINTS) -> Request:
    request = super().request(hints)
    if not self.origin:
      return request
    given = request.hints
    facts = self.origin["facts"]
    settled = dataclasses.replace(
      given,
      rate_hz=None if self.data.index.name == "time_s" else self.origin["rate_hz"],
      axes="x,y,z",
      unit=facts.get("unit", ""),
      feet="",
      label_columns="",
    )
    return dataclasses.replace(request, hints=settled)

  def _as_written(self, sensor: SensorKind, hints: Hints) -> Recording:
    if not self.origin:
      return super()._as_written(sensor, hints)
    given = self._hints(hints).placement
    is_moved = given and self.origin["facts"].get("placement", given) != given
    unchanged = None if is_moved else self._unchanged(sensor)
    if unchanged:
      return unchanged
    read = super()._as_written(sensor, hints)
    before = Recording.described(read.name, read.values, self.origin)
    kept = ("format",) if is_moved else ("format", "placement")
    device = {key: value for key, value in before.facts.items() if key in kept}
    return dataclasses.replace(
      read,
      source_rate_hz=min(read.source_rate_hz, before.source_rate_hz),
      facts=read.facts | device,
      faults=tuple(dict.fromkeys((*before.faults, *read.faults))),
      synthetic=before.synthetic,
    )

  def _unchanged(self, sensor: SensorKind) -> Recording | None:
    """Returns the very recording that the frame was made of. Reading it again would move it."""
    frame = self.data
    signals = [name for name in self.origin["channels"] if name != FREEZE]
    if (
      list(frame.columns) not in (signals, [*signals, FREEZE])
      or not set(signals) <= set(sensor.channels)
      or not self.source.row_blocks
      or frame.drop(columns=list(GYROSCOPE_CHANNELS), errors="ignore").isna().any(axis=None)
      or (FREEZE in frame and not frame[FREEZE].isin([UNLABELLED, 0, 1]).all())
    ):
      return None
    values = np.array(frame.to_numpy(np.float32), order="C")
    description = self.origin | {"channels": list(frame.columns)}
    recording = Recording.described(self.source.name, values, description)
    same_clock = np.array_equal(frame.index, recording.clock_s(np.arange(len(values))))
    return recording if same_clock and recording.digest == self.origin["digest"] else None


def entry_of(data: Any, name: str = "", number: int | None = None) -> FrameEntry:
  """Without a name, it is called after its walk, or else by its type and its `number`."""
  if not isinstance(data, pd.DataFrame | np.ndarray):
    if not hasattr(data, "__array__"):
      raise GaitjaxError(
        f"{name or 'A recording'} is of the type {type(data).__name__}. Give a path, a pandas data "
        "frame or a NumPy array."
      )
    data = np.asarray(data)
  is_frame = isinstance(data, pd.DataFrame)
  origin = data.attrs.get(_ORIGIN, {}) if is_frame else {}
  kind = ("data frame" if is_frame else "array") + ("" if number is None else f" {number}")
  name = name or origin.get("walk", kind)
  source = source_of(data, name)
  return FrameEntry(name, source, origin.get("row", {}), name=name, data=data, origin=origin)

"""The 5-second windows that the questions about freezing are asked of."""

import dataclasses
from typing import Any

import numpy as np

from gaitjax.data.sensors.inertial.bouts import bouts_of
from gaitjax.data.sensors.inertial.channels import FREEZE_WINDOW_S
from gaitjax.data.sensors.inertial.frame import STILL_MPS2
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.errors import GaitjaxError

_MOST_NOT_WALKING = 0.1


@dataclasses.dataclass(frozen=True, eq=False, kw_only=True)
class Windows(Recording):
  """A recording whose segments are windows of `whole`, where they begin at the rows `starts`."""

  whole: Recording
  starts: np.ndarray

  def walking(self) -> np.ndarray:
    """Returns which windows lie within a walking bout."""
    stops = self.starts + window_rows(self)
    bounds = np.ravel(bouts_of(self.whole))
    place = np.searchsorted(bounds, self.starts, side="right")
    return (place % 2 == 1) & (place == np.searchsorted(bounds, stops))

  def moving(self) -> np.ndarray:
    """Returns which windows are not those of a motionless sensor."""
    blocks = self.values.reshape(len(self.segments), -1, len(self.channels))
    return np.asarray(blocks[..., :3].std(axis=1).max(axis=1) > STILL_MPS2)


def uncut(recording: Recording) -> Recording:
  """Returns the signals that windows were cut from, or a recording's own, without labels."""
  return (recording.whole if isinstance(recording, Windows) else recording).without_labels()


def window_rows(recording: Recording) -> int:
  return round(FREEZE_WINDOW_S * recording.rate_hz)


def cut(recording: Recording, starts: np.ndarray) -> Windows:
  rows = window_rows(recording)
  times_s = recording.clock_s(starts).tolist()
  changes: dict[str, Any] = {
    "values": np.concatenate([recording.values[at : at + rows] for at in starts]),
    "segments": tuple(Segment(n * rows, (n + 1) * rows, at_s) for n, at_s in enumerate(times_s)),
  }
  fields = {field.name: getattr(recording, field.name) for field in dataclasses.fields(Recording)}
  return Windows(**fields | changes, whole=recording, starts=starts)


def no_walking(recording: Recording, advice: str = "") -> GaitjaxError:
  return GaitjaxError(
    f"{recording.name}: no walking found; the sensor does not move with steps for "
    f"{FREEZE_WINDOW_S:g} s on end. Check the vertical axis, or record a longer walk.{advice}"
  )


def _only(windows: Windows, kept: np.ndarray, state: str, why: str) -> Windows:
  if not kept.any():
    raise no_walking(windows, " This method needs movement; fog_episodes answers for any time.")
  if kept.all():
    return windows
  note = f"it is {state} for {1 - kept.mean():.0%} of the time, which is not scored{why}"
  return dataclasses.replace(cut(windows.whole, windows.starts[kept]), notes=(*windows.notes, note))


def walking_only(windows: Windows) -> Windows:
  why = ": this method is for walking bouts, and cannot tell a stop from a freeze"
  return _only(windows, windows.walking(), "not walking", why)


def moving_only(windows: Windows) -> Windows:
  """A freeze mostly ends a walking bout, so the time frozen needs the windows outside them too."""
  moving = _only(windows, windows.moving(), "still", "")
  share = 1 - moving.walking().mean()
  if share <= _MOST_NOT_WALKING:
    return moving
  note = (
    f"{share:.0%} of what is scored is not walking, and this model may take a stop for a freeze"
  )
  return dataclasses.replace(moving, notes=(*moving.notes, note))

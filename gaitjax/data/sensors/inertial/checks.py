"""What cannot be so in a sound recording from a worn sensor."""

import numpy as np

from gaitjax.data.io.clock import MAX_REPAIRED_GAP_S
from gaitjax.data.io.samples import Samples
from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.signal.filters import runs

# A body does not stop dead within a few samples of so much movement.
_JOLT_MPS2 = 0.15
_NEAR_ROWS = 10
# A coarse sensor at rest flickers by a step or two of its resolution.
_FLICKER_STEPS = 2.5
_COARSEST_STEP_MPS2 = 0.2
# ActiGraph's idle sleep holds the last sample after 10 s within 40 mg to either side.
_IDLE_S = 5.0
_IDLE_RANGE_MPS2 = 0.8
_STUCK_S = 3.0
_LIVELY_MPS2 = 0.3


def zero_rows(samples: Samples) -> np.ndarray:
  """Marks the zeros that a logger wrote while it had no data."""
  x, y, z = samples.values[:, :3].T
  lost = (x == 0) & (y == 0) & (z == 0)
  if lost.any() and not _holds_gravity(samples.values[~lost, :3]):  # It may then pass zero.
    for start, stop in zip(*runs(lost), strict=True):
      lost[start:stop] = stop - start > _NEAR_ROWS
  return np.asarray(lost)


def held_rows(samples: Samples, scale: float) -> np.ndarray:
  """Marks where a logger with no data wrote its last sample again. `scale` leads to m/s2."""
  x, y, z = samples.values[:, :3].T
  lost = np.zeros(len(x), bool)
  starts, stops = runs((x[1:] == x[:-1]) & (y[1:] == y[:-1]) & (z[1:] == z[:-1]))
  is_long = samples.time_s[stops] - samples.time_s[starts] >= MAX_REPAIRED_GAP_S
  if not is_long.any():
    return lost

  def range_mps2(first: int, last: int) -> float:
    return float(np.ptp(samples.values[max(first, 0) : last + 1, :3], axis=0).max() * abs(scale))

  jolt_mps2 = max(_JOLT_MPS2, _FLICKER_STEPS * _resolution_mps2(samples, scale))
  for start, stop in zip(starts[is_long], stops[is_long], strict=True):
    idle_from = int(np.searchsorted(samples.time_s, samples.time_s[start] - _IDLE_S))
    was_idle = idle_from > 0 and range_mps2(idle_from, start) <= _IDLE_RANGE_MPS2
    lost[start + 1 : stop + 1] = range_mps2(start - _NEAR_ROWS, start) > jolt_mps2 and not was_idle
  return lost


def _resolution_mps2(samples: Samples, scale: float) -> float:
  changes_mps2 = np.abs(np.diff(samples.values[:, :3], axis=0) * scale)
  return float(changes_mps2.min(where=changes_mps2 > 0, initial=_COARSEST_STEP_MPS2))


def _holds_gravity(values: np.ndarray) -> bool:
  known = np.nan_to_num(values).astype(float)
  return bool(np.linalg.norm(known.sum(axis=0)) > 0.5 * np.linalg.norm(known, axis=1).sum())


def stuck_axes(samples: Samples, scale: float) -> dict[str, Doubt]:
  """Returns a fault for each axis that sticks. A body that moves shakes all three."""
  faults = {}
  values = samples.values[:, :3]
  for axis, column in zip("xyz", values.T, strict=True):
    starts, stops = runs(column[1:] == column[:-1])
    long = samples.time_s[stops] - samples.time_s[starts] >= _STUCK_S
    for start, stop in zip(starts[long], stops[long], strict=True):
      if values[start:stop].std(axis=0).max() * abs(scale) > _LIVELY_MPS2:
        text = (
          f"its {axis} axis is stuck: from line {samples.lines[start]} to {samples.lines[stop]} it "
          "keeps one value, while another axis moves"
        )
        faults[axis] = fault(DoubtKind.DEAD_SENSOR, text)
        break
  return faults

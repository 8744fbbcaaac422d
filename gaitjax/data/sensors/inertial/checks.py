"""What cannot be so in a sound recording from a worn sensor."""

import numpy as np
import scipy.ndimage

from gaitjax.data.io.clock import MAX_REPAIRED_GAP_S
from gaitjax.data.io.samples import Samples
from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.recording import Recording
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
# The vertical spread lies between that of standing and that of running.
_WALKING_MPS2 = (0.25, 2.5)
_LEAST_REPEATING = 0.35
_CADENCE_RANGE_PER_MIN = (62, 145)
_LEAST_WINDOWS = 3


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


def absurd_cadence(recording: Recording) -> list[Doubt]:
  """For a file whose rate the user gave: at half or twice the true one, nobody walks so."""
  hours = recording.blocks()
  cadences = np.concatenate([_cadences_per_min(hour[:, 0], recording.rate_hz) for hour in hours])
  if len(cadences) < _LEAST_WINDOWS:
    return []
  low, high = np.percentile(cadences, [30, 70])
  if low < _CADENCE_RANGE_PER_MIN[1] and high > _CADENCE_RANGE_PER_MIN[0]:
    return []
  text = (
    f"at the given rate of {recording.source_rate_hz:.4g} Hz its cadence is "
    f"{np.median(cadences):.0f} steps/min, which is hardly walking; check the rate"
  )
  return [fault(DoubtKind.WRONG_RATE, text)]


def _cadences_per_min(vertical_mps2: np.ndarray, rate_hz: float) -> np.ndarray:
  """Returns one for each 6 s that repeat themselves, from the autocorrelation's first peak."""
  rows = round(6 * rate_hz)
  lags = np.arange(round(2.2 * rate_hz))
  if len(vertical_mps2) < rows:
    return np.empty(0)
  smooth = scipy.ndimage.gaussian_filter1d(vertical_mps2, 0.04 * rate_hz)
  windows = np.lib.stride_tricks.sliding_window_view(smooth, rows)[:: rows // 3]
  spreads = windows.std(axis=1)
  windows = windows[(spreads > _WALKING_MPS2[0]) & (spreads < _WALKING_MPS2[1])]
  power = np.abs(np.fft.rfft(windows - windows.mean(axis=1, keepdims=True), 2 * rows)) ** 2
  autocorrelation = np.fft.irfft(power)[:, lags] / (rows - lags)
  inner = autocorrelation[:, 1:-1]
  is_peak = (
    (inner > autocorrelation[:, :-2])
    & (inner >= autocorrelation[:, 2:])
    & (lags[1:-1] > 0.15 * rate_hz)
  )
  peaks = np.where(is_peak, inner / autocorrelation[:, :1], -1)
  highest = peaks.max(axis=1, keepdims=True)
  step_rows = (peaks >= highest / 2).argmax(axis=1) + 1
  return np.asarray(60 * rate_hz / step_rows[highest[:, 0] > _LEAST_REPEATING])

"""For a file whose rate the user gave: at half or twice the true one, nobody walks so."""

import numpy as np
import scipy.ndimage

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.inertial import gait
from gaitjax.data.sensors.recording import Recording

# The vertical spread lies between that of standing and that of running.
_WALKING_MPS2 = (0.25, 2.5)
_LEAST_REPEATING = 0.35
_LEAST_CADENCE_PER_MIN = 62
_MOST_CADENCE_PER_MIN = 145
_LEAST_WINDOWS = 3


def doubts(recording: Recording) -> list[Doubt]:
  """The rhythm of a few seconds shows steps that are too quick for `gait` to count.

  It cannot tell a slow step from a limping stride, so a low cadence is always that of `gait`.
  """
  hours = recording.blocks()
  rhythms = np.concatenate([_rhythms_per_min(hour[:, 0], recording.rate_hz) for hour in hours])
  if len(rhythms) < _LEAST_WINDOWS:
    return []
  low, high = np.percentile(rhythms, [30, 70])
  if low >= _MOST_CADENCE_PER_MIN:
    return [_doubt(recording, float(np.median(rhythms)))]
  if high > _LEAST_CADENCE_PER_MIN:
    return []
  cadence = gait.parameters(recording, np.empty((0, 2))).get("cadence_per_min", np.inf)
  return [_doubt(recording, cadence)] if cadence < _LEAST_CADENCE_PER_MIN else []


def _doubt(recording: Recording, cadence_per_min: float) -> Doubt:
  text = (
    f"at the given rate of {recording.source_rate_hz:.4g} Hz its cadence is "
    f"{cadence_per_min:.0f} steps/min, which is hardly walking; check the rate"
  )
  return fault(DoubtKind.WRONG_RATE, text)


def _rhythms_per_min(vertical_mps2: np.ndarray, rate_hz: float) -> np.ndarray:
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

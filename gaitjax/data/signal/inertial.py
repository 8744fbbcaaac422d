"""Borzì, Varrecchia and Olmo 2019's preprocessing, and the search for walking bouts."""

import numpy as np
import scipy.ndimage
import scipy.signal

from gaitjax.data.signal.filters import runs

_CUTOFF_HZ = 20.0
_STEP_BAND_HZ = (0.5, 3.0)
_SMOOTHING_S = 1.5
_MIN_RMS_MPS2 = 0.25


def clean(windows: np.ndarray, rate_hz: float) -> np.ndarray:
  """Detrends the last axis, and applies a zero-lag second-order Butterworth low-pass at 20 Hz."""
  low_pass = scipy.signal.butter(2, _CUTOFF_HZ, fs=rate_hz, output="sos")
  return scipy.signal.sosfiltfilt(low_pass, scipy.signal.detrend(windows))


def walking_bouts(
  vertical_mps2: np.ndarray, rate_hz: float, least_s: float
) -> list[tuple[int, int]]:
  """Returns the spans in which the waist moves up and down at the rate of steps.

  The paper does not say how it found its bouts. Here the vertical acceleration, limited to 0.5 to
  3 Hz, must keep a moving RMS of 0.25 m/s2.
  """
  if len(vertical_mps2) < least_s * rate_hz:
    return []
  band = scipy.signal.butter(2, _STEP_BAND_HZ, "bandpass", fs=rate_hz, output="sos")
  power = scipy.signal.sosfiltfilt(band, vertical_mps2) ** 2
  moving = scipy.ndimage.uniform_filter1d(power, round(_SMOOTHING_S * rate_hz)) > _MIN_RMS_MPS2**2
  spans = zip(*runs(moving), strict=True)
  return [(int(start), int(stop)) for start, stop in spans if stop - start >= least_s * rate_hz]

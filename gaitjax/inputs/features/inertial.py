"""Features of [window, component, row] waist signals: Borzì's 68, and two simple floors.

Borzì, Varrecchia and Olmo 2019 name 15 families (Table III) but define none, and do not say which
components each is taken of. Here nine are taken of all six components, four of the accelerations,
and two of the vertical one, which makes 68; without a gyroscope, 41.
"""

import itertools
from typing import NamedTuple

import numpy as np
import pandas as pd
import scipy.signal

from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS, INERTIAL_RATE_HZ

_BAND_EDGES_HZ = (0.5, 1.5, 3.0, 5.0, 8.0, 20.0)
_STEP_RANGE_S = (0.3, 0.9)
_HARMONICS = 6
_TINY = 1e-12


def _spectrum(windows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
  return scipy.signal.periodogram(windows, INERTIAL_RATE_HZ, "hann")


def _power(windows: np.ndarray, low_hz: float, high_hz: float) -> np.ndarray:
  hz, density = _spectrum(windows)
  return density[..., (hz >= low_hz) & (hz < high_hz)].sum(axis=-1) * hz[1] + _TINY


def _table(families: dict[str, np.ndarray]) -> pd.DataFrame:
  """Names each column `family/component`; a family may cover only the first components."""
  return pd.DataFrame(
    {
      f"{family}/{component}": column
      for family, values in families.items()
      for component, column in zip(INERTIAL_CHANNELS, values.T, strict=False)
    }
  )


def freeze_index(windows: np.ndarray) -> pd.DataFrame:
  """The log of the vertical power at 3 to 8 Hz over that at 0.5 to 3 Hz (Bächlin et al. 2010)."""
  return _table({"freeze_index": np.log(_power(windows, 3, 8) / _power(windows, 0.5, 3))[:, :1]})


def band_powers(windows: np.ndarray) -> pd.DataFrame:
  """The log power of each component in five bands."""
  bands = itertools.pairwise(_BAND_EDGES_HZ)
  return _table(
    {f"power_{low:g}_{high:g}_hz": np.log(_power(windows, low, high)) for low, high in bands}
  )


def borzi(windows: np.ndarray) -> pd.DataFrame:
  hz, density = _spectrum(windows)
  is_in_band = hz <= _BAND_EDGES_HZ[-1]
  hz = hz[is_in_band]
  density = density[..., is_in_band] + _TINY
  shares = density / density.sum(axis=-1, keepdims=True)
  rms = np.sqrt((windows**2).mean(axis=-1))
  jerk = np.sqrt((np.diff(windows) ** 2).mean(axis=-1)) * INERTIAL_RATE_HZ
  dominant = density[..., 1:].argmax(axis=-1) + 1
  multiples = dominant[..., None] * np.arange(1, _HARMONICS + 1)
  harmonics = np.take_along_axis(shares, np.minimum(multiples, len(hz) - 1), -1) * (
    multiples < len(hz)
  )
  peaks = _autocorrelation_peaks(windows[:, :3])
  return _table(
    {
      "rms": rms,
      "range": np.ptp(windows, axis=-1),
      "jerk": jerk,
      "normalised_jerk": jerk / (rms + _TINY),
      "spectral_entropy": -(shares * np.log2(shares)).sum(axis=-1) / np.log2(len(hz)),
      "spectrum_peak": np.sqrt(density.max(axis=-1)),
      "normalised_spectrum_peak": shares.max(axis=-1),
      "low_frequency_power": shares[..., hz < 2].sum(axis=-1),
      "dominant_frequency_hz": hz[dominant],
      "harmonic_index": (harmonics[..., 0] / harmonics.sum(axis=-1))[:, :3],
      "step_variability": 1 - np.abs(peaks.at_step),
      "stride_variability": 1 - peaks.at_stride,
      "symmetry": np.abs(peaks.at_step) / (np.abs(peaks.at_step) + np.abs(peaks.at_stride) + _TINY),
      "step_time_s": peaks.step_rows / INERTIAL_RATE_HZ,
      "stride_time_s": peaks.stride_rows / INERTIAL_RATE_HZ,
    }
  )


class _Peaks(NamedTuple):
  """The lags of the vertical autocorrelation's two peaks, and each component's value at them."""

  step_rows: np.ndarray
  stride_rows: np.ndarray
  at_step: np.ndarray
  at_stride: np.ndarray


def _autocorrelation_peaks(windows: np.ndarray) -> _Peaks:
  rows = windows.shape[-1]
  lags = np.arange(rows)
  sums = np.fft.irfft(np.abs(np.fft.rfft(windows, 2 * rows)) ** 2)[..., :rows]
  biased = sums / (sums[..., :1] + _TINY)  # It fades with the lag, so a step outranks a stride.

  def peak(low: np.ndarray | float, high: np.ndarray | float) -> np.ndarray:
    return np.where((lags >= low) & (lags <= high), biased[:, 0], -np.inf).argmax(axis=1)[:, None]

  step = peak(*np.multiply(_STEP_RANGE_S, INERTIAL_RATE_HZ))
  stride = peak(1.5 * step, 2.5 * step)
  unbiased = biased * rows / (rows - lags)
  return _Peaks(
    step_rows=step,
    stride_rows=stride,
    at_step=np.take_along_axis(unbiased, step[:, None], -1)[..., 0],
    at_stride=np.take_along_axis(unbiased, stride[:, None], -1)[..., 0],
  )

"""Short-time spectra of a worn sensor's motion, in measures that no rotation changes."""

import numpy as np
import scipy.fft

from gaitjax.data.sensors.inertial.channels import INERTIAL_RATE_HZ


def short_time(parts: np.ndarray, rows: int, hop_rows: int) -> np.ndarray:
  """Returns [part, frame, frequency], scaled so that the squares add up to a frame's power."""
  padded = np.pad(parts, [(0, 0), ((rows - hop_rows) // 2,) * 2])
  frames = np.lib.stride_tricks.sliding_window_view(padded, rows, axis=-1)[:, ::hop_rows]
  taper = np.hanning(rows).astype(np.float32)
  return np.asarray(scipy.fft.rfft(frames * (taper * np.sqrt(2 / rows / (taper @ taper)))))


def in_bands(density: np.ndarray, rows: int, edges_hz: tuple[float, ...]) -> np.ndarray:
  """Adds up [..., frame, frequency] values, and returns [..., band, frame]."""
  edges = np.searchsorted(scipy.fft.rfftfreq(rows, 1 / INERTIAL_RATE_HZ), edges_hz)
  return np.add.reduceat(density[..., : edges[-1]], edges[:-1], axis=-1).swapaxes(-1, -2)


def powers(spectra: np.ndarray, rows: int, edges_hz: tuple[float, ...]) -> np.ndarray:
  """Returns [(vertical, horizontal), band, frame] from the four parts' spectra."""
  by_part = in_bands(spectra.real**2 + spectra.imag**2, rows, edges_hz)
  return np.stack([by_part[0], by_part[1:].sum(axis=0)])

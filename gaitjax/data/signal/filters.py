"""Resampling, scaling, and runs of a condition."""

from collections.abc import Sequence
from fractions import Fraction

import numpy as np

_FOLDED_ROWS = 64


def runs(condition: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
  """Returns the first and the one-past-last index of each run of true values."""
  edges = np.flatnonzero(np.diff(condition, prepend=False, append=False))
  return edges[::2], edges[1::2]


def scale_to_unit_variance(parts: Sequence[np.ndarray]) -> None:
  """Scales each channel of contiguous [row, channel] parts in place; a constant stays as it is."""
  channels = parts[0].shape[1]
  rows = sum(map(len, parts))
  # NumPy is several times faster along long lines, so many rows are folded into each.
  blocks = []
  for part in parts:
    whole = len(part) // _FOLDED_ROWS * _FOLDED_ROWS
    blocks += [part[:whole].reshape(-1, _FOLDED_ROWS * channels), part[whole:]]
  moments = np.zeros((2, channels))
  for block in blocks:
    lines = np.stack([block.sum(axis=0), np.einsum("ij,ij->j", block, block)])
    moments += lines.reshape(2, -1, channels).sum(axis=1, dtype=float) / rows
  variance = moments[1] - moments[0] ** 2
  scale = (np.where(variance > 1e-3 * moments[1] + 1e-12, variance, 1) ** -0.5).astype(np.float32)
  for block in blocks:
    block *= np.tile(scale, block.shape[1] // channels)


def resample(signal: np.ndarray, from_hz: float, to_hz: float) -> np.ndarray:
  """Resamples the first axis through a polyphase anti-alias filter."""
  import scipy.signal  # Slow to import, and most recordings need no resampling.

  ratio = Fraction(to_hz / from_hz).limit_denominator(500)
  return scipy.signal.resample_poly(signal, ratio.numerator, ratio.denominator, padtype="edge")

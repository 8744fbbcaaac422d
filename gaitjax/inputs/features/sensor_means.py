"""Balaji 2021, chapter 2: each sensor's mean force."""

import numpy as np

from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording

_DROPPED_CYCLES = 2


def extract(recording: Recording) -> np.ndarray:
  """Returns each channel's mean, without the walk's first and last two cycles."""
  strides = gait.steady_strides(recording, least_per_foot=2 * _DROPPED_CYCLES + 1)
  left = strides.where(strides.foot == 0)
  start = left.strike[_DROPPED_CYCLES]
  stop = left.next_strike[-_DROPPED_CYCLES - 1]
  return recording.values[start:stop].mean(axis=0, dtype=np.float64)

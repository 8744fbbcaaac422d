"""Borzì, Varrecchia and Olmo 2019's electronic diary: each hour's time worn, walking and frozen."""

import math

import numpy as np

from gaitjax.data.sensors.inertial import wear
from gaitjax.data.sensors.recording import Recording
from gaitjax.results import Hour

_HOUR_S = 3600


def by_hour(recording: Recording, frozen_s: np.ndarray, left_out_s: np.ndarray) -> list[Hour]:
  """Hours count from the recording's start. One of an hour or less has no diary."""
  recorded_s = recording.spans_s(np.array([segment[:2] for segment in recording.segments]))
  end_s = recorded_s[-1, 1]
  if end_s <= _HOUR_S:
    return []
  from gaitjax.data.sensors.inertial import gait  # Forces should not wait for SciPy.

  unworn_s = wear.unworn_s(recording)
  walking_s = recording.spans_s(gait.walking(recording, np.r_[frozen_s, left_out_s]).bouts)

  def minutes(spans_s: np.ndarray, hour: int) -> float:
    return float(np.diff(np.clip(spans_s, hour * _HOUR_S, (hour + 1) * _HOUR_S)).sum()) / 60

  return [
    Hour(
      hour=hour,
      worn_min=round(minutes(recorded_s, hour) - minutes(unworn_s, hour), 2) + 0.0,
      walking_min=round(minutes(walking_s, hour), 2),
      frozen_min=round(minutes(frozen_s, hour), 2),
    )
    for hour in range(math.ceil(end_s / _HOUR_S))
  ]

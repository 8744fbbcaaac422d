"""Borzì, Varrecchia and Olmo 2019's electronic diary: each hour's time worn, walking and frozen."""

import math

import numpy as np

from gaitjax.results import Hour
from gaitjax.sensors.inertial.bouts import bouts_of
from gaitjax.sensors.recording import Recording
from gaitjax.signal.filters import runs

_HOUR_S, _BLOCK_S = 3600, 10
# A sensor that moves less than this for half an hour on end lies on a table.
_RESTING_MPS2, _LEAST_UNWORN_S = 0.13, 1800


def _worn_s(recording: Recording) -> np.ndarray:
  """Returns [span, (start, end)]."""
  spans, rows = [], round(_BLOCK_S * recording.rate_hz)
  for start, stop, start_s in recording.segments:
    count = (stop - start) // rows
    blocks = recording.values[start : start + count * rows, :3].reshape(count, rows, 3)
    resting = np.array([own.std(axis=0).max() < _RESTING_MPS2 for own in blocks], bool)
    rests_s = np.c_[runs(resting)] * _BLOCK_S
    unworn_s = rests_s[rests_s[:, 1] - rests_s[:, 0] >= _LEAST_UNWORN_S]
    edges_s = np.r_[0, unworn_s.ravel(), (stop - start) / recording.rate_hz]
    spans.append(start_s + edges_s.reshape(-1, 2))
  return np.concatenate(spans)


def by_hour(recording: Recording, frozen_s: np.ndarray) -> list[Hour]:
  """Hours count from the recording's start. One of an hour or less has no diary."""
  end_s = recording.clock_s(np.array([len(recording.values)]))[0]
  if end_s <= _HOUR_S:
    return []
  worn_s = _worn_s(recording)
  walking_s = recording.clock_s(np.reshape(bouts_of(recording), (-1, 2)) - [0, 1])

  def minutes(spans_s: np.ndarray, hour: int) -> float:
    inside_s = np.clip(spans_s, hour * _HOUR_S, (hour + 1) * _HOUR_S)
    return round(float(np.diff(inside_s).sum()) / 60, 2)

  return [
    Hour(
      hour=hour,
      worn_min=minutes(worn_s, hour),
      walking_min=minutes(walking_s, hour),
      frozen_min=minutes(frozen_s, hour),
    )
    for hour in range(math.ceil(end_s / _HOUR_S))
  ]

"""Recordings that share a stretch of signal, as a cropped copy does with its original.

The heights of a few peaks in a row make a key, so that no recording is held against all others.
"""

import collections
import itertools
from collections.abc import Sequence

import numpy as np

from gaitjax.io import threads
from gaitjax.sensors.kind import SensorKind
from gaitjax.sensors.recording import Recording

_SMOOTHED_ROWS = 9
_PEAK_REACH_ROWS = 20
_PEAKS_A_KEY = 5
# A key that more recordings have than this belongs to a flat or a made-up signal.
_MOST_SHARING = 8
_LEAST_KEYS = 2
_LEAST_ROWS = 300
_LEAST_CORRELATION = 0.995


def _smooth(sensor: SensorKind, recording: Recording) -> np.ndarray:
  trace = sensor.trace(recording).astype(float)
  return np.convolve(trace, np.ones(_SMOOTHED_ROWS) / _SMOOTHED_ROWS, "same")


def _keys(sensor: SensorKind, recording: Recording) -> dict[bytes, int]:
  """Returns the row at which each key begins."""
  trace = _smooth(sensor, recording)
  peaks = np.flatnonzero((trace[1:-1] > trace[:-2]) & (trace[1:-1] >= trace[2:])) + 1
  reach = np.arange(-_PEAK_REACH_ROWS, _PEAK_REACH_ROWS + 1, 2)
  around = (peaks[:, None] + reach).clip(0, len(trace) - 1)
  peaks = peaks[trace[peaks] >= trace[around].max(axis=1, initial=-np.inf)]
  if len(peaks) < _PEAKS_A_KEY:
    return {}
  heights = np.rint(trace[peaks]).astype(np.int32)
  keys = np.lib.stride_tricks.sliding_window_view(heights, _PEAKS_A_KEY)
  lively = np.flatnonzero(np.ptp(keys, axis=1) > 3)
  return {keys[at].tobytes(): int(peaks[at]) for at in lively}


def pairs(
  sensor: SensorKind, recordings: Sequence[Recording], people: Sequence[str]
) -> list[tuple[int, int]]:
  """Returns the indices of the recordings of different people that overlap."""
  places = collections.defaultdict(list)
  keys_of_each = threads.in_order(lambda recording: _keys(sensor, recording), recordings)
  for index, keys in enumerate(keys_of_each):
    for key, row in keys.items():
      places[key].append((index, row))
  shifts_of_pair = collections.defaultdict(list)
  for sharing in places.values():
    if len(sharing) > _MOST_SHARING:
      continue
    for (first, first_row), (second, second_row) in itertools.combinations(sharing, 2):
      if people[first] != people[second]:
        shifts_of_pair[first, second].append(first_row - second_row)
  return [
    (first, second)
    for (first, second), shifts in sorted(shifts_of_pair.items())
    if len(shifts) >= _LEAST_KEYS
    and _is_alike(_smooth(sensor, recordings[first]), _smooth(sensor, recordings[second]), shifts)
  ]


def _is_alike(first: np.ndarray, second: np.ndarray, shifts: list[int]) -> bool:
  shift = collections.Counter(shifts).most_common(1)[0][0]
  first = first[max(shift, 0) :]
  second = second[max(-shift, 0) :]
  inside = slice(_SMOOTHED_ROWS, min(len(first), len(second)) - _SMOOTHED_ROWS)
  if inside.stop - inside.start < _LEAST_ROWS:
    return False
  return bool(np.corrcoef(first[inside], second[inside])[0, 1] > _LEAST_CORRELATION)

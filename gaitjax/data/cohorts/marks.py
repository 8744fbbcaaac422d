"""Marks by which a signal is known again after it was cropped, resampled or put in another unit.

A mark is a hash of about two seconds of the smoothed signal: of the times between eight turning
points, and of the ratios between their heights. No two steps are alike to that precision. A set of
marks has no order and no names, and the signal cannot be rebuilt from it.
"""

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Iterable, Iterator, Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from gaitjax.data.io import threads
from gaitjax.data.sensors.kind import SensorKind
from gaitjax.data.sensors.recording import Recording, found_once

# Stored models hold marks, so a change to any of these needs a new format version.
_SMOOTHING_S = 0.08
_TURNING_POINTS = 8
_COARSEST_INTERVAL_S = 1 / 64
_COARSEST_LOG_RATIO = 1 / 8
_FINEST_SHARE = 1 / 256
_STEP_PER_IRREGULARITY = 0.6
# A sensor at rest flickers in few ways, so its marks would be anybody's.
_LEAST_SWING_SHARE = 0.002
_HASH_FACTORS = np.frombuffer(hashlib.shake_128(b"gaitjax marks").digest(8 * 13), "<i8") | 1

# A copy's noise may round a value to the other side, so the most doubtful are tried both ways.
_DOUBTFUL_VALUES = 5
# A few marks may agree by chance. So many must agree among so many in a row; a quarter of them, if
# a recording is too short for that, but never one alone.
_LEAST_AGREEING = 4
_IN_A_ROW = 16


def of(sensor: SensorKind, recordings: Iterable[Recording]) -> np.ndarray:
  """Returns the sorted marks of some recordings."""
  by_recording = threads.in_order(_marks_for(sensor), recordings)
  return united(by_recording)


def united(sets: Iterable[np.ndarray]) -> np.ndarray:
  """`np.unique` hashes large integers, which is a hundred times slower than sorting them."""
  marks = np.sort(np.concatenate([np.empty(0, np.int64), *sets]))
  is_first = np.ones(len(marks), bool)
  is_first[1:] = marks[1:] != marks[:-1]
  return marks[is_first]


def shares_a_stretch(sensor: SensorKind, recording: Recording, known: np.ndarray) -> bool:
  """Whether any part of a recording is among those that the sorted marks are `known` from."""
  if not len(known):
    return False
  for tried in _spellings(sensor, recording):
    is_known = known.take(np.searchsorted(known, tried), mode="clip") == tried
    if _are_enough(np.nonzero(is_known)[0], tried[is_known], len(tried)):
      return True
  return False


def overlapping(sensor: SensorKind, recordings: Sequence[Recording]) -> list[tuple[int, int]]:
  """Returns the pairs of recordings that share a stretch, by their indices."""
  by_recording = list(threads.in_order(_marks_for(sensor), recordings))
  every = np.concatenate([np.empty(0, np.int64), *by_recording])
  order = np.argsort(every, kind="stable")
  known = every[order]
  if not len(known):
    return []
  owners = np.repeat(np.arange(len(recordings)), list(map(len, by_recording)))[order]

  def pairs_of(index: int) -> set[tuple[int, int]]:
    pairs = set()
    for tried in _spellings(sensor, recordings[index]):
      # A mark's first owner stands for all, which still joins every copy to its original.
      place = np.minimum(np.searchsorted(known, tried), len(known) - 1)
      owner = np.where(known[place] == tried, owners[place], index)
      for other in np.unique(owner[owner != index]).tolist():
        if _are_enough(np.nonzero(owner == other)[0], tried[owner == other], len(tried)):
          pairs.add((min(index, other), max(index, other)))
    return pairs

  return sorted(set().union(*threads.in_order(pairs_of, range(len(recordings)))))


def _are_enough(places: np.ndarray, agreeing: np.ndarray, count: int) -> bool:
  """Takes the marks that agree, and their places among `count`. One that repeats counts once."""
  least = int(np.clip(count // 4, 2, _LEAST_AGREEING))
  places = np.unique(places[np.unique(agreeing, return_index=True)[1]])
  if len(places) < least:
    return False
  return bool((np.ptp(sliding_window_view(places, least), axis=1) < _IN_A_ROW).any())


@functools.cache
def _marks_for(sensor: SensorKind) -> Callable[[Recording], np.ndarray]:
  """The audit and the stored model both ask for a recording's marks."""
  return found_once(functools.partial(_marks, sensor))


def _marks(sensor: SensorKind, recording: Recording) -> np.ndarray:
  """A copy that keeps every other row has other noise, so both such copies are marked too."""
  rate_hz = recording.rate_hz
  has_its_files_rows = round(recording.source_rate_hz) == rate_hz
  values = []
  for trace in _traces(sensor, recording):
    values.append(_values(trace, rate_hz))
    if has_its_files_rows:
      values += [_values(trace[first::2], rate_hz / 2) for first in (0, 1)]
  return united(_hashed(np.rint(part)) for part in values)


def _spellings(sensor: SensorKind, recording: Recording) -> Iterator[np.ndarray]:
  """Yields [mark, spelling] for each part: every mark that its original may have had."""
  for trace in _traces(sensor, recording):
    values = _values(trace, recording.rate_hz)
    errors = values - np.rint(values)
    spellings = _hashed(np.rint(values))[:, None]
    rows = np.arange(len(values))
    for doubtful in np.argsort(-np.abs(errors), axis=1).T[:_DOUBTFUL_VALUES]:
      change = np.where(errors[rows, doubtful] > 0, 1, -1) * _HASH_FACTORS[doubtful]
      spellings = np.hstack([spellings, spellings + change[:, None]])
    yield spellings


def _hashed(rounded: np.ndarray) -> np.ndarray:
  """The products wrap round at 64 bits."""
  return np.asarray(rounded.astype(np.int64) @ _HASH_FACTORS)


def _traces(sensor: SensorKind, recording: Recording) -> Iterator[np.ndarray]:
  """Yields one for each hour, or stretch between gaps."""
  recording = recording.original
  for start, stop, _ in recording.segments:
    for block in recording.blocks(start, stop):
      yield sensor.trace(dataclasses.replace(recording, values=block)).astype(float)


def _values(trace: np.ndarray, rate_hz: float) -> np.ndarray:
  """Returns the [mark, value] numbers that are rounded and hashed."""
  rows, heights = _turning_points(trace, _SMOOTHING_S * rate_hz)
  if len(rows) < _TURNING_POINTS:
    return np.empty((0, len(_HASH_FACTORS)))
  swings = np.maximum(np.abs(np.diff(heights)), 1e-30)
  intervals_s = sliding_window_view(np.diff(rows) / rate_hz, _TURNING_POINTS - 1)
  log_ratios = sliding_window_view(np.diff(np.log(swings)), _TURNING_POINTS - 2)
  values = np.c_[
    _in_steps(intervals_s, _COARSEST_INTERVAL_S), _in_steps(log_ratios, _COARSEST_LOG_RATIO)
  ]
  count = len(values)
  begins_at_a_peak = heights[:count] > heights[1 : count + 1]
  usual_swing = np.median(sliding_window_view(swings, _TURNING_POINTS - 1), axis=1)
  is_moving = usual_swing > _LEAST_SWING_SHARE * np.abs(heights[:count])
  return np.asarray(values[begins_at_a_peak & is_moving & np.isfinite(values).all(axis=1)])


def _turning_points(trace: np.ndarray, spread_rows: float) -> tuple[np.ndarray, np.ndarray]:
  """Returns the smoothed trace's peaks and troughs: their places between rows, and heights."""
  reach = int(np.ceil(3.5 * spread_rows))
  if len(trace) < 2 * reach + 3:
    return np.empty(0), np.empty(0)
  bell = np.exp(-0.5 * (np.arange(-reach, reach + 1) / spread_rows) ** 2)
  bell -= bell[0]
  smooth = np.convolve(trace, bell / bell.sum(), "valid")
  slopes = np.diff(smooth)
  before = np.flatnonzero((slopes[:-1] > 0) != (slopes[1:] > 0))
  # The vertex of the parabola through three rows, as a distance from the middle one.
  shift = slopes[before] / (slopes[before] - slopes[before + 1]) - 0.5
  heights = smooth[before + 1] + shift * (smooth[before + 2] - smooth[before]) / 4
  return before + shift, heights


def _in_steps(values: np.ndarray, coarsest: float) -> np.ndarray:
  """Divides [mark, value] by a step that is finer the more evenly the person walks.

  Two even walkers differ in less than two uneven ones. With no unevenness at all, a row is NaN.
  """
  to_next_step = np.abs(values[:, 2:] - values[:, :-2]).mean(axis=1)
  to_next_stride = np.abs(values[:, 4:] - values[:, :-4]).mean(axis=1)
  wanted = _STEP_PER_IRREGULARITY * np.minimum(to_next_step, to_next_stride)
  wanted[wanted < _FINEST_SHARE * coarsest] = np.nan
  step = np.minimum(2 ** np.rint(np.log2(wanted)), coarsest)
  return np.asarray(values / step[:, None])

"""Gait parameters from a sensor at the waist: steps are the peaks of the vertical acceleration."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import scipy.ndimage
import scipy.signal

from gaitjax.data.sensors.doubts import DoubtKind
from gaitjax.data.sensors.inertial.bouts import bouts_of
from gaitjax.data.sensors.inertial.channels import USUAL_PLACEMENT
from gaitjax.data.sensors.recording import BLOCK_ROWS, Recording
from gaitjax.data.signal.events import variability_percent

_STEP_RANGE_S = (0.3, 0.9)
# A slower step is as long as others' strides, so it counts only where nothing shorter repeats.
_SLOWEST_STEP_S = 1.6
_LEAST_SHARE_OF_SLOW = 0.2
# Anything quicker is running or trembling.
_MOST_CADENCE_PER_MIN = 160
_LEAST_BOUT_S = 2.0
# Shares of a bout's usual step time.
_BLUR = 0.15
_LEAST_APART = 0.6
_STEADY_TOLERANCE = 0.25
_LEAST_STRIDES = 4


class Steps(NamedTuple):
  """When each step begins, how long it lasts, and how long with the next; NaN at a bout's end."""

  time_s: np.ndarray
  step_s: np.ndarray
  stride_s: np.ndarray


class Walking(NamedTuple):
  """The [bout, (start, stop)] rows of walking, and its steps if the sensor is at the waist."""

  bouts: np.ndarray
  steps: Steps


def parameters(recording: Recording, frozen_s: np.ndarray) -> dict[str, float]:
  """Another placement than the waist, or no walking, gives nothing. Nor does a doubted rate."""
  if any(doubt.kind == DoubtKind.WRONG_RATE for doubt in recording.faults):
    return {}
  bouts, steps = walking(recording, frozen_s)
  if not (_is_at_the_waist(recording) and len(bouts)):
    return {}
  return {
    "walking_s": round(float(np.diff(bouts).sum()) / recording.rate_hz, 2),
    "walking_bouts": len(bouts),
    **timing(steps.step_s, steps.stride_s[~np.isnan(steps.stride_s)]),
  }


def walking(recording: Recording, frozen_s: np.ndarray) -> Walking:
  """Returns the walking between the [episode, (start, end)] times of freezes."""
  bouts = []
  tables = [np.empty((0, 3))]
  for start, stop in _between(recording, frozen_s):
    steps = _steps(recording, start, stop) if _is_at_the_waist(recording) else tables[0]
    if not len(steps) or 60 / np.median(steps[:, 1]) <= _MOST_CADENCE_PER_MIN:
      bouts.append((start, stop))
      tables.append(steps)
  return Walking(np.array(bouts, int).reshape(-1, 2), Steps(*np.concatenate(tables).T))


def _between(recording: Recording, frozen_s: np.ndarray) -> Iterator[list[int]]:
  frozen = recording.rows_at(frozen_s[np.argsort(frozen_s[:, 0])])
  free = np.c_[np.r_[0, np.maximum.accumulate(frozen[:, 1])], np.r_[frozen[:, 0], np.inf]]
  for start, stop in bouts_of(recording):
    parts = free.clip(start, stop).astype(int)
    yield from parts[np.diff(parts)[:, 0] >= _LEAST_BOUT_S * recording.rate_hz].tolist()


def _steps(recording: Recording, start: int, stop: int) -> np.ndarray:
  """Returns a bout's [step, field] table of `Steps`."""
  tables = [np.empty((0, 3))]
  # Hours on a treadmill are taken in equal parts, which fit in memory.
  edges = np.linspace(start, stop, 2 + (stop - start) // BLOCK_ROWS).astype(int)
  for first, last in itertools.pairwise(edges):
    times_s = steps_s(recording.rows(first, last)[:, 0], recording.rate_hz)
    if len(times_s) > 1:
      stride_s = np.append(times_s[2:] - times_s[:-2], np.nan)
      tables.append(np.c_[times_s[:-1] + recording.clock_s(first), np.diff(times_s), stride_s])
  return np.concatenate(tables)


def _is_at_the_waist(recording: Recording) -> bool:
  return recording.facts.get("placement", USUAL_PLACEMENT) == USUAL_PLACEMENT


def _usual_step_rows(vertical: np.ndarray, rate_hz: float) -> int:
  """The autocorrelation fades with the lag, so a step outranks a stride."""
  low, high = (round(step_s * rate_hz) for step_s in _STEP_RANGE_S)
  smooth = scipy.ndimage.gaussian_filter1d(vertical - vertical.mean(), 0.04 * rate_hz)
  autocorrelation = scipy.signal.correlate(smooth, smooth)[len(smooth) - 1 :]
  usual = low + int(autocorrelation[low : high + 1].argmax())
  slow = high + int(autocorrelation[high : round(_SLOWEST_STEP_S * rate_hz)].argmax())
  # At the range's end, the usual step is only the flank of a slower one.
  is_slow = usual == high or autocorrelation[usual] < _LEAST_SHARE_OF_SLOW * autocorrelation[slow]
  return slow if is_slow else usual


def steps_s(vertical: np.ndarray, rate_hz: float) -> np.ndarray:
  """Returns the time of each step of one walking bout, between samples."""
  upwards = vertical.astype(float) * (-1 if vertical.mean() < 0 else 1)
  rows = _usual_step_rows(upwards, rate_hz)
  smooth = scipy.ndimage.gaussian_filter1d(upwards, _BLUR * rows)
  at = scipy.signal.find_peaks(smooth, distance=_LEAST_APART * rows, prominence=smooth.std() / 2)[0]
  before = smooth[at - 1]
  peak = smooth[at]
  after = smooth[at + 1]
  return np.asarray(at + (before - after) / (2 * (before - 2 * peak + after) - 1e-12)) / rate_hz


def _steady(times_s: np.ndarray) -> np.ndarray:
  return np.asarray(times_s[np.abs(times_s / np.median(times_s) - 1) <= _STEADY_TOLERANCE])


def timing(step_s: np.ndarray, stride_s: np.ndarray) -> dict[str, float]:
  """Returns medians over all the steps and strides; nothing if too few are steady."""
  if len(stride_s) < _LEAST_STRIDES:
    return {}
  step_s = _steady(step_s)
  stride_s = _steady(stride_s)
  if min(len(step_s), len(stride_s)) < _LEAST_STRIDES:
    return {}
  if 120 / np.median(stride_s) > _MOST_CADENCE_PER_MIN:
    return {}
  return {
    "stride_s": float(np.median(stride_s)),
    "step_s": float(np.median(step_s)),
    "cadence_per_min": float(120 / np.median(stride_s)),
    "stride_variability_percent": variability_percent(stride_s),
    "step_variability_percent": variability_percent(step_s),
  }

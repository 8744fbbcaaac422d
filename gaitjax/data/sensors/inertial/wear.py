"""When a sensor is not worn."""

from collections.abc import Callable

import numpy as np

from gaitjax.data.sensors import pieces
from gaitjax.data.sensors.inertial.channels import MOMENT_S
from gaitjax.data.sensors.recording import Recording, found_once
from gaitjax.data.signal.filters import runs

# A sensor that moves less than this for half an hour on end lies on a table.
_RESTING_MPS2 = 0.13
_RESTING_BLOCK_S = 10
_LEAST_RESTING_S = 1800
# So does one that is stiller yet, and far from upright.
_LAID_DOWN_MPS2 = 0.05
_MOST_UPRIGHT = 0.7
_LEAST_LAID_DOWN_S = 10
# In the middle of a recording that is longer than a test, that may be a sleeper too.
_LONGEST_TEST_S = 3600
_AT_AN_END_S = 5


@found_once
def unworn(recording: Recording) -> np.ndarray:
  """Returns the [span, (start, stop)] rows in which the sensor was not worn. None crosses a gap."""
  resting = pieces.find_spans(recording, _resting)
  laid_down = pieces.find_spans(recording, _laid_down)
  begin_s = recording.segments[0].start_s
  end_s = recording.clock_s(len(recording.values))
  starts_s, ends_s = recording.spans_s(laid_down).T
  is_at_an_end = (starts_s < begin_s + _AT_AN_END_S) | (ends_s > end_s - _AT_AN_END_S)
  is_no_sleep = is_at_an_end | (end_s <= _LONGEST_TEST_S)
  spans = np.r_[
    resting[np.diff(resting)[:, 0] >= _LEAST_RESTING_S * recording.rate_hz],
    laid_down[(np.diff(laid_down)[:, 0] >= _LEAST_LAID_DOWN_S * recording.rate_hz) & is_no_sleep],
  ]
  starts, stops = np.sort(spans, axis=0).T
  overlaps = np.flatnonzero(starts[1:] < stops[:-1])
  return np.c_[np.delete(starts, overlaps + 1), np.delete(stops, overlaps)]


def unworn_s(recording: Recording) -> np.ndarray:
  return recording.spans_s(unworn(recording))


def notes(recording: Recording) -> list[str]:
  spans_s = unworn_s(recording)
  if not len(spans_s):
    return []
  return [
    f"it lies motionless for {np.diff(spans_s).sum():.0f} s, first at {spans_s[0, 0]:.0f} s, "
    "as when it is not worn; percentages are of the time worn"
  ]


def _resting(recording: Recording) -> np.ndarray:
  def holds(blocks: np.ndarray) -> np.ndarray:
    return np.asarray(blocks.std(axis=2).max(axis=0) < _RESTING_MPS2)

  return _where(recording, _RESTING_BLOCK_S, holds)


def _laid_down(recording: Recording) -> np.ndarray:
  def holds(blocks: np.ndarray) -> np.ndarray:
    gravity = blocks.mean(axis=2)
    size = np.linalg.norm(gravity, axis=0)
    is_flat = (np.abs(gravity[0]) < _MOST_UPRIGHT * size) & (size > 5)
    return np.asarray(is_flat & (blocks.std(axis=2).max(axis=0) < _LAID_DOWN_MPS2))

  return _where(recording, MOMENT_S, holds)


def _where(
  recording: Recording, block_s: float, holds: Callable[[np.ndarray], np.ndarray]
) -> np.ndarray:
  """Returns the [span, (start, stop)] rows of the [axis, block, row] blocks that pass a test."""
  rows = round(block_s * recording.rate_hz)
  spans = []
  for start, stop, _ in recording.segments:
    count = (stop - start) // rows
    axes = np.ascontiguousarray(recording.values[start : start + count * rows, :3].T)
    spans.append(start + np.c_[runs(holds(axes.reshape(3, count, rows)))] * rows)
  return np.concatenate(spans)

"""The stretches of a recording whose movement is unlike all that a detector was trained on.

A ride between two walks hardly moves the mean of the whole, so each ten seconds are judged alone.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import scipy.ndimage

from gaitjax.data.sensors.inertial.bouts import bouts_of
from gaitjax.data.sensors.inertial.channels import FREEZE_WINDOW_S
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.filters import runs
from gaitjax.methods.checks import lab_profiles, movement, tremor

# Leaving out a true freeze is worse than scoring a ride, so nearly all of a lab's blocks pass.
_PASSING = 0.995
_LEAST_BLOCKS = 2
_BRIDGED_BLOCKS = 2


def fit(recordings: Sequence[Recording], people: np.ndarray, labs: np.ndarray) -> list[Any]:
  """Returns a profile of each lab's blocks."""
  traits = [movement.blocks_of(recording).traits for recording in recordings]
  in_motion = [blocks[~np.isnan(blocks[:, 0])] for blocks in traits]
  return lab_profiles.fit(in_motion, people, labs, _PASSING)


def unlike(profiles: Sequence[Mapping[str, Any]], recording: Recording) -> np.ndarray:
  """Returns the [span, (start, stop)] rows of a tremor, or unlike every lab's; split at gaps."""
  if not profiles:
    return np.empty((0, 2), int)
  is_unlike = lab_profiles.unlike_all(profiles, movement.blocks_of(recording).traits)
  lasting = scipy.ndimage.binary_opening(is_unlike, np.ones(_LEAST_BLOCKS))
  bridged = lasting | scipy.ndimage.binary_closing(lasting, np.ones(_BRIDGED_BLOCKS + 1))
  spans = _united(np.r_[np.c_[runs(bridged)] * movement.BLOCK_ROWS, tremor.spans(recording)])
  parts = np.concatenate([spans.clip(start, stop) for start, stop, _ in recording.segments])
  return parts[parts[:, 0] < parts[:, 1]]


def _united(spans: np.ndarray) -> np.ndarray:
  starts, stops = np.sort(spans, axis=0).T
  is_apart = starts[1:] > stops[:-1]
  return np.c_[np.r_[starts[:1], starts[1:][is_apart]], np.r_[stops[:-1][is_apart], stops[-1:]]]


def leaves_walking(recording: Recording, spans: np.ndarray) -> bool:
  """If not, there is nothing familiar to score, and the recording itself is in doubt."""
  inside = [np.diff(bouts_of(recording).clip(start, stop)).sum() for start, stop in spans]
  outside_rows = np.diff(bouts_of(recording)).sum() - sum(inside)
  return bool(outside_rows >= FREEZE_WINDOW_S * recording.rate_hz)

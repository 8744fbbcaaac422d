"""What the freezing detectors check of a worn sensor's movement, an hour at a time."""

from typing import NamedTuple

import numpy as np

from gaitjax.data.io import threads
from gaitjax.data.sensors.doubts import DoubtKind, fault
from gaitjax.data.sensors.inertial.channels import MOMENT_ROWS, WINDOW_MOMENTS
from gaitjax.data.sensors.recording import Recording, found_once
from gaitjax.errors import GaitjaxError
from gaitjax.inputs.features import motion
from gaitjax.tasks import windows

NEVER_WALKS = fault(
  DoubtKind.LITTLE_WALKING,
  "it moves but never walks steadily, as in a hand or a vehicle; that looks like a freeze",
)
# The activity above which a moment is clearly in motion.
_CLEAR_MOTION_MPS2 = 0.4
_STILL_MPS2 = 0.2
_BLOCK_MOMENTS = 20
BLOCK_ROWS = _BLOCK_MOMENTS * MOMENT_ROWS
_RESTLESS_SHARE = 0.9
# Every trial of the lumbar set, the turning set and Daphnet gets above this stride regularity.
_LEAST_REGULARITY = 0.5
_MINUTE_ROWS = 120 * MOMENT_ROWS
_SPECTRUM_FAMILIES = ("bands", "likeness", "level", "tilting")


def lacks_strides(recording: Recording) -> bool:
  """Whether there is movement, but no minute of it has a few strides that are alike."""
  uncut = windows.uncut(recording)
  has_moved = False
  for first in range(0, len(uncut.values) - MOMENT_ROWS + 1, _MINUTE_ROWS):
    minute = uncut.rows(first, first + _MINUTE_ROWS)[:, :3]
    moving = _moving(minute)
    if moving.sum() >= WINDOW_MOMENTS:
      has_moved = True
      regularity = motion.of_stretch(minute, ["likeness"])[moving].mean(axis=1)
      if np.percentile(regularity, 95) > _LEAST_REGULARITY:
        return False
  return has_moved


def is_restless(recording: Recording) -> bool:
  return bool((_activity_mps2(recording) > _CLEAR_MOTION_MPS2).mean() > _RESTLESS_SHARE)


def usual_size(recording: Recording) -> np.ndarray:
  """Returns one trait: the log of its movement's usual size, whichever way the sensor sits."""
  activity_mps2 = _activity_mps2(recording)
  in_motion_mps2 = activity_mps2[activity_mps2 > _CLEAR_MOTION_MPS2]
  _require_movement(recording, len(in_motion_mps2))
  return np.log(np.median(in_motion_mps2))[None, None]


class Blocks(NamedTuple):
  """The spectrum, stride regularity and tilt rate of each ten seconds.

  Attributes:
    traits: The [block, feature] means of the moments that are not still; NaN if most are.
    sums: The same summed over the moments in clear motion, of which there are `counts`.
  """

  traits: np.ndarray
  sums: np.ndarray
  counts: np.ndarray


@found_once
def blocks_of(recording: Recording) -> Blocks:
  hours = threads.in_order(_blocks, windows.uncut(recording).blocks(), ahead=1)
  return Blocks(*map(np.concatenate, zip(*hours, strict=True)))


def _blocks(hour: np.ndarray) -> Blocks:
  activity_mps2 = motion.activity_mps2(hour)
  features = np.zeros((len(activity_mps2), sum(map(motion.width, _SPECTRUM_FAMILIES))))
  if (activity_mps2 > _STILL_MPS2).any():
    features[:] = motion.of_stretch(hour[:, :3], _SPECTRUM_FAMILIES)
  firsts = np.arange(0, len(features), _BLOCK_MOMENTS)

  def summed_above(least_mps2: float) -> tuple[np.ndarray, np.ndarray]:
    counted = (activity_mps2 > least_mps2)[:, None] * 1.0
    return np.add.reduceat(features * counted, firsts), np.add.reduceat(counted, firsts)

  sums, counts = summed_above(_STILL_MPS2)
  traits = sums / np.where(counts > _BLOCK_MOMENTS / 2, counts, np.nan)
  return Blocks(traits, *summed_above(_CLEAR_MOTION_MPS2))


def mean_spectrum(recording: Recording) -> np.ndarray:
  """Returns the traits of all its movement."""
  blocks = blocks_of(recording)
  _require_movement(recording, blocks.counts.sum())
  return np.asarray(blocks.sums.sum(axis=0, keepdims=True) / blocks.counts.sum())


def _activity_mps2(recording: Recording) -> np.ndarray:
  return np.concatenate(list(map(motion.activity_mps2, windows.uncut(recording).blocks())))


def _moving(values: np.ndarray) -> np.ndarray:
  return motion.activity_mps2(values) > _CLEAR_MOTION_MPS2


def _require_movement(recording: Recording, moments: int) -> None:
  if moments < WINDOW_MOMENTS:
    raise GaitjaxError(f"{recording.name}: moves too little to be described.")

"""What the freezing detectors check of a worn sensor's movement, an hour at a time."""

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.features import motion
from gaitjax.io import threads
from gaitjax.sensors.doubts import DoubtKind, fault
from gaitjax.sensors.inertial.channels import MOMENT_ROWS, WINDOW_MOMENTS
from gaitjax.sensors.recording import Recording
from gaitjax.tasks import windows

NEVER_WALKS = fault(
  DoubtKind.LITTLE_WALKING,
  "it moves but never walks steadily, as in a hand or a vehicle; that looks like a freeze",
)
# The activity above which a moment is clearly in motion.
_CLEAR_MOTION_MPS2 = 0.4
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


def mean_spectrum(recording: Recording) -> np.ndarray:
  """Returns the traits of its movement: the mean spectrum, stride regularity and tilt rate."""

  def sums(hour: np.ndarray) -> tuple[np.ndarray | float, int]:
    moving = _moving(hour)
    if not moving.any():
      return 0.0, 0
    features = motion.of_stretch(hour[:, :3], _SPECTRUM_FAMILIES)
    return features[moving].sum(axis=0, dtype=float), int(moving.sum())

  hours = list(threads.in_order(sums, windows.uncut(recording).blocks(), ahead=1))
  count = sum(count for _, count in hours)
  _require_movement(recording, count)
  return np.asarray(sum(total for total, _ in hours))[None] / count


def _activity_mps2(recording: Recording) -> np.ndarray:
  return np.concatenate(list(map(motion.activity_mps2, windows.uncut(recording).blocks())))


def _moving(values: np.ndarray) -> np.ndarray:
  return motion.activity_mps2(values) > _CLEAR_MOTION_MPS2


def _require_movement(recording: Recording, moments: int) -> None:
  if moments < WINDOW_MOMENTS:
    raise GaitjaxError(f"{recording.name}: moves too little to be described.")

"""Puts voluntary stops and rides, made of healthy people's real movement, into real walks.

A walking test has no stop in which the hands are busy, so a detector would take one for a freeze.
Noise laid over standing does not teach it otherwise.
"""

import numpy as np
import scipy.ndimage
from scipy.spatial.transform import Rotation

from gaitjax.data.sensors.inertial.channels import MOMENT_ROWS, MOMENT_S
from gaitjax.inputs.features import motion, movements
from gaitjax.inputs.features.movements import Movements
from gaitjax.inputs.features.variations import between, ramp, smooth_noise, standing

# A pause begins at least 2 s from a freeze, and next to some movement.
_CLEAR_MOMENTS = 4
_MOVING_MPS2 = 0.25
_WALK_S = (2.5, 10.0)
_LEAST_WALK_MOMENTS = 4
_WALKING_MOMENTS = 60
# So many walks go on to the recording's own last step, since a cut is no real way of stopping.
_UNCUT_SHARE = 0.3
_RIDE_SHARE = 0.25
_STEPPING_SHARE = 0.4
_STEP_EVERY_ROWS = 300
_SECOND_ROWS = 2 * MOMENT_ROWS


def put_into(
  values: np.ndarray, is_free: np.ndarray, real: Movements, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
  """Returns walks with pauses between them, and for each moment the one that it came from.

  Args:
    values: The [row, axis] accelerations of a stretch with no gap, in whole moments.
    is_free: Which of its moments are known not to be frozen. A pause counts as such a moment.
    real: They have some chores.
    rng: Decides everything.
  """
  is_clear = scipy.ndimage.minimum_filter1d(is_free, 2 * _CLEAR_MOMENTS + 1)
  places = np.flatnonzero(is_clear & (motion.activity_mps2(values) > _MOVING_MPS2))
  if len(places) <= _LEAST_WALK_MOMENTS:
    return values, np.arange(len(is_free))
  by_moment = values.reshape(-1, MOMENT_ROWS, 3)
  parts: list[np.ndarray] = []
  origins = []
  for moments in _walks(places, rng):
    walk = by_moment[moments].reshape(-1, 3)
    if parts:
      parts.append(_pause(parts[-1], walk, real, rng))
      origins.append(np.full(len(parts[-1]) // MOMENT_ROWS, moments[0]))
    parts.append(walk)
    origins.append(moments)
  return np.concatenate(parts, dtype=np.float32), np.concatenate(origins)


def _walks(places: np.ndarray, rng: np.random.Generator) -> list[np.ndarray]:
  """Returns each walk's moments. They go through the recording, and then begin it again."""
  cuts = places[places <= places[-1] - _LEAST_WALK_MOMENTS]
  walks: list[np.ndarray] = []
  first = places[0]
  while len(walks) < 2 or sum(map(len, walks)) < _WALKING_MOMENTS:
    later = cuts[cuts >= first + round(rng.uniform(*_WALK_S) / MOMENT_S)]
    if len(later) and rng.uniform() > _UNCUT_SHARE:
      walks.append(np.arange(first, later[0]))
      first = later[0]
    else:
      walks.append(np.arange(first, places[-1] + 1))
      first = places[0]
  return walks


def _pause(
  before: np.ndarray, after: np.ndarray, real: Movements, rng: np.random.Generator
) -> np.ndarray:
  """Takes the walks on its two sides."""
  if real.rides and rng.uniform() < _RIDE_SHARE:
    movement = movements.ride(real, rng)
  else:
    movement = movements.chore(real, rng)
    if rng.uniform() < _STEPPING_SHARE:
      movement += _single_steps(before, len(movement), rng)
  rows = len(movement)
  gravity_before = before[-_SECOND_ROWS:].mean(axis=0)
  gravity_after = after[:_SECOND_ROWS].mean(axis=0)
  gravity = gravity_before + ramp(rows)[:, None] * (gravity_after - gravity_before)
  sway_rad = between(rng, 0.007, 0.2) * smooth_noise(rng, (rows, 3), between(rng, 30, 150))
  pause = Rotation.from_rotvec(sway_rad).apply(gravity) + movement
  pause += 0.5 * standing(rng, rows)[:, :3]
  # The steps die away, and come back, as in a real stop.
  away, back = rng.integers(10, _SECOND_ROWS, size=2)
  pause[:away] += (before[::-1][:away] - pause[:away]) * ramp(away)[::-1, None]
  pause[-back:] += (after[:back][::-1] - pause[-back:]) * ramp(back)[:, None]
  return np.asarray(pause)


def _single_steps(walk: np.ndarray, rows: int, rng: np.random.Generator) -> np.ndarray:
  """Someone who is busy still shifts their feet now and then."""
  quick = walk - motion.slow_part(walk.T).T
  steps = np.zeros((rows, 3))
  for _ in range(rng.poisson(rows / _STEP_EVERY_ROWS)):
    length = rng.integers(60, 180)
    source = rng.integers(len(walk) - length)
    place = rng.integers(rows - length)
    fade = np.hanning(length)[:, None] * between(rng, 0.2, 0.8)
    steps[place : place + length] += fade * quick[source : source + length]
  return steps

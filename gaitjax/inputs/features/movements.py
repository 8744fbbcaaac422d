"""Healthy people's real movement without steps, from which pauses are made."""

from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage
from scipy.spatial.transform import Rotation

from gaitjax.data.sensors.inertial.channels import (
  FREEZE_WINDOW_S,
  INERTIAL_RATE_HZ,
  MOMENT_ROWS,
  MOMENT_S,
)
from gaitjax.data.signal.filters import runs
from gaitjax.data.signal.inertial import walking_bouts
from gaitjax.inputs.features import motion
from gaitjax.inputs.features.variations import between, ramp, smooth_noise

_ACTIVE_MPS2 = 0.1
_LEAST_CHORE_MOMENTS = 3
_LEAST_RIDE_MOMENTS = 16
# A blur of this width takes out what is quicker than about 3 Hz. A vehicle shakes mostly so.
_BUZZ_ROWS = 6
_LEAST_BUZZ_SHARE = 0.65
_JOIN_ROWS = 10
_SEATED_SHARE = 0.7


class Movements(NamedTuple):
  """Pieces of [row, axis] accelerations with no walking in them, and no gravity."""

  chores: list[np.ndarray]
  rides: list[np.ndarray]


class _Ranges(NamedTuple):
  length_s: tuple[float, float]
  speed: tuple[float, float]
  size_mps2: tuple[float, float]


# The hands move the trunk less than sitting down or bending does, and more quickly.
_CHORE = _Ranges(length_s=(2, 20), speed=(1, 3), size_mps2=(0.04, 0.9))
_RIDE = _Ranges(length_s=(8, 60), speed=(0.7, 1.8), size_mps2=(0.15, 1.5))


def of(stretches: list[np.ndarray]) -> Movements:
  """Takes [row, axis] accelerations, each with no gap and no freeze."""
  movements = Movements([], [])
  for values in stretches:
    quick = values - motion.slow_part(values.T).T
    buzz = quick - scipy.ndimage.gaussian_filter1d(quick, _BUZZ_ROWS, axis=0)
    activity_mps2 = motion.activity_mps2(values)
    buzz_mps2 = motion.activity_mps2(buzz)
    is_active = activity_mps2 > _ACTIVE_MPS2
    for start, stop in walking_bouts(values[:, 0], INERTIAL_RATE_HZ, FREEZE_WINDOW_S):
      is_active[start // MOMENT_ROWS : stop // MOMENT_ROWS + 1] = False
    for start, stop in zip(*runs(is_active), strict=True):
      piece = quick[start * MOMENT_ROWS : stop * MOMENT_ROWS]
      if _is_a_ride(activity_mps2[start:stop], buzz_mps2[start:stop]):
        movements.rides.append(piece)
      elif stop - start >= _LEAST_CHORE_MOMENTS:
        movements.chores.append(piece)
  return movements


def _is_a_ride(activity_mps2: np.ndarray, buzz_mps2: np.ndarray) -> bool:
  is_long = len(activity_mps2) >= _LEAST_RIDE_MOMENTS
  is_steady = activity_mps2.mean() < 1.5 * np.median(activity_mps2)
  return bool(is_long and is_steady and np.median(buzz_mps2 / activity_mps2) > _LEAST_BUZZ_SHARE)


def chore(movements: Movements, rng: np.random.Generator) -> np.ndarray:
  """Returns whole moments of [row, axis] accelerations that swell and fade."""
  movement = _drawn(movements.chores, _CHORE, rng)
  swell = smooth_noise(rng, (len(movement), 1), between(rng, 15, 100))
  return np.asarray(movement * np.exp(0.3 * swell))


def ride(movements: Movements, rng: np.random.Generator) -> np.ndarray:
  movement = _drawn(movements.rides, _RIDE, rng)
  return _through_a_seat(movement, rng) if rng.uniform() < _SEATED_SHARE else movement


def _drawn(pieces: list[np.ndarray], ranges: _Ranges, rng: np.random.Generator) -> np.ndarray:
  """Returns some pieces end to end: turned, at another speed, and of another size."""
  rows = round(between(rng, *ranges.length_s) / MOMENT_S) * MOMENT_ROWS
  speed = between(rng, *ranges.speed)
  joined = np.empty((0, 3))
  while len(joined) <= rows * speed:
    piece = pieces[rng.integers(len(pieces))]
    fade = np.r_[ramp(_JOIN_ROWS), np.ones(len(piece) - 2 * _JOIN_ROWS), ramp(_JOIN_ROWS)[::-1]]
    joined = np.r_[joined, piece * (fade / piece.std())[:, None]]
  places = rng.uniform(0, len(joined) - rows * speed) + speed * np.arange(rows)
  movement = np.stack([np.interp(places, np.arange(len(joined)), axis) for axis in joined.T], 1)
  movement *= between(rng, *ranges.size_mps2) / np.sqrt((movement**2).sum(axis=1).mean())
  return np.asarray(Rotation.random(random_state=rng).apply(movement))


def _through_a_seat(movement: np.ndarray, rng: np.random.Generator) -> np.ndarray:
  """A car's springs and a seated body resonate, also in the band in which a freeze trembles."""
  rows = len(movement)
  octaves = np.log2(np.maximum(scipy.fft.rfftfreq(rows, 1 / INERTIAL_RATE_HZ), 0.3))[:, None]
  gain = np.ones((len(octaves), 3))
  for _ in range(2):
    resonance_hz = between(rng, 1, 12)
    away = (octaves - np.log2(resonance_hz)) / between(rng, 0.2, 0.8)
    gain += between(rng, 1, 10) * rng.uniform(0.3, 1, size=3) * np.exp(-(away**2))
  shaped = scipy.fft.irfft(scipy.fft.rfft(movement, axis=0) * gain, rows, axis=0)
  return np.asarray(shaped * movement.std() / shaped.std())

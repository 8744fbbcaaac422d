"""Made-up variations of a labelled recording, which show a detector what its cohort lacks.

A walking test has hardly any standing in it, so stops are cut into the walking between freezes.
"""

import numpy as np
import scipy.ndimage
from scipy.spatial.transform import Rotation

from gaitjax.data.sensors.inertial.channels import INERTIAL_RATE_HZ, MOMENT_ROWS
from gaitjax.data.signal.filters import runs

# The chances of a stop and of a turn, every few seconds of walking.
_STOPS = 0.25
_TURNS = 0.15
# Spreads of the logarithms of the factors by which a recording is changed.
_PACE = 0.2
_GAIN = 0.4
_AXIS_GAIN = 0.3


def _rows(rng: np.random.Generator, least_s: float, most_s: float) -> int:
  return round(rng.uniform(least_s, most_s) * INERTIAL_RATE_HZ)


def between(rng: np.random.Generator, least: float, most: float) -> float:
  return float(np.exp(rng.uniform(np.log(least), np.log(most))))


def ramp(rows: int) -> np.ndarray:
  return (1 - np.cos(np.linspace(0, np.pi, rows))) / 2


def smooth_noise(rng: np.random.Generator, shape: tuple[int, int], width_rows: float) -> np.ndarray:
  noise = scipy.ndimage.gaussian_filter1d(rng.normal(size=shape), width_rows, axis=0)
  return noise * np.sqrt(2 * np.sqrt(np.pi) * width_rows)


def standing(rng: np.random.Generator, rows: int) -> np.ndarray:
  """Returns [row, channel] sway and a sensor's noise, and perhaps a shift of weight."""
  sizes = np.repeat([1, between(rng, 0.15, 0.6)], 3)
  sway = between(rng, 0.005, 0.1) * smooth_noise(rng, (rows, 6), between(rng, 2, 25))
  sway += between(rng, 0.002, 0.12) * rng.normal(size=(rows, 6))
  if rng.uniform() < 0.5:
    when = np.exp(-(((np.arange(rows) - rng.uniform(0, rows)) / _rows(rng, 0.4, 1.5)) ** 2))
    shift = smooth_noise(rng, (rows, 6), between(rng, 5, 30))
    sway += between(rng, 0.1, 1) * when[:, None] * shift
  return sway * sizes


def _unsteady(rng: np.random.Generator, values: np.ndarray) -> np.ndarray:
  """Returns the same steps at an uneven pace, as in a turn, or the first and the last few."""
  pace = np.exp(rng.uniform(0, 0.5) * smooth_noise(rng, (len(values), 1), 30))
  return _at(values, np.cumsum(pace) * (len(values) - 1) / pace.sum())


def _at(values: np.ndarray, places: np.ndarray) -> np.ndarray:
  return np.stack(
    [np.interp(places, np.arange(len(values)), channel) for channel in values.T], axis=1
  )


def _stop(rng: np.random.Generator, values: np.ndarray) -> None:
  """Fades the walking of [row, channel] values out and in again, in place."""
  fades = [min(_rows(rng, 0.3, 2), len(values) // 2) for _ in range(2)]
  kept = np.r_[1 - ramp(fades[0]), np.zeros(len(values) - sum(fades)), ramp(fades[1])][:, None]
  rest = standing(rng, len(values))
  rest[:, :3] += values[:, :3].mean(axis=0)
  values[:] = kept * _unsteady(rng, values) + (1 - kept) * rest


def _turn(rng: np.random.Generator, values: np.ndarray) -> None:
  """Makes the values a brisk half turn, with softer steps, in place."""
  gravity = values[:, :3].mean(axis=0)
  bump = np.hanning(len(values))[:, None]
  level = np.r_[gravity, 0, 0, 0]
  values[:] = level + (_unsteady(rng, values) - level) * (1 - rng.uniform(0, 0.5) * bump)
  rate = rng.choice([-np.pi, np.pi]) * bump / bump.sum() * INERTIAL_RATE_HZ
  values[:, 3:] += rate * gravity / max(np.linalg.norm(gravity), 1e-6)


def _bend(rng: np.random.Generator, values: np.ndarray, rows: int) -> None:
  """Tilts the sensor over the first `rows`, as sitting or lying down does, and leaves it so."""
  angle = np.r_[ramp(rows), np.ones(len(values) - rows)] * between(rng, 0.1, 2)
  axis = Rotation.random(random_state=rng).apply([1, 0, 0])
  turn = Rotation.from_rotvec(-angle[:, None] * axis)
  values[:] = np.c_[turn.apply(values[:, :3]), turn.apply(values[:, 3:])]
  values[:, 3:] += np.gradient(angle)[:, None] * INERTIAL_RATE_HZ * axis


def varied(
  values: np.ndarray, free: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
  """Returns other [row, channel] values, and for each of their moments the one that it came from.

  Args:
    values: A stretch with no gap.
    free: Which of its moments are known not to be frozen, and so may be changed.
    rng: Decides everything.
  """
  pace = np.exp(rng.uniform(-_PACE, _PACE))
  places = np.arange(0, len(free) * MOMENT_ROWS - 1, pace)
  result = np.pad(_at(values, places), [(0, 0), (0, 6 - values.shape[1])])
  slow = scipy.ndimage.uniform_filter1d(result[:, :3], round(2 * INERTIAL_RATE_HZ), axis=0)
  gains = np.exp(rng.normal(0, _GAIN) + rng.normal(0, _AXIS_GAIN, 6))
  result[:, :3] = slow + (result[:, :3] - slow) * gains[:3]
  result[:, 3:] *= gains[3:]
  source = (places // MOMENT_ROWS).astype(int)
  for start, stop in zip(*runs(free[source]), strict=True):
    at = start + _rows(rng, 1, 6)
    last = stop - round(INERTIAL_RATE_HZ)
    while at + 3 * INERTIAL_RATE_HZ < last:
      draw = rng.uniform()
      rows = _rows(rng, 1.5, 3)
      if draw < _STOPS:
        rows = min(round(between(rng, 2, 25) * INERTIAL_RATE_HZ), last - at)
        _stop(rng, result[at : at + rows])
        if rng.uniform() < 0.3:
          _bend(rng, result[at + rng.integers(rows // 2) :], min(_rows(rng, 1, 3), rows // 2))
      elif draw < _STOPS + _TURNS:
        _turn(rng, result[at : at + rows])
      at += rows + _rows(rng, 3, 12)
  centres = np.arange(len(places) // MOMENT_ROWS) * MOMENT_ROWS + MOMENT_ROWS // 2
  return result[:, : values.shape[1]].astype(np.float32), source[centres]

"""Made-up tremor and vibration, laid over real standing and sitting.

Both shake the trunk as a freeze can, and no walking test has either in it.
"""

import numpy as np
import scipy.fft
import scipy.ndimage

from gaitjax.data.sensors.inertial.channels import INERTIAL_RATE_HZ, MOMENT_ROWS, MOMENT_S
from gaitjax.data.signal.filters import runs
from gaitjax.inputs.features import motion
from gaitjax.inputs.features.variations import between, ramp, smooth_noise, standing

_REST_MPS2 = 0.2
_LEAST_REST_MOMENTS = 4
# A rest is put in about this often, and never this near to a freeze.
_EVERY_S = 60.0
_CLEAR_MOMENTS = 4
_TREMOR_SHARE = 0.35
_TREMOR_AT_REST_SHARE = 0.3


def _swell(rng: np.random.Generator, rows: int) -> np.ndarray:
  """Returns a [row, 1] factor about 1 that comes and goes."""
  slow = smooth_noise(rng, (rows // 10 + 1, 1), between(rng, 3, 60))
  return np.exp(rng.uniform(0, 0.6) * np.repeat(slow, 10, axis=0)[:rows])


def tremor(rng: np.random.Generator, rows: int) -> np.ndarray:
  """Returns [row, axis] m/s2: one wandering frequency, mostly a rest tremor's, and harmonics."""
  usual_hz = rng.uniform(3.5, 7) if rng.uniform() < 0.8 else rng.uniform(7, 16)
  hz = usual_hz * (1 + rng.uniform(0, 0.06) * smooth_noise(rng, (rows, 1), between(rng, 10, 100)))
  phase = 2 * np.pi * np.cumsum(hz, axis=0) / INERTIAL_RATE_HZ
  shaking = np.zeros((rows, 3))
  for harmonic, size in enumerate([1, between(rng, 0.02, 0.8), between(rng, 0.01, 0.3)], 1):
    shaking += size * rng.normal(size=3) * np.sin(harmonic * phase + rng.uniform(0, 2 * np.pi, 3))
  size_mps2 = between(rng, 0.05, 1.5)
  return shaking * _swell(rng, rows) * size_mps2 / np.sqrt((shaking**2).sum(axis=1).mean())


def vibration(rng: np.random.Generator, rows: int) -> np.ndarray:
  """Returns [row, axis] m/s2 as in a vehicle: resonant noise, bumps, and braking and bends."""
  octaves = np.log2(np.maximum(scipy.fft.rfftfreq(rows, 1 / INERTIAL_RATE_HZ), 0.5))[:, None]
  gain = 2 ** (rng.uniform(-1, 0.4) * octaves) * np.exp(rng.normal([0, -0.3, -0.3], 0.4))
  gain *= 1 / (1 + 2 ** (-4 * (octaves - rng.uniform(-2, 1))))  # A suspension sways at 1 to 2 Hz.
  for _ in range(rng.integers(1, 4)):
    away = (octaves - rng.uniform(0, 5)) / between(rng, 0.05, 0.6)
    gain *= 1 + between(rng, 0.5, 8) * rng.uniform(size=3) * np.exp(-(away**2))
  bumps = (rng.uniform(size=(rows, 1)) < between(rng, 2e-4, 5e-3)) * rng.exponential(12, (rows, 1))
  road = rng.normal(size=(rows, 3)) * _swell(rng, rows) + bumps * rng.normal(size=(rows, 3))
  shaking = scipy.fft.irfft(scipy.fft.rfft(road, axis=0) * gain, rows, axis=0)
  shaking *= between(rng, 0.2, 2.5) / np.sqrt((shaking**2).sum(axis=1).mean())
  steering = smooth_noise(rng, (rows, 3), between(rng, 50, 250)) * [0.1, 1, 1]
  return np.asarray(shaking + between(rng, 0.03, 1.2) * steering)


def _rest(rng: np.random.Generator, values: np.ndarray, still: np.ndarray, rows: int) -> np.ndarray:
  """Returns the recording's own standing or sitting, back and forth, without its gravity."""
  starts, stops = runs(still)
  long = np.flatnonzero(stops - starts >= _LEAST_REST_MOMENTS)
  if not len(long):
    return standing(rng, rows)[:, :3]
  chosen = rng.choice(long)
  real = values[starts[chosen] * MOMENT_ROWS : stops[chosen] * MOMENT_ROWS]
  return np.pad(real - real.mean(axis=0), [(0, rows), (0, 0)], "symmetric")[:rows]


def disturbed(
  values: np.ndarray, is_free: np.ndarray, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
  """Returns accelerations with shaken rests put in, and for each moment the one that it came from.

  Args:
    values: The [row, axis] accelerations of a stretch with no gap, in whole moments.
    is_free: Which of its moments are known not to be frozen. A rest counts as such a moment.
    rng: Decides everything.
  """
  still = is_free & (motion.activity_mps2(values) < _REST_MPS2)
  gravity = motion.slow_part(values.T).T
  clear = np.flatnonzero(scipy.ndimage.minimum_filter1d(is_free, 2 * _CLEAR_MOMENTS + 1))
  count = min(rng.poisson(len(is_free) * MOMENT_S / _EVERY_S), len(clear))
  origins = np.arange(len(is_free))
  result = values.astype(float)
  if rng.uniform() < _TREMOR_AT_REST_SHARE:
    at_rest = scipy.ndimage.uniform_filter1d(np.repeat(still, MOMENT_ROWS) * 1.0, MOMENT_ROWS)
    result += at_rest[:, None] * tremor(rng, len(values))
  for moment in np.sort(rng.choice(clear, count, replace=False))[::-1]:
    moments = round(between(rng, 5, 90) / MOMENT_S)
    rows = moments * MOMENT_ROWS
    at = moment * MOMENT_ROWS
    shaking = (tremor if rng.uniform() < _TREMOR_SHARE else vibration)(rng, rows)
    fade = ramp(int(rng.integers(2, 200)))
    shaking *= np.r_[fade, np.ones(rows - 2 * len(fade)), fade[::-1]][:, None]
    result = np.insert(result, at, gravity[at] + _rest(rng, values, still, rows) + shaking, axis=0)
    origins = np.insert(origins, moment, np.full(moments, moment))
  return result.astype(np.float32), origins

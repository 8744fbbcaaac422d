"""What a worn sensor feels around each moment, the same however the sensor is turned.

Each sensor's motion is split along the gravity of the moment, into a vertical and a horizontal
signal. Every measure is made of products of those vectors, which no rotation changes.
"""

import functools
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import scipy.fft
import scipy.ndimage

from gaitjax.data.sensors.inertial.channels import INERTIAL_RATE_HZ, MOMENT_ROWS
from gaitjax.data.sensors.inertial.units import G
from gaitjax.inputs.features import spectra

ACCELEROMETER, GYROSCOPE = range(2)
_BAND_EDGES_HZ = (0.4, 1.2, 2.2, 3.2, 5.2, 8.2, 13.0, 20.0)
_STRIDE_RANGE_S = (0.7, 1.9)
_GRAVITY_ROWS = 147
_SPECTRUM_ROWS = 200
_BLUR_ROWS = (1.5, 4)
_FINE_ROWS = 300
_BRIEF_ROWS = 75
_FINE_FLOOR = 2e-4
# No band lies above 20 Hz, which a sensor at 50 Hz still has.
_FINE_EDGES_HZ = (*(n / 3 - 0.1 for n in range(1, 13)), 4.5, 5.2, 6, 7, 8, 10, 12, 15, 20)
_BRIEF_EDGES_HZ = (0.5, 2, 3.5, 6, 9, 14, 20)
_QUIET_MPS2 = 0.15
_STEP_MPS2 = 0.4
_BRISK_RAD_S = 1.0
# Powers in (m/s2)2 and (rad/s)2 below which sensors differ more than their wearers do.
_FLOORS = (1e-3, 1e-4)
# In moments; the margin covers all that a measure looks at.
_CHUNK = 1024
_MARGIN = 8
_TILT_REACH = 5
_STEP_REACHES = (6, 12, 24)


class _Signal(NamedTuple):
  """One sensor's quick and slow part, each as [(vertical, horizontal x, y, z), row]."""

  quick: np.ndarray
  slow: np.ndarray
  floor: float
  up: np.ndarray


def slow_part(signals: np.ndarray) -> np.ndarray:
  """Smooths the last axis so far that of an acceleration, gravity is left."""
  for _ in range(2):
    signals = scipy.ndimage.uniform_filter1d(signals, _GRAVITY_ROWS)
  return signals


def _split(values: np.ndarray) -> list[_Signal]:
  signals = np.ascontiguousarray(values.T).reshape(-1, 3, len(values))
  slow = slow_part(signals)
  size = np.linalg.norm(slow[0], axis=0)
  # Without gravity in the signal, the reader was told which axis is vertical.
  up = np.where(size > 0.3 * G, slow[0] / np.maximum(size, 1e-6), np.eye(3, 1, dtype=np.float32))
  both = np.stack([signals - slow, slow])
  vertical = (both * up).sum(axis=2, keepdims=True)
  quick, slow = np.concatenate([vertical, both - vertical * up], axis=2)
  return [
    _Signal(quick[sensor], slow[sensor], _FLOORS[sensor], up) for sensor in range(len(signals))
  ]


def _by_direction(parts: np.ndarray) -> np.ndarray:
  """Adds up the horizontal axes: [4, ...] becomes [(vertical, horizontal), ...]."""
  return np.stack([parts[0], parts[1:].sum(axis=0)])


def _products(first: np.ndarray, second: np.ndarray, rows: int = MOMENT_ROWS) -> np.ndarray:
  """Returns the mean product in each moment of `rows` rows, as [direction, moment]."""
  products = np.einsum("amr,amr->am", first.reshape(4, -1, rows), second.reshape(4, -1, rows))
  return _by_direction(products) / rows


def _around(values: np.ndarray, reach: int) -> np.ndarray:
  """Averages the last axis over `2 * reach` moments."""
  weights = np.r_[0.5, np.ones(2 * reach - 1), 0.5] / (2 * reach)
  return scipy.ndimage.correlate1d(values, weights)


def _stride_regularity(signal: _Signal) -> np.ndarray:
  """How well a signal repeats one stride later, whatever its size: 1 in steady walking."""
  measures = []
  rows = MOMENT_ROWS // 2
  lags = range(*(round(stride_s * INERTIAL_RATE_HZ / 2) for stride_s in _STRIDE_RANGE_S))
  for blur_rows in _BLUR_ROWS:
    halved = scipy.ndimage.gaussian_filter1d(signal.quick, blur_rows)[:, ::2]
    padded = np.pad(halved, [(0, 0), (lags.stop,) * 2])
    stop = halved.shape[1]
    offsets = [(-(lag // 2), lag - lag // 2) for lag in lags]
    shifted = {at: padded[:, lags.stop + at :][:, :stop] for pair in offsets for at in pair}
    powers = {at: _products(part, part, rows) for at, part in shifted.items()}
    shared = np.array([_products(shifted[back], shifted[ahead], rows) for back, ahead in offsets])
    power = np.array([powers[back] + powers[ahead] for back, ahead in offsets]) / 2 + signal.floor
    measures += [(_around(shared, reach) / _around(power, reach)).max(axis=0) for reach in (1, 2)]
  return np.concatenate(measures)


def _level(signal: _Signal) -> np.ndarray:
  return np.log1p(_around(_products(signal.quick, signal.quick), 1) / signal.floor)


def _quiet(signal: _Signal) -> np.ndarray:
  """Near 1 where the body rests, now and over three seconds; even a freeze moves more."""
  now = 1 / (1 + (_products(signal.quick, signal.quick).sum(axis=0) / _QUIET_MPS2**2) ** 2)
  return np.stack([now, _around(now, 3)])


def _stepping(signal: _Signal) -> np.ndarray:
  """Near 1 where the body bounces as steps make it do."""
  smooth = scipy.ndimage.gaussian_filter1d(signal.quick[0], _BLUR_ROWS[-1])
  power = _around((smooth**2).reshape(1, -1, MOMENT_ROWS).mean(axis=2), 2)
  return power / (power + _STEP_MPS2**2)


def _steps_on_both_sides(stepping: np.ndarray) -> np.ndarray:
  """The clearest steps shortly before a moment, or shortly after it if those are fainter."""
  sides = []
  for reach in _STEP_REACHES:
    most = np.lib.stride_tricks.sliding_window_view(np.pad(stepping, reach + 1), reach).max(axis=1)
    sides.append(np.minimum(most[: len(stepping)], most[reach + 3 :]))
  return np.stack(sides, axis=1)


def _tilt(signal: _Signal) -> np.ndarray:
  """The angle in radians between gravity shortly before a moment and shortly after it."""
  up = signal.up.reshape(3, -1, MOMENT_ROWS).mean(axis=2)
  before, after = (np.roll(up, shift, axis=1) for shift in (_TILT_REACH, -_TILT_REACH))
  across = np.linalg.norm(np.cross(before, after, axis=0), axis=0)
  return np.arctan2(across, (before * after).sum(axis=0))[None]


def _turning(signal: _Signal) -> np.ndarray:
  """The rates at which the body turns and tilts."""
  return np.sqrt(_products(signal.slow, signal.slow))


def _brisk_turning(signal: _Signal) -> np.ndarray:
  return np.maximum(_turning(signal) - _BRISK_RAD_S, 0)


def _bands(signal: _Signal) -> np.ndarray:
  padded = np.pad(signal.quick, [(0, 0), ((_SPECTRUM_ROWS - MOMENT_ROWS) // 2,) * 2])
  frames = np.lib.stride_tricks.sliding_window_view(padded, _SPECTRUM_ROWS, axis=-1)
  taper = np.hanning(_SPECTRUM_ROWS).astype(np.float32)
  spectra = scipy.fft.rfft(frames[:, ::MOMENT_ROWS] * taper)
  density = _by_direction(spectra.real**2 + spectra.imag**2) * (2 / len(taper) / (taper @ taper))
  edges = np.searchsorted(scipy.fft.rfftfreq(len(taper), 1 / INERTIAL_RATE_HZ), _BAND_EDGES_HZ)
  powers = np.moveaxis(np.add.reduceat(density, edges, axis=-1), -1, 0)[:-1]
  return np.log1p(np.concatenate(powers) / signal.floor)


def _fine_bands(signal: _Signal) -> np.ndarray:
  """Many bands over 3 s, which tell the rhythm."""
  frames = spectra.short_time(signal.quick, _FINE_ROWS, MOMENT_ROWS)
  return np.log1p(np.concatenate(spectra.powers(frames, _FINE_ROWS, _FINE_EDGES_HZ)) / _FINE_FLOOR)


def _brief_bands(signal: _Signal) -> np.ndarray:
  """A few bands over 0.75 s, for each half of a moment, which tell when a change comes."""
  frames = spectra.short_time(signal.quick, _BRIEF_ROWS, MOMENT_ROWS // 2)
  powers = np.concatenate(spectra.powers(frames, _BRIEF_ROWS, _BRIEF_EDGES_HZ))
  return np.log1p(np.concatenate([powers[:, ::2], powers[:, 1::2]]) / _FINE_FLOOR)


def _tilt_rate(signal: _Signal) -> np.ndarray:
  """The log of the rate at which gravity moves, as when someone bends or sits down."""
  rate = np.linalg.norm(np.gradient(signal.up, axis=1), axis=0) * INERTIAL_RATE_HZ
  return np.log(rate.reshape(1, -1, MOMENT_ROWS).mean(axis=2) + 0.01)


class Family(NamedTuple):
  """`measure` gives the [feature, moment] values from one sensor's signal."""

  sensor: int
  measure: Callable[[_Signal], np.ndarray]
  words: str


# By the names under which configs and models store them.
FAMILIES = {
  "likeness": Family(ACCELEROMETER, _stride_regularity, "the regularity of strides"),
  "level": Family(ACCELEROMETER, _level, "the level of movement"),
  "quiet": Family(ACCELEROMETER, _quiet, "the level of movement"),
  "amid": Family(ACCELEROMETER, _stepping, "the steps before and after"),
  "tilt": Family(ACCELEROMETER, _tilt, "the change of tilt"),
  "bands": Family(ACCELEROMETER, _bands, "band powers"),
  "fine_bands": Family(ACCELEROMETER, _fine_bands, "band powers"),
  "brief_bands": Family(ACCELEROMETER, _brief_bands, "band powers"),
  "tilting": Family(ACCELEROMETER, _tilt_rate, "the rate of tilting"),
  "brisk_turning": Family(GYROSCOPE, _brisk_turning, "the rate of turning"),
  "turning": Family(GYROSCOPE, _turning, "the rate of turning"),
  "gyro_likeness": Family(GYROSCOPE, _stride_regularity, "the regularity of rotation"),
  "gyro_level": Family(GYROSCOPE, _level, "the level of rotation"),
  "gyro_bands": Family(GYROSCOPE, _bands, "band powers of rotation"),
}


def of_stretch(values: np.ndarray, families: Sequence[str]) -> np.ndarray:
  """Returns [moment, feature] for [row, channel] values. A lacking gyroscope gives 0."""
  count = len(values) // MOMENT_ROWS
  parts: dict[str, list[np.ndarray]] = {name: [] for name in families}
  channels = 6 if any(FAMILIES[name].sensor == GYROSCOPE for name in families) else 3
  for first in range(0, count, _CHUNK):
    start = first - _MARGIN
    stop = min(first + _CHUNK, count) + _MARGIN
    rows = np.arange(start * MOMENT_ROWS, stop * MOMENT_ROWS) % (2 * len(values))
    mirrored = values[np.minimum(rows, 2 * len(values) - 1 - rows)]
    signals = _split(np.pad(mirrored, [(0, 0), (0, 6 - values.shape[1])])[:, :channels])
    for name, chunks in parts.items():
      family = FAMILIES[name]
      chunks.append(family.measure(signals[family.sensor]).T[_MARGIN:-_MARGIN])
  features = {name: np.concatenate(chunks) for name, chunks in parts.items()}
  if "amid" in features:  # It looks further than a chunk's margin.
    features["amid"] = _steps_on_both_sides(features["amid"][:, 0])
  return np.concatenate(list(features.values()), axis=1, dtype=np.float32)


@functools.cache
def width(family: str) -> int:
  return int(of_stretch(np.zeros((MOMENT_ROWS, 6), np.float32), [family]).shape[1])


def activity_mps2(values: np.ndarray) -> np.ndarray:
  """Returns the RMS of the acceleration about its mean, in each moment."""
  blocks = values[: len(values) // MOMENT_ROWS * MOMENT_ROWS, :3].reshape(-1, MOMENT_ROWS, 3)
  return np.sqrt(blocks.var(axis=1).sum(axis=1))

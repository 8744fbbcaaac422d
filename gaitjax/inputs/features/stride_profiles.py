"""Pools a walk's strides into features that keep both the typical stride and the variation.

Both feet are described alike, and the features are their mean and their absolute difference, so
that it does not matter on which side the disease began. A model's weights follow the order here.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.force.gait import STANCE_PARTS, SWING_PARTS
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.scaling import quantiles
from gaitjax.inputs.features import stride_tokens
from gaitjax.inputs.features.stride_tokens import Foot

# Each feature comes from one signal in one phase of the stride.
SIGNALS = (*(f"sensor {n}" for n in range(1, 9)), "total", "centre of pressure", "timing")
PHASES = (*(f"{n}-{n + 10}%" for n in range(0, 100, 10)), "swing", "whole stride")
LEAST_STRIDES = 8
LEAST_OF_A_SHORT_WALK = 4
_TOTAL = 8
_TIMING = 10
_SWING = 10
_WHOLE = 11
# Added before a logarithm or a division: about a newton, and half a row at 100 Hz.
_FLOOR = 1e-3
_TIME_FLOOR = 5e-3


@dataclasses.dataclass(frozen=True)
class _Family:
  """Maps a foot to [statistic, measure] values; `cells` has each measure's signal and phase.

  If it `has_level`, the first statistic is the typical stride's. All others measure variation.
  """

  pool: Callable[[Foot], Sequence[np.ndarray]]
  cells: Sequence[tuple[int, int]]
  has_level: bool = True


def _typical_and_spread(values: np.ndarray, floor: float) -> list[np.ndarray]:
  low, median, high = quantiles(values, (0.25, 0.5, 0.75))
  return [median, np.log(high - low + floor)]


def _profile(foot: Foot) -> Sequence[np.ndarray]:
  return _typical_and_spread(foot.measures[foot.steady], _FLOOR)


def _shape(foot: Foot) -> Sequence[np.ndarray]:
  """Each sensor over its own mean, which takes out its gain."""
  force = foot.tenths[foot.steady]
  shape = force / (np.abs(force.mean(axis=(0, 1))) + 5 * _FLOOR)
  return _typical_and_spread(shape.reshape(len(shape), -1), 10 * _FLOOR)


def _loading(foot: Foot) -> Sequence[np.ndarray]:
  """The total's finer course, with its slope and its bend."""
  total = foot.stance[foot.steady].sum(axis=2)
  total /= np.abs(total.mean()) + _FLOOR
  return _typical_and_spread(np.hstack([np.diff(total, order) for order in range(3)]), _FLOOR)


def _rhythm(foot: Foot) -> Sequence[np.ndarray]:
  timing = foot.timing[foot.steady]
  spreads = timing.std(axis=0), np.abs(np.diff(timing, axis=0)).mean(axis=0)
  return [*_typical_and_spread(timing, _TIME_FLOOR), *np.log(np.add(spreads, _FLOOR))]


def _swing(foot: Foot) -> Sequence[np.ndarray]:
  return [np.log(np.maximum(foot.swing[foot.steady], 0) + _FLOOR).mean(axis=0).ravel()]


def _tails_of(values: np.ndarray) -> list[np.ndarray]:
  """How far the rare strides fall below and above the median; turns count here."""
  return list(np.log(np.diff(quantiles(values, (0.05, 0.5, 0.95)), axis=0) + 5 * _FLOOR))


def _succession_of(values: np.ndarray) -> list[np.ndarray]:
  """The change from one stride to the next, against the whole walk's spread."""
  (change,) = quantiles(np.abs(np.diff(values, axis=0)), (0.5,))
  return [np.log((change + _FLOOR) / (values.std(axis=0) + _FLOOR))]


def _total_variation(foot: Foot) -> Sequence[np.ndarray]:
  """The tails and the succession of the total alone."""
  total = foot.stance.sum(axis=2)
  return _tails_of(total) + _succession_of(total[foot.steady])


_TIMING_CELLS = [(_TIMING, _WHOLE)] * 6
_MEASURE_CELLS = [(signal, phase) for phase in range(10) for signal in range(10)] + _TIMING_CELLS
FAMILIES = {
  "profile": _Family(_profile, _MEASURE_CELLS),
  "shape": _Family(_shape, [(sensor, phase) for phase in range(10) for sensor in range(8)]),
  "loading": _Family(
    _loading,
    [(_TOTAL, (2 * n + order) // 4) for order in range(3) for n in range(STANCE_PARTS - order)],
  ),
  "rhythm": _Family(_rhythm, _TIMING_CELLS),
  "swing": _Family(_swing, [(sensor, _SWING) for _ in range(SWING_PARTS) for sensor in range(8)]),
  "tails": _Family(lambda foot: _tails_of(foot.measures), _MEASURE_CELLS, False),
  "succession": _Family(
    lambda foot: _succession_of(foot.measures[foot.steady]), _MEASURE_CELLS, False
  ),
  "wavering": _Family(_total_variation, [(_TOTAL, n // 2) for n in range(STANCE_PARTS)], False),
}
# Those that need no single sensor.
TOTAL_FAMILIES = ("rhythm", "loading", "wavering")


def feet_of(recording: Recording, least_strides: int = LEAST_STRIDES) -> tuple[Foot, ...]:
  """Returns the stride tokens, or refuses a walk that has too few."""
  steady = gait.steady_strides(recording, least_per_foot=least_strides)
  if not gait.has_sensors(recording):
    return stride_tokens.total_tokens(recording)
  body_weight_n = (gait.describe(recording) or gait.parameters(recording, steady))["load_n"]
  return stride_tokens.tokens(recording, body_weight_n)


def pool(feet: Sequence[Foot], families: Sequence[str]) -> np.ndarray:
  """Returns [2, feature]: the feet's mean, and their absolute difference."""
  left, right = (
    np.concatenate([part for name in families for part in FAMILIES[name].pool(foot)])
    for foot in feet
  )
  return np.stack([(left + right) / 2, np.abs(left - right)])


@functools.cache
def cells(family: str) -> np.ndarray:
  """Returns [feature, (signal, phase)] for one foot's features of a family."""
  foot = Foot(
    np.ones((4, STANCE_PARTS, 8)), np.ones((4, SWING_PARTS, 8)), np.ones((4, 6)), np.ones(4, bool)
  )
  return np.tile(FAMILIES[family].cells, (len(FAMILIES[family].pool(foot)), 1))


@functools.cache
def legend(families: tuple[str, ...], halves: int = 2) -> pd.DataFrame:
  """Says what each feature is.

  The columns are its `family` and `signal`, a timing's `place` in `Foot.timing`, and whether it
  measures the `variation` between strides and the `difference` between the feet.
  """
  parts = []
  for name in families:
    signal = cells(name)[:, 0]
    count = len(FAMILIES[name].cells)
    number = np.arange(len(signal))
    variation = (number >= count) | (not FAMILIES[name].has_level)
    place = np.where(signal == _TIMING, number % count - (count - len(_TIMING_CELLS)), 0)
    columns = {
      "family": name,
      "signal": np.array(SIGNALS)[signal],
      "place": place,
      "variation": variation,
    }
    parts.append(pd.DataFrame(columns))
  foot = pd.concat(parts)
  return pd.concat(
    [foot.assign(difference=bool(half)) for half in range(halves)], ignore_index=True
  )


def extract(recording: Recording) -> np.ndarray:
  """Returns the features of the linear baseline."""
  return pool(feet_of(recording), ["profile"]).ravel()

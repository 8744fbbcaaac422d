"""What cannot be so in a sound force recording.

Each limit lies beyond all 606 feet of the PhysioNet set, its severe patients included.
"""

import numpy as np

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.force.channels import SENSOR_ALONG_FOOT, SENSORS
from gaitjax.data.sensors.recording import Recording, found_once
from gaitjax.data.signal.events import Strides
from gaitjax.data.signal.filters import runs

# The load travels at least this far from heel to toe in a stance, of an insole that is 2 long.
_LEAST_ROLL = 0.4
# The toe is loaded at least this share of the stance after the heel.
_LEAST_TOE_DELAY = 0.1
_MOST_IN_SWING = 0.4
# In a short walk, one flat peak can pass the share.
_MOST_AT_CEILING = 0.015
_LEAST_AT_CEILING_ROWS = 30
_MOST_FLAT_STRIDES = 0.05
_LEAST_STANCE = 0.45
_LEAST_STRIDES = 3


@found_once
def faults(recording: Recording) -> list[Doubt]:
  doubts = []
  for index, foot in enumerate(gait.steady_feet(recording)):
    if gait.has_sensors(recording):
      sensors = slice(8 * index, 8 * index + 8)
      doubts += _of_insole(recording.values[:, sensors], np.array(SENSORS[sensors]), foot)
    elif len(foot.strides):
      total = gait.totals_of(recording)[:, index]
      doubts += _of_total(total, recording.channels[index], foot.strides)
  return doubts


def _of_total(total: np.ndarray, name: str, strides: Strides) -> list[Doubt]:
  doubts = []
  if _is_clipped(total):
    text = f"{name} is saturated: it stays at its highest value"
    doubts.append(fault(DoubtKind.SATURATED, text))
  share = np.median((strides.toe_off - strides.strike) / (strides.next_strike - strides.strike))
  if share < _LEAST_STANCE:
    text = (
      f"{name} is loaded for only {share:.0%} of a stride: its sensor misses a part of the "
      "foot, or this is running"
    )
    doubts.append(fault(DoubtKind.SHORT_STANCE, text))
  return doubts


def _longest_run(condition: np.ndarray) -> int:
  return int(np.diff(runs(condition), axis=0).max()) if condition.any() else 0


def _is_clipped(force: np.ndarray) -> bool:
  at_ceiling = (force >= force.max() - 1e-5 * np.ptp(force)).sum()
  return bool(at_ceiling > max(_MOST_AT_CEILING * len(force), _LEAST_AT_CEILING_ROWS))


def _of_insole(force_n: np.ndarray, names: np.ndarray, foot: gait.FootStrides) -> list[Doubt]:
  sensors_n = np.ascontiguousarray(force_n.T)
  is_dead = np.ptp(sensors_n, axis=1) < 1
  doubts = [
    fault(DoubtKind.DEAD_SENSOR, f"the sensor {name} is dead: its force never changes")
    for name in names[is_dead]
  ]
  if len(foot.strides) < _LEAST_STRIDES:
    return doubts
  stuck_strides = _stuck_strides(foot)
  for name, count in zip(names, stuck_strides, strict=True):
    if count:
      text = f"the sensor {name} dies or sticks: its force is constant for {count} strides on end"
      doubts.append(fault(DoubtKind.DEAD_SENSOR, text))
  is_clipped = np.array([_is_clipped(sensor_n) and sensor_n.max() > 20 for sensor_n in sensors_n])
  saturated = names[is_clipped & ~is_dead & (stuck_strides == 0)]
  if len(saturated):
    text = f"{', '.join(saturated)} saturated: the force stays at its highest value"
    doubts.append(fault(DoubtKind.SATURATED, text))

  mean_stance_n = foot.stance.mean(axis=0)
  mid_swing_n = np.median(foot.swing[:, 1], axis=0)
  floor_n = np.minimum(mean_stance_n.min(axis=0), mid_swing_n)
  profile_n = mean_stance_n - floor_n
  loaded_in_air = names[mid_swing_n - floor_n > _MOST_IN_SWING * (profile_n.mean(axis=0) + 10)]
  if len(loaded_in_air):
    text = (
      f"{', '.join(loaded_in_air)} loaded while that foot is in the air: the wrong foot's columns"
    )
    doubts.append(fault(DoubtKind.WRONG_COLUMNS, text))
  if not doubts and not _rolls_from_heel_to_toe(profile_n):
    text = (
      f"the sensors {names[0]} to {names[-1]} seem out of order or reversed: the load does not "
      "roll from heel (1) to toe (8)"
    )
    doubts.append(fault(DoubtKind.WRONG_COLUMNS, text))
  return doubts


def _stuck_strides(foot: gait.FootStrides) -> np.ndarray:
  """Returns for how many strides on end each sensor is stuck; 0 for a sound one."""
  ranges_n = np.ptp(np.concatenate([foot.stance, foot.swing[:, 1:2]], axis=1), axis=1)
  flat_strides = np.array([_longest_run(range_n < 1) for range_n in ranges_n.T])
  is_long = flat_strides > max(_LEAST_STRIDES, _MOST_FLAT_STRIDES * len(foot.strides))
  # A sensor that is barely loaded at best may rest for a while.
  is_ever_loaded = ranges_n.max(axis=0) > 60
  return np.where(is_long & is_ever_loaded, flat_strides, 0)


def _rolls_from_heel_to_toe(profile_n: np.ndarray) -> bool:
  """`profile_n` is the mean [part, sensor] force of a stance."""
  centre_of_pressure = profile_n @ SENSOR_ALONG_FOOT / (profile_n.sum(axis=1) + 1e-6)
  roll = centre_of_pressure[14:18].mean() - centre_of_pressure[1:5].mean()
  phase = np.linspace(0, 1, gait.STANCE_PARTS) @ profile_n / (profile_n.sum(axis=0) + 1e-6)
  toe_delay = phase[7] - phase[0]
  return bool(roll > _LEAST_ROLL and toe_delay > _LEAST_TOE_DELAY)

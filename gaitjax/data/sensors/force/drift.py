"""A sensor's zero may wander. It shows in mid-swing, when the foot carries nothing."""

import dataclasses
from typing import NamedTuple

import numpy as np

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording, found_once

# Of a whole foot in the air. The PhysioNet set's walks reach 46 N, and 8% of them pass 8 N.
_WORTH_REPAIR_N = 8.0
_FAULTY_N = 50.0
_SMOOTHED_STRIDES = 9


def _running_median(values: np.ndarray) -> np.ndarray:
  """Near the ends of the first axis, the window holds fewer rows."""
  padded = np.pad(values, [(_SMOOTHED_STRIDES // 2,) * 2, (0, 0)], constant_values=np.inf)
  windows = np.sort(np.lib.stride_tricks.sliding_window_view(padded, _SMOOTHED_STRIDES, axis=0))
  rows = np.arange(len(values))
  counts = np.isfinite(windows[:, 0]).sum(axis=1)
  return (windows[rows, :, (counts - 1) // 2] + windows[rows, :, counts // 2]) / 2


class _Baseline(NamedTuple):
  """The rows of one foot's mid-swings, and the [stride, sensor] forces there."""

  rows: np.ndarray
  forces_n: np.ndarray


@found_once
def _baselines(recording: Recording) -> list[_Baseline]:
  feet = gait.steady_feet(recording) if gait.has_sensors(recording) else []
  if any(len(foot.strides) < 3 for foot in feet):
    return []
  return [
    _Baseline(
      rows=(foot.strides.toe_off + foot.strides.next_strike) / 2,
      forces_n=_running_median(foot.swing[:, 1]),
    )
    for foot in feet
  ]


def size_n(recording: Recording) -> float:
  """Returns the most that a foot weighs in the air."""
  sizes_n = [np.abs(baseline.forces_n).sum(axis=1).max() for baseline in _baselines(recording)]
  return max(sizes_n, default=0.0)


def is_worth_repair(recording: Recording) -> bool:
  return size_n(recording) >= _WORTH_REPAIR_N


def faults(recording: Recording) -> list[Doubt]:
  if size_n(recording) <= _FAULTY_N:
    return []
  text = f"its sensors drift or are offset: a foot in the air weighs {size_n(recording):.0f} N"
  return [fault(DoubtKind.DRIFT, text)]


def left_in(recording: Recording) -> Doubt:
  return _warning(recording, "was left in, as data.repair is off")


def _warning(recording: Recording, outcome: str) -> Doubt:
  what = f"a drift or offset of up to {size_n(recording):.0f} N a foot"
  return Doubt(DoubtKind.DRIFT, f"{what}, seen while it is in the air, {outcome}")


def without_drift(recording: Recording) -> Recording:
  """Takes each sensor's running baseline off."""
  by_channel = np.array(recording.values.T, order="C")
  rows = np.arange(len(recording.values))
  for foot, (swing_rows, baselines) in enumerate(_baselines(recording)):
    # Beyond the first and the last stride a drift goes on, at the slope of the whole walk.
    slopes = np.polyfit(swing_rows, baselines, 1)[0]
    knots = np.r_[0, swing_rows, rows[-1]]
    at_start = baselines[0] - slopes * swing_rows[0]
    at_end = baselines[-1] + slopes * (rows[-1] - swing_rows[-1])
    sensors = by_channel[8 * foot : 8 * foot + 8]
    for force_n, zeros_n in zip(sensors, np.vstack([at_start, baselines, at_end]).T, strict=True):
      force_n[:] = np.maximum(force_n - np.interp(rows, knots, zeros_n), 0)
    by_channel[16 + foot] = sensors.sum(axis=0)
  values = np.ascontiguousarray(by_channel.T)
  warnings = (*recording.warnings, _warning(recording, "was taken off"))
  return dataclasses.replace(
    recording, values=values, warnings=warnings, unchecked=recording.original
  )

"""What cannot be so between two feet, or between the start of a walk and its end.

Each limit lies beyond all 303 walks of the PhysioNet set.
"""

import numpy as np

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording, found_once

# With single sensors, the two feet's mean stances differ by at least this share.
_LEAST_DIFFERENCE = 0.04
# Shares of a stride: how far a step may lie from its middle, move between the walk's halves, and
# spread between its quartiles.
_MOST_OFF_MIDDLE = 0.15
_MOST_PHASE_DRIFT = 0.035
_MOST_PHASE_SPREAD = 0.2
_MOST_UNEVEN = 1.35
_MOST_FADING = 1.13
_LEAST_STRIDES = 3
_LEAST_FOR_A_TREND = 20
_MOST_STEPS_COMPARED = 50


@found_once
def faults(recording: Recording) -> list[Doubt]:
  feet = gait.steady_feet(recording)
  if len(feet) < 2 or min(len(foot.strides) for foot in feet) < _LEAST_STRIDES:
    return []
  is_exported_twice = _same_sensors(feet) if gait.has_sensors(recording) else _same_steps(recording)
  if is_exported_twice:
    text = "its left and right columns hold the same signal, so one foot was exported twice"
    return [fault(DoubtKind.WRONG_COLUMNS, text)]
  out_of_step = _of_phase(recording)
  if out_of_step:  # That also leaves one foot loaded in the other's stance.
    return out_of_step
  crossed = gait.crossed_steps(recording)
  if crossed:
    return [fault(DoubtKind.CROSSED_STEPS, crossed)]
  return _of_loads(recording, feet)


def _same_sensors(feet: list[gait.FootStrides]) -> bool:
  left, right = (foot.stance.mean(axis=0) for foot in feet)
  if np.abs(left - right).sum() >= _LEAST_DIFFERENCE * np.abs(left - left.min()).sum():
    return False
  # An even walker on well-matched insoles gets this far, but has no twin for each step.
  left, right = (foot.stance.reshape(len(foot.stance), -1) for foot in feet)
  sampled_steps = left[:: 1 + len(left) // _MOST_STEPS_COMPARED]
  to_other_foot = [np.abs(right - step).sum(axis=1).min() for step in sampled_steps]
  to_same_foot = [np.sort(np.abs(left - step).sum(axis=1))[1] for step in sampled_steps]
  return bool(np.median(to_other_foot) <= 0.5 * np.median(to_same_foot))


def _same_steps(recording: Recording) -> bool:
  """An even walker's totals are alike on average, but only a copy repeats each step's own shape."""
  left, right = (foot.stance for foot in gait.by_foot(recording))

  def difference(first: np.ndarray, second: np.ndarray) -> float:
    return float(np.median([np.abs(a - b).sum() for a, b in zip(first, second, strict=False)]))

  pairs = [(left[lag:], right) for lag in range(2)] + [(left, right[1:])]
  return min(difference(*pair) for pair in pairs) < 0.1 * difference(left, left[1:])


def _of_phase(recording: Recording) -> list[Doubt]:
  strides = gait.strides_of(recording)
  left = strides.where(strides.steady & (strides.foot == 0))
  phase = (left.other_strike - left.strike) / (left.next_strike - left.strike)
  early, late = map(np.median, np.array_split(phase, 2))
  low, high = np.percentile(phase, [25, 75])
  if len(phase) >= _LEAST_FOR_A_TREND and abs(early - late) > _MOST_PHASE_DRIFT:
    text = (
      f"the feet drift apart in time: the right foot lands at {early:.0%} of the left's stride in "
      f"the first half, and at {late:.0%} in the second, as when each insole has its own clock"
    )
  elif len(phase) >= _LEAST_FOR_A_TREND and high - low > _MOST_PHASE_SPREAD:
    text = (
      "the feet drift apart in time: the right foot lands at any point of the left's stride, as "
      "when each insole has its own clock"
    )
  elif abs(np.median(phase) - 0.5) > _MOST_OFF_MIDDLE:
    text = (
      f"the feet are out of step: the right foot lands at {np.median(phase):.0%} of the left's "
      "stride, not near 50%, as when one insole's signal is delayed"
    )
  else:
    return []
  return [fault(DoubtKind.FEET_OUT_OF_STEP, text)]


def _stance_loads(foot: gait.FootStrides) -> np.ndarray:
  """Returns each stride's mean load in stance, above the load in mid-swing."""
  return np.asarray(foot.stance.sum(axis=2).mean(axis=1) - np.median(foot.swing[:, 1].sum(axis=1)))


def _of_loads(recording: Recording, feet: list[gait.FootStrides]) -> list[Doubt]:
  loads = [_stance_loads(foot) for foot in feet]
  faults = []
  left_n, right_n = map(np.median, loads)
  if gait.in_newtons(recording) and max(left_n, right_n) > _MOST_UNEVEN * min(left_n, right_n):
    text = f"the left foot carries {left_n:.0f} N and the right {right_n:.0f} N; check the gains"
    faults.append(fault(DoubtKind.UNEVEN_GAIN, text))
  for side, load in zip(gait.SIDES.values(), loads, strict=True):
    first, *_, last = map(np.median, np.array_split(load, min(4, len(load))))
    if len(load) >= _LEAST_FOR_A_TREND and max(first, last) > _MOST_FADING * min(first, last) > 0:
      text = (
        f"the {side} foot's load changes by {last / first - 1:+.0%} from the walk's first quarter "
        "to its last, as when a sensor's gain fades"
      )
      faults.append(fault(DoubtKind.FADING_GAIN, text))
  return faults

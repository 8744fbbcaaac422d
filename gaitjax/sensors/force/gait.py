"""A walk's gait parameters, from its strides."""

import dataclasses
import weakref

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.sensors.force.channels import FORCE_CHANNELS
from gaitjax.sensors.recording import Recording
from gaitjax.signal.events import Strides, contacts, contacts_of_any_sensor, find_strides

# The name and the unit that people are shown.
LABELS = {
  "stride_s": ("Stride time", "s"),
  "stance_s": ("Stance time", "s"),
  "swing_s": ("Swing time", "s"),
  "step_s": ("Step time", "s"),
  "swing_stance_ratio": ("Swing over stance", ""),
  "cadence_per_min": ("Cadence", "steps/min"),
  "stride_variability_percent": ("Stride time variability", "%"),
  "swing_asymmetry_percent": ("Swing time asymmetry", "%"),
  "load_n": ("Mean load on both feet", "N"),
  # Only a sensor at the waist gives these.
  "walking_s": ("Walking time", "s"),
  "walking_bouts": ("Walking bouts", ""),
  "step_variability_percent": ("Step time variability", "%"),
}
_STRIDES: weakref.WeakKeyDictionary[Recording, Strides] = weakref.WeakKeyDictionary()


def has_sensors(recording: Recording) -> bool:
  return recording.channels == FORCE_CHANNELS


def totals_of(recording: Recording) -> np.ndarray:
  """Returns [row, foot]; one foot may be all that there is."""
  return recording.values[:, -2:]


def totals_alone(recording: Recording) -> Recording:
  if not has_sensors(recording):
    return recording
  return dataclasses.replace(recording, values=totals_of(recording), channels=FORCE_CHANNELS[-2:])


def strides_of(recording: Recording) -> Strides:
  """Finds a recording's strides once, however many ask for them."""
  if recording not in _STRIDES:
    spans = [(segment.start, segment.stop) for segment in recording.segments]
    rule = contacts if has_sensors(recording) else contacts_of_any_sensor
    _STRIDES[recording] = find_strides(totals_of(recording), recording.rate_hz, spans, rule)
  return _STRIDES[recording]


def steady_strides(
  recording: Recording, trim_start_s: float = 0, trim_end_s: float = 0, least_per_foot: int = 3
) -> Strides:
  """Returns the strides of straight walking between the trims, or refuses if they are too few."""
  strides = strides_of(recording)
  inside = (strides.strike >= trim_start_s * recording.rate_hz) & (
    strides.next_strike <= len(recording.values) - trim_end_s * recording.rate_hz
  )
  strides = strides.where(strides.steady & inside)
  counts = np.bincount(strides.foot, minlength=totals_of(recording).shape[1])
  if counts.min() < least_per_foot:
    sides = ({"L": "left", "R": "right"}[name[0]] for name in recording.channels[-2:])
    found = " and ".join(f"{count} {side}" for count, side in zip(counts, sides, strict=True))
    cause = "too short" if len(strides_of(recording)) else "no walking found"
    trims = f" after its first {trim_start_s:g} s and before its last {trim_end_s:g} s"
    raise GaitjaxError(
      f"{recording.name}: {cause}, with {found} steady strides"
      f"{trims if trim_start_s or trim_end_s else ''}; each foot needs {least_per_foot}. "
      "Record a longer walk."
    )
  return strides


def parameters(recording: Recording, strides: Strides) -> dict[str, float]:
  """Returns the values of `LABELS`; the times are means over both feet's strides.

  What takes both feet, or newtons, is left out of a recording without them.
  """
  stride_s = (strides.next_strike - strides.strike) / recording.rate_hz
  stance_s = (strides.toe_off - strides.strike) / recording.rate_hz
  swing_s = stride_s - stance_s
  step_s = (strides.other_strike - strides.strike).mean() / recording.rate_hz
  feet = totals_of(recording).shape[1]
  left_s, right_s = (swing_s[strides.foot == foot].mean() for foot in (0, feet - 1))
  impulse = np.append(0, np.cumsum(totals_of(recording).sum(axis=1), dtype=float))
  load_n = (impulse[strides.next_strike] - impulse[strides.strike]).sum() / stride_s.sum()
  values = {
    "stride_s": stride_s.mean(),
    "stance_s": stance_s.mean(),
    "swing_s": swing_s.mean(),
    "step_s": step_s,
    "swing_stance_ratio": swing_s.mean() / stance_s.mean(),
    "cadence_per_min": 120 / stride_s.mean(),
    "stride_variability_percent": 100 * stride_s.std() / stride_s.mean(),
    "swing_asymmetry_percent": 200 * abs(left_s - right_s) / (left_s + right_s),
    "load_n": load_n / recording.rate_hz,
  }
  unknown = {"step_s", "swing_asymmetry_percent", "load_n"} if feet == 1 else set()
  unknown |= {"load_n"} if recording.facts.get("unit", "N") != "N" else set()
  return {name: float(value) for name, value in values.items() if name not in unknown}


def describe(recording: Recording) -> dict[str, float]:
  """Returns a whole walk's parameters, or none if it has too few strides."""
  try:
    return parameters(recording, steady_strides(recording))
  except GaitjaxError:
    return {}

"""A walk's gait parameters, from its strides."""

import dataclasses
from typing import NamedTuple

import numpy as np

from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.data.sensors.recording import Recording, found_once
from gaitjax.data.signal.events import (
  Contacts,
  Strides,
  contacts,
  contacts_of_any_sensor,
  strides_among,
  variability_percent,
)
from gaitjax.data.signal.scaling import quantiles
from gaitjax.data.signal.windows import means_between, part_edges
from gaitjax.errors import GaitjaxError

SIDES = {"L": "left", "R": "right"}
_STANCE_RANGE_S = (0.2, 2.0)
# In mid-stance, the other foot is in the air, and carries less than this share of its usual load.
_MOST_SHARED = 0.12
_MOST_CROSSED = 0.1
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
  "double_support_s": ("Double support time", "s"),
  "double_support_percent": ("Double support", "% of stride"),
  **{
    f"{side}_{name}_s": (f"{name.capitalize()} time, {side}", "s")
    for name in ("stride", "stance", "swing", "step")
    for side in SIDES.values()
  },
  # Only a recording with too few strides gives this.
  "contacts": ("Whole foot contacts", ""),
  # Only a sensor at the waist gives these.
  "walking_s": ("Walking time", "s"),
  "walking_bouts": ("Walking bouts", ""),
  "step_variability_percent": ("Step time variability", "%"),
}
STANCE_PARTS = 20
SWING_PARTS = 3


def has_sensors(recording: Recording) -> bool:
  return recording.channels == FORCE_CHANNELS


def in_newtons(recording: Recording) -> bool:
  return recording.facts.get("unit", "N") == "N"


def totals_of(recording: Recording) -> np.ndarray:
  """Returns [row, foot]; one foot may be all that there is."""
  return recording.values[:, -2:]


def totals_alone(recording: Recording) -> Recording:
  return _without_sensors(recording) if has_sensors(recording) else recording


@found_once
def _without_sensors(recording: Recording) -> Recording:
  unchecked = recording.unchecked and totals_alone(recording.unchecked)
  return dataclasses.replace(
    recording, values=totals_of(recording), channels=FORCE_CHANNELS[-2:], unchecked=unchecked
  )


@found_once
def _contacts(recording: Recording) -> list[list[Contacts]]:
  """By segment and foot."""
  rule = contacts if has_sensors(recording) else contacts_of_any_sensor
  totals = totals_of(recording)
  return [
    [rule(force, recording.rate_hz) for force in totals[segment.start : segment.stop].T]
    for segment in recording.segments
  ]


@found_once
def strides_of(recording: Recording) -> Strides:
  spans = [(segment.start, segment.stop) for segment in recording.segments]
  return strides_among(_contacts(recording), spans, recording.rate_hz)


class FootStrides(NamedTuple):
  """One foot's strides, with the mean forces in each [stride, part, sensor] of stance and swing."""

  strides: Strides
  stance: np.ndarray
  swing: np.ndarray

  def steady(self) -> "FootStrides":
    kept = self.strides.steady
    return FootStrides(self.strides.where(kept), self.stance[kept], self.swing[kept])


@found_once
def by_foot(recording: Recording) -> list[FootStrides]:
  """Without single sensors, a foot's total is its one sensor."""
  strides = strides_of(recording)
  feet = []
  sensors = recording.values[:, :16] if has_sensors(recording) else totals_of(recording)
  for foot, force in enumerate(np.hsplit(sensors, totals_of(recording).shape[1])):
    foot_strides = strides.where(strides.foot == foot)
    stance = part_edges(foot_strides.strike, foot_strides.toe_off, STANCE_PARTS)
    swing = part_edges(foot_strides.toe_off, foot_strides.next_strike, SWING_PARTS)
    means = means_between(force, np.c_[stance, swing[:, 1:]])
    feet.append(FootStrides(foot_strides, means[:, :STANCE_PARTS], means[:, STANCE_PARTS:]))
  return feet


def steady_feet(recording: Recording) -> list[FootStrides]:
  return [foot.steady() for foot in by_foot(recording)]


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
    sides = (SIDES[name[0]] for name in recording.channels[-2:])
    counted = " and ".join(f"{count} {side}" for count, side in zip(counts, sides, strict=True))
    cause = "too short" if len(strides_of(recording)) else "no walking found"
    trims = f" after its first {trim_start_s:g} s and before its last {trim_end_s:g} s"
    way_out = "Record a longer walk, or join several passes with --pool."
    crossed = crossed_steps(recording)
    if crossed:
      cause = f"{crossed}. The strides are broken"
      way_out = "Keep each foot on its own side."
    elif not len(strides_of(recording)) and of_few_steps(recording):
      cause = "single steps, but no stride from a heel strike to the same foot's next"
    raise GaitjaxError(
      f"{recording.name}: {cause}, with {counted} steady strides"
      f"{trims if trim_start_s or trim_end_s else ''}; each foot needs {least_per_foot}. {way_out}"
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
  impulse = np.append(0, np.cumsum(sum(totals_of(recording).T), dtype=float))
  load_n = (impulse[strides.next_strike] - impulse[strides.strike]).sum() / stride_s.sum()
  values = {
    "stride_s": stride_s.mean(),
    "stance_s": stance_s.mean(),
    "swing_s": swing_s.mean(),
    "step_s": step_s,
    "swing_stance_ratio": swing_s.mean() / stance_s.mean(),
    "cadence_per_min": 120 / stride_s.mean(),
    "stride_variability_percent": variability_percent(stride_s, 0.5 / recording.rate_hz),
    "swing_asymmetry_percent": 200 * abs(left_s - right_s) / (left_s + right_s),
    "load_n": load_n / recording.rate_hz,
  }
  if feet == 2:
    values |= _of_each_foot(stride_table(recording, strides), strides.foot)
  unknown = set()
  if feet == 1:
    unknown |= {"step_s", "swing_asymmetry_percent", "load_n"}
  if not in_newtons(recording):
    unknown.add("load_n")
  return {name: float(value) for name, value in values.items() if name not in unknown}


def stride_table(recording: Recording, strides: Strides) -> dict[str, np.ndarray]:
  """Returns each stride's times. Its step ends it, and its double support ends its stance."""
  rate_hz = recording.rate_hz
  times = {
    "stride_s": (strides.next_strike - strides.strike) / rate_hz,
    "stance_s": (strides.toe_off - strides.strike) / rate_hz,
    "swing_s": (strides.next_strike - strides.toe_off) / rate_hz,
  }
  if totals_of(recording).shape[1] == 2:
    times["step_s"] = (strides.next_strike - strides.other_strike) / rate_hz
    times["terminal_double_support_s"] = (strides.toe_off - strides.other_strike).clip(0) / rate_hz
  return times


def _of_each_foot(times: dict[str, np.ndarray], foot: np.ndarray) -> dict[str, float]:
  """A stride has two double supports: one as each foot leaves the ground."""
  means = {name: [time_s[foot == side].mean() for side in (0, 1)] for name, time_s in times.items()}
  both_s = sum(means.pop("terminal_double_support_s"))
  measures = {
    "double_support_s": both_s,
    "double_support_percent": 100 * both_s / times["stride_s"].mean(),
  }
  for name, (left_s, right_s) in means.items():
    measures[f"left_{name}"] = left_s
    measures[f"right_{name}"] = right_s
  return measures


@found_once
def whole_contacts(recording: Recording) -> list[np.ndarray]:
  """Returns each foot's [contact, (heel strike, toe-off)] rows, also where they make no stride."""
  feet = []
  for of_foot in zip(*_contacts(recording), strict=True):
    spans = []
    for (strikes, offs), (start, stop, _) in zip(of_foot, recording.segments, strict=True):
      is_whole = (strikes > 0) & (offs < stop - start)
      spans.append(start + np.c_[strikes, offs][is_whole])
    rows = np.concatenate(spans)
    stance_s = np.diff(rows)[:, 0] / recording.rate_hz
    feet.append(rows[(stance_s >= _STANCE_RANGE_S[0]) & (stance_s <= _STANCE_RANGE_S[1])])
  return feet


def crossed_steps(recording: Recording) -> str | None:
  """Says so if a foot's load often shows on the other side too."""
  totals = totals_of(recording)
  feet = whole_contacts(recording)
  if len(feet) < 2:
    return None
  for foot, rows in enumerate(feet):
    if len(rows) < 3:
      continue
    lengths = np.diff(rows)[:, 0]
    other = totals[:, 1 - foot]
    rows = rows[np.abs(lengths / np.median(lengths) - 1) < 0.15]
    unloaded, loaded = quantiles(other[:: 1 + len(other) // 2000], (0.03, 0.97))
    middles = (rows[:, :1] + np.diff(rows) * [0.4, 0.5, 0.6]).astype(int)
    crossed = other[middles].min(axis=1) - unloaded > _MOST_SHARED * (loaded - unloaded)
    if crossed.sum() > max(1, _MOST_CROSSED * len(rows)):
      side = list(SIDES.values())[foot]
      other_side = list(SIDES.values())[1 - foot]
      return (
        f"in {crossed.sum()} of the {side} foot's {len(rows)} steps, the {other_side} side stays "
        "loaded, as when a foot lands across both belts or plates"
      )
  return None


def of_few_steps(recording: Recording) -> dict[str, float]:
  """Returns the stance times, which even one step on a force plate gives."""
  sides = [SIDES[name[0]] for name in recording.channels[-2:]]
  feet = {
    side: np.diff(rows)[:, 0] / recording.rate_hz
    for side, rows in zip(sides, whole_contacts(recording), strict=True)
    if len(rows)
  }
  if not feet:
    return {}
  every_s = np.concatenate(list(feet.values()))
  by_side = {f"{side}_stance_s": float(np.median(stance_s)) for side, stance_s in feet.items()}
  return {"stance_s": float(np.median(every_s)), **by_side, "contacts": len(every_s)}


def describe(recording: Recording) -> dict[str, float]:
  """Returns a whole walk's parameters, or none if it has too few strides."""
  return dict(_described(recording))


@found_once
def _described(recording: Recording) -> dict[str, float]:
  try:
    return parameters(recording, steady_strides(recording))
  except GaitjaxError:
    return {}

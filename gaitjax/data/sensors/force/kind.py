"""Force under the feet, as a kind of sensor."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.force import both_feet, checks, drift, gait, synthetic
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.data.sensors.force.devices import (
  c3d,
  loadsol,
  moticon,
  opensim,
  pedar,
  sixteen_sensors,
  two_totals,
  wfdb_record,
)
from gaitjax.data.sensors.kind import Format, Request, SensorKind, Walk
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

FORMATS = (
  c3d.FORMAT,
  wfdb_record.FORMAT,
  opensim.FORMAT,
  moticon.FORMAT,
  loadsol.FORMAT,
  pedar.FORMAT,
  two_totals.FORMAT,
  sixteen_sensors.FORMAT,
)
# How far beyond the training walks' range a recording may lie.
_RANGE_MARGINS = {"load_n": 0.1, "cadence_per_min": 0.05}
_LEAST_RATE_HZ = 45.0


class Force(SensorKind):
  name = "force"
  channels = FORCE_CHANNELS
  formats = FORMATS
  public_set = "gait-in-parkinsons-disease-1.0.0"

  def format_of(self, request: Request) -> Format | None:
    # Motion-BIDS holds no forces, though its bare table may be as wide as an insole's.
    return None if "channels" in request.others else super().format_of(request)

  def synthetic(self, people: int, walk_s: float) -> list[Walk]:
    return synthetic.cohort(people, walk_s)

  def parameters(self, recording: Recording) -> dict[str, float]:
    return gait.describe(recording)

  def without_a_score(self, recording: Recording) -> dict[str, float]:
    return gait.describe(recording) or gait.of_few_steps(recording)

  def essentials(self, recording: Recording) -> Recording:
    return gait.totals_alone(recording)

  def trace(self, recording: Recording) -> np.ndarray:
    return np.asarray(sum(gait.totals_of(recording).T))

  def digests(self, recording: Recording) -> set[str]:
    return {recording.digest, gait.totals_alone(recording).digest}

  def checked(self, recording: Recording, *, repair: bool) -> Recording:
    # A sensor of the other foot looks like an offset, and taking that off would hide the fault.
    if repair and drift.is_worth_repair(recording) and not checks.faults(recording):
      recording = drift.without_drift(recording)
    faults = self.faults(recording)
    if faults:
      return dataclasses.replace(recording, faults=tuple(faults), unchecked=recording.original)
    if not repair and drift.is_worth_repair(recording):
      warnings = (drift.left_in(recording),)
      return dataclasses.replace(recording, warnings=warnings, unchecked=recording)
    return recording

  def faults(self, recording: Recording) -> list[Doubt]:
    """Names what cannot be so in a sound recording. One fault often looks like a later one too."""
    of_each_foot = list(dict.fromkeys([*recording.faults, *checks.faults(recording)]))
    return of_each_foot or list(both_feet.faults(recording)) or drift.faults(recording)

  def doubts(self, recording: Recording, ranges: Mapping[str, Sequence[float]]) -> list[Doubt]:
    doubts = recording.doubts
    parameters = gait.describe(recording)
    for name, margin in _RANGE_MARGINS.items():
      if name in parameters and name in ranges:
        low, high = ranges[name]
        label, unit = gait.LABELS[name]
        if not low * (1 - margin) <= parameters[name] <= high * (1 + margin):
          text = f"{label.lower()} is {parameters[name]:.0f} {unit}, outside the training walks'"
          doubts.append(fault(DoubtKind.OUT_OF_RANGE, f"{text} range of {low:.0f} to {high:.0f}"))
    if not parameters:
      doubts.append(fault(DoubtKind.LITTLE_WALKING, "too few steady strides for gait parameters"))
    if recording.source_rate_hz < 0.9 * recording.rate_hz:
      text = f"sampled at {recording.source_rate_hz:.0f} Hz, so fine detail is missing"
      doubts.append(Doubt(DoubtKind.LOW_RATE, text, recording.source_rate_hz < _LEAST_RATE_HZ))
    return doubts

  def inspected(self, recording: Recording) -> dict[str, Any]:
    strides = gait.strides_of(recording)
    notes = []
    try:
      gait.steady_strides(recording)
    except GaitjaxError as error:
      notes.append(str(error))
    return {
      "strides": len(strides),
      "steady_strides": int(strides.steady.sum()),
      "gait": self.without_a_score(recording),
      "notes": notes,
    }

  def strides(self, recording: Recording) -> dict[str, Any]:
    strides = gait.strides_of(recording)
    sides = np.array([gait.SIDES[name[0]] for name in recording.channels[-2:]])
    return {
      "foot": sides[strides.foot],
      "heel_strike_s": recording.clock_s(strides.strike),
      "toe_off_s": recording.clock_s(strides.toe_off),
      **gait.stride_table(recording, strides),
      "steady": strides.steady,
    }

  def summary(self, inspection: Mapping[str, Any]) -> list[str]:
    unit = "in newtons" if inspection["unit"] == "N" else "with no known unit"
    channels = len(inspection["channels"])
    return [f"{channels} channels {unit}, {inspection['steady_strides']} steady strides"]

  def plot(self, recording: Recording, result: Mapping[str, Any], time_s: Any) -> Any:
    from gaitjax.data.sensors.force.plot import forces  # Matplotlib is slow to import.

    return forces(recording, gait.strides_of(recording))


KIND = Force()

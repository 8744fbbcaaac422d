"""A worn accelerometer and gyroscope, as a kind of sensor."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from gaitjax.data.sensors.inertial import (
  axivity,
  bids,
  events,
  gait,
  geneactiv,
  sisfall,
  synthetic,
  tables,
  wear,
)
from gaitjax.data.sensors.inertial.bouts import bouts_of
from gaitjax.data.sensors.inertial.channels import FREEZE_WINDOW_S, INERTIAL_CHANNELS
from gaitjax.data.sensors.inertial.labelling import labelled_s
from gaitjax.data.sensors.kind import Request, SensorKind, Walk
from gaitjax.data.sensors.recording import FREEZE, Recording

FORMATS = (bids.FORMAT, axivity.FORMAT, geneactiv.FORMAT, sisfall.FORMAT, tables.FORMAT)


class Inertial(SensorKind):
  name = "inertial"
  channels = INERTIAL_CHANNELS
  formats = FORMATS
  public_set = "fog-lumbar-oday2022"

  def read(self, request: Request) -> Recording:
    recording = events.labelled(super().read(request), request.others, request.hints)
    recording.facts["format"] = tables.FORMAT.name  # To a model, all makers' sensors are alike.
    if request.hints.never_frozen and FREEZE not in recording.channels:
      return recording.labelled_throughout(frozen=False)
    return recording

  def synthetic(self, people: int, walk_s: float) -> list[Walk]:
    return synthetic.cohort(people, walk_s)

  def parameters(self, recording: Recording) -> dict[str, float]:
    return gait.parameters(recording, labelled_s(recording))

  def parameters_between(self, recording: Recording, left_out_s: np.ndarray) -> dict[str, float]:
    return gait.parameters(recording, left_out_s)

  def essentials(self, recording: Recording) -> Recording:
    accelerations = recording.values[:, :3]
    return dataclasses.replace(recording, values=accelerations, channels=recording.channels[:3])

  def trace(self, recording: Recording) -> np.ndarray:
    return np.asarray(np.linalg.norm(recording.values[:, :3], axis=1))

  def inspected(self, recording: Recording) -> dict[str, Any]:
    return {
      "walking_bouts": len(bouts_of(recording)),
      "gait": self.parameters(recording),
      "notes": wear.notes(recording),
    }

  def strides(self, recording: Recording) -> dict[str, Any]:
    """A sensor at the waist feels each step, but not which foot took it."""
    steps = gait.walking(recording, labelled_s(recording)).steps
    begins_a_stride = ~np.isnan(steps.stride_s)
    return {
      "foot": "",
      "heel_strike_s": steps.time_s[begins_a_stride],
      "stride_s": steps.stride_s[begins_a_stride],
      "step_s": steps.step_s[begins_a_stride],
    }

  def summary(self, inspection: Mapping[str, Any]) -> list[str]:
    vertical, sideways, forward = inspection["axes"].split(",")
    return [
      f"{inspection['walking_bouts']} walking bouts",
      f"Acceleration in {inspection['acceleration_unit']}, "
      f"angular velocity in {inspection.get('angular_velocity_unit', 'no column')}",
      f"Vertical axis {vertical}, mediolateral {sideways}, anteroposterior {forward}",
    ]

  def plot(self, recording: Recording, result: Mapping[str, Any], time_s: Any) -> Any:
    from gaitjax.data.sensors.inertial.plot import waist  # Matplotlib is slow to import.

    if not result:
      return waist(recording, recording.spans_s(bouts_of(recording)).tolist(), "walking bouts")
    if "episodes" not in result:
      spans_s = [(at_s - FREEZE_WINDOW_S / 2, at_s + FREEZE_WINDOW_S / 2) for at_s in time_s]
      return waist(recording, spans_s, "the windows that were scored")
    spans_s = [(span["start_s"], span["end_s"]) for span in result["episodes"]]
    timeline = result.get("timeline", ())
    still_s = [(span["start_s"], span["end_s"]) for span in timeline if span["state"] == "still"]
    return waist(recording, spans_s, "predicted freezing episodes", still_s)


KIND = Inertial()

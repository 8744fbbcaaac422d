"""A worn accelerometer and gyroscope, as a kind of sensor."""

import dataclasses
from collections.abc import Mapping
from typing import Any

import numpy as np

from gaitjax.sensors.inertial import gait, placements, sisfall, synthetic, tables
from gaitjax.sensors.inertial.bouts import bouts_of
from gaitjax.sensors.inertial.channels import FREEZE_WINDOW_S, INERTIAL_CHANNELS
from gaitjax.sensors.kind import Request, SensorKind, Walk
from gaitjax.sensors.recording import FREEZE, Recording

FORMATS = (sisfall.FORMAT, tables.FORMAT)


class Inertial(SensorKind):
  name, channels, formats = "inertial", INERTIAL_CHANNELS, FORMATS
  public_set = "fog-lumbar-oday2022"

  def read(self, request: Request) -> Recording:
    recording = super().read(request)
    recording.facts["placement"] = placements.named(request.source.name, request.hints.placement)
    unlabelled = request.hints.never_frozen and FREEZE not in recording.channels
    return recording.labelled_throughout(frozen=False) if unlabelled else recording

  def synthetic(self, people: int, walk_s: float) -> list[Walk]:
    return synthetic.cohort(people, walk_s)

  def parameters(self, recording: Recording) -> dict[str, float]:
    return gait.parameters(recording)

  def essentials(self, recording: Recording) -> Recording:
    accelerations = recording.values[:, :3]
    return dataclasses.replace(recording, values=accelerations, channels=recording.channels[:3])

  def describe(self, recording: Recording) -> dict[str, Any]:
    return {
      "walking_bouts": len(bouts_of(recording)),
      "gait": self.parameters(recording),
      "notes": [*(own.text for own in recording.faults), *recording.notes],
    }

  def summary(self, found: Mapping[str, Any]) -> list[str]:
    vertical, sideways, forward = found["axes"].split(",")
    return [
      f"{found['walking_bouts']} walking bouts",
      f"Acceleration in {found['acceleration_unit']}, "
      f"angular velocity in {found.get('angular_velocity_unit', 'no column')}",
      f"Vertical axis {vertical}, mediolateral {sideways}, anteroposterior {forward}",
    ]

  def plot(
    self, recording: Recording, result: Mapping[str, Any] | None = None, time_s: Any = ()
  ) -> Any:
    from gaitjax.sensors.inertial.plot import waist  # Matplotlib is slow to import.

    if result is None:
      bouts = np.reshape(bouts_of(recording), (-1, 2)) - [0, 1]
      return waist(recording, recording.clock_s(bouts).tolist(), "walking bouts")
    if "episodes" in result:
      spans_s = [(own["start_s"], own["end_s"]) for own in result["episodes"]]
      timeline = result.get("timeline", ())
      still_s = [(own["start_s"], own["end_s"]) for own in timeline if own["state"] == "still"]
      return waist(recording, spans_s, "predicted freezing episodes", still_s)
    spans_s = [(at - FREEZE_WINDOW_S / 2, at + FREEZE_WINDOW_S / 2) for at in time_s]
    return waist(recording, spans_s, "the windows that were scored")


KIND = Inertial()

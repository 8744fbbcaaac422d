"""Windows of a worn sensor's raw signal: the input of the option `waist`."""

import dataclasses

import numpy as np
from ml_collections import ConfigDict

from gaitjax.data.sensors.inertial.channels import (
  FREEZE_WINDOW_S,
  INERTIAL_CHANNELS,
  INERTIAL_RATE_HZ,
)
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.inputs import sensor_changes
from gaitjax.inputs.base import OUR_WINDOWS, Window
from gaitjax.inputs.windows import ForceWindows
from gaitjax.settings import Section, setting

_FREEZE_ROWS = round(FREEZE_WINDOW_S * INERTIAL_RATE_HZ)


@dataclasses.dataclass(frozen=True)
class WornWindow(Window):
  gyroscope: bool = setting(
    False, "Whether the three rotations join the three accelerations.", None, OUR_WINDOWS
  )


class WornWindows(ForceWindows):
  """They are cut and scaled as those of force are."""

  sections = (Section("window", WornWindow),)
  sensor_name = "inertial"
  changes = sensor_changes.OF_ANY_SIGNALS

  def __init__(self, config: ConfigDict) -> None:
    super().__init__(config)
    self.channels = INERTIAL_CHANNELS[: 6 if config.window.gyroscope else 3]
    if not set(config.data.sensors) <= set(self.channels):
      raise GaitjaxError("data.sensors names a gyroscope's axis. Set window.gyroscope too.")
    if config.task == "freezing" and self.rows != _FREEZE_ROWS:
      raise GaitjaxError(
        f"window.rows is {self.rows}, but freezing is labelled in windows of {FREEZE_WINDOW_S:g} "
        f"s. Give {_FREEZE_ROWS}."
      )

  def admit(self, recording: Recording) -> Recording:
    """Where the gyroscope has stopped, a network that reads it has a gap."""
    if self.channels[-1] not in recording.channels:
      raise GaitjaxError(
        f"{recording.name}: has no gyroscope. Export it too, or train with window.gyroscope off."
      )
    has_stopped = np.isnan(recording.values).any(axis=1)
    if has_stopped.any() and self.config.window.gyroscope:
      recording = recording.where(~has_stopped)
    elif has_stopped.any():
      recording = dataclasses.replace(recording, values=np.nan_to_num(recording.values))
    self.require_a_span(recording, self.rows)
    return recording

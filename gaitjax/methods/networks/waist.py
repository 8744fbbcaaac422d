"""Any network on the raw windows of a worn sensor: the option `waist`."""

import dataclasses

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.inertial.channels import (
  FREEZE_WINDOW_S,
  INERTIAL_CHANNELS,
  INERTIAL_RATE_HZ,
)
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.methods import base
from gaitjax.methods.checks import Checks, movement
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.networks import neural

_FREEZE_ROWS = round(FREEZE_WINDOW_S * INERTIAL_RATE_HZ)


class Waist(neural.Neural):
  """It reads the three accelerations, and with `window.gyroscope` the three rotations too."""

  sensor_name = "inertial"
  task_settings = ("freezing", *tasks.OF_A_WALK)
  content = "signals"

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    self.channels = INERTIAL_CHANNELS[: 6 if config.window.gyroscope else 3]
    if not set(config.data.sensors) <= set(self.channels):
      raise GaitjaxError("data.sensors names a gyroscope's axis. Set window.gyroscope too.")
    if config.task == "freezing" and self.rows != _FREEZE_ROWS:
      raise GaitjaxError(
        f"window.rows is {self.rows}, but freezing is labelled in windows of {FREEZE_WINDOW_S:g} "
        f"s. Give {_FREEZE_ROWS}."
      )
    self.checks = Checks(
      Outliers(movement.mean_spectrum),
      of_recording=_without_walking,
      immune_to=() if config.window.gyroscope else (DoubtKind.SPARSE_GYROSCOPE,),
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
    if not self._spans(recording):
      raise base.too_short(recording, f"{self.rows / recording.rate_hz:g} s")
    return recording

  def signal(self, parts: list[np.ndarray]) -> list[np.ndarray]:
    """Leaves out the other channels, of which one may hold the labels."""
    return super().signal([part[:, : len(self.channels)] for part in parts])


def _without_walking(recording: Recording, body: pd.DataFrame) -> list[Doubt]:
  return [movement.NEVER_WALKS] if movement.lacks_strides(recording) else []

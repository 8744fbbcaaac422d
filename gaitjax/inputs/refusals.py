"""Why a method cannot use a recording, or the sensors that a config names."""

from collections.abc import Sequence

import numpy as np
from ml_collections import ConfigDict

from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError


def sensor_mask(sensors: Sequence[str], channels: Sequence[str] = FORCE_CHANNELS) -> np.ndarray:
  """Returns which of the channels `data.sensors` selects."""
  return np.isin(channels, sensors or channels)


def require_all_sensors(config: ConfigDict) -> None:
  if not sensor_mask(config.data.sensors).all():
    raise GaitjaxError(f"{config.name} needs all the sensors. Leave data.sensors unset.")


def require_single_sensors(recording: Recording, config: ConfigDict) -> None:
  if not gait.has_sensors(recording):
    raise GaitjaxError(
      f"{recording.name}: has no single sensors, and {config.name} needs all 16. "
      "stride:totals needs only the two feet's totals."
    )


def too_short(recording: Recording, needed: str) -> GaitjaxError:
  return GaitjaxError(
    f"{recording.name}: too short for this model, which needs {needed}; the longest stretch "
    f"without a gap lasts {recording.longest_s:.1f} s. Record a longer walk."
  )

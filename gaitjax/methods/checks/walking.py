"""What the methods for force sensors check of a walk."""

import numpy as np
import pandas as pd

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording
from gaitjax.inputs.features import stride_profiles

_LEAST_TRAIT_STRIDES = 4
_LEAST_WALKING_SHARE = 0.4


def stride_profile(recording: Recording) -> np.ndarray:
  """Returns a walk's traits: its typical stride, and how its strides vary."""
  feet = stride_profiles.feet_of(recording, _LEAST_TRAIT_STRIDES)
  return stride_profiles.pool(feet, ["profile"]).reshape(1, -1)


def profile_of_totals(recording: Recording) -> np.ndarray:
  """The same for a method that needs no single sensors."""
  feet = stride_profiles.feet_of(gait.totals_alone(recording), _LEAST_TRAIT_STRIDES)
  return stride_profiles.pool(feet, ["loading", "rhythm"]).reshape(1, -1)


def little_walking(recording: Recording, body: pd.DataFrame) -> list[Doubt]:
  """For a method that scores every row, whether or not it is part of a stride."""
  strides = gait.strides_of(recording)
  share = (strides.next_strike - strides.strike).sum() / 2 / len(recording.values)
  text = f"only {share:.0%} of the recording is walking, and the rest is scored too"
  return [fault(DoubtKind.LITTLE_WALKING, text)] if share < _LEAST_WALKING_SHARE else []

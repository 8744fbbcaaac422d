"""The checks of a network, which follow from what its input reads."""

import pandas as pd

from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.inertial.channels import GYROSCOPE_CHANNELS
from gaitjax.data.sensors.recording import Recording
from gaitjax.inputs.base import Input
from gaitjax.methods.checks import Checks, movement, walking
from gaitjax.methods.checks.outliers import Outliers


def checks_for(its_input: Input) -> Checks:
  if its_input.sensor_name == "inertial":
    reads_gyroscope = GYROSCOPE_CHANNELS[0] in its_input.channels or its_input.window.prepare
    return Checks(
      Outliers(movement.mean_spectrum),
      of_recording=_without_walking,
      immune_to=() if reads_gyroscope else (DoubtKind.SPARSE_GYROSCOPE,),
    )
  if its_input.window.prepare:  # It may be given recordings that have no single sensors.
    return Checks(Outliers(walking.profile_of_totals), of_recording=walking.little_walking)
  if its_input.has_steady_strides_only:
    return Checks(Outliers(walking.stride_profile))
  return Checks(Outliers(walking.stride_profile), of_recording=walking.little_walking)


def _without_walking(recording: Recording, body: pd.DataFrame) -> list[Doubt]:
  return [movement.NEVER_WALKS] if movement.lacks_strides(recording) else []

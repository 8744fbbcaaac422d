"""What the methods for a waist sensor share: their windows, and the score that they choose by."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax.data.sensors.doubts import DoubtKind
from gaitjax.data.sensors.inertial.channels import (
  FREEZE_WINDOW_S,
  GYROSCOPE_CHANNELS,
  INERTIAL_CHANNELS,
  INERTIAL_RATE_HZ,
)
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.inertial import clean
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation.protocols import Protocol
from gaitjax.inputs.features import inertial
from gaitjax.methods import base
from gaitjax.methods.base import Examples, Scope
from gaitjax.methods.checks import Checks
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.settings import Section
from gaitjax.tasks.targets import Targets


def scope(*sections: Section) -> Scope:
  return Scope(sections, "inertial", ("freezing",))


class WaistMethod(base.Method):
  """An example is a segment of a recording; `inputs` is [window, component, row]."""

  fits_validation = True

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    self.checks = Checks(
      Outliers(self._band_powers),
      of_cohort=self._lost_gyroscope,
      immune_to=() if reads_gyroscope(config) else (DoubtKind.SPARSE_GYROSCOPE,),
    )

  def refuse(self, protocol: Protocol) -> str | None:
    return base.NO_CHECKPOINTS if protocol.select_on_test else None

  def admit(self, recording: Recording) -> Recording:
    """Where the gyroscope has stopped, a method that reads it has a gap."""
    require_channels(recording, self.config)
    has_stopped = np.isnan(recording.values).any(axis=1)
    if not has_stopped.any():
      return recording
    if reads_gyroscope(self.config):
      return recording.where(~has_stopped)
    return dataclasses.replace(recording, values=np.nan_to_num(recording.values))

  def _lost_gyroscope(self, recordings: Sequence[Recording]) -> str | None:
    """One recording's lack of a gyroscope takes it from all the others."""
    lacking = [
      recording.name for recording in recordings if GYROSCOPE_CHANNELS[0] not in recording.channels
    ]
    if self.config.data.sensors or len(lacking) in (0, len(recordings)):
      return None
    return (
      f"{len(lacking)} of the {len(recordings)} recordings have no gyroscope, such as "
      f"{lacking[0]}, so {self.config.name} can use none. Say so with "
      "--config.data.sensors=acc_v,acc_ml,acc_ap, or leave those recordings out."
    )

  def _band_powers(self, recording: Recording) -> np.ndarray:
    windows = self.prepare([recording], pd.DataFrame()).inputs
    return inertial.band_powers(windows[:, :3]).to_numpy()

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    """Keeps the components that all recordings have."""
    components = min(len(recording.channels) for recording in recordings)
    counts = [len(recording.segments) for recording in recordings]
    windows = [
      recording.values[:, :components].reshape(count, -1, components)
      for recording, count in zip(recordings, counts, strict=True)
    ]
    signals = clean(np.concatenate(windows).swapaxes(1, 2).astype(float), INERTIAL_RATE_HZ)
    centre_s = np.concatenate([np.arange(count) + 0.5 for count in counts]) * FREEZE_WINDOW_S
    return Examples(np.repeat(np.arange(len(counts)), counts), centre_s, signals)


def reads_gyroscope(config: ConfigDict) -> bool:
  return not set(config.data.sensors or INERTIAL_CHANNELS).isdisjoint(GYROSCOPE_CHANNELS)


def require_channels(recording: Recording, config: ConfigDict) -> None:
  absent = [name for name in config.data.sensors if name not in recording.channels]
  if absent:
    raise GaitjaxError(
      f"{recording.name}: has no gyroscope, so no {absent[0]}. Export it too, or train with "
      "--config.data.sensors=acc_v,acc_ml,acc_ap."
    )


def components(config: ConfigDict, examples: Examples) -> list[int]:
  """Returns the components that the recordings have and `data.sensors` allows."""
  names = INERTIAL_CHANNELS[: examples.inputs.shape[1]]
  return [index for index, name in enumerate(names) if name in (config.data.sensors or names)]


def require(examples: Examples, count: int) -> None:
  if examples.inputs.shape[1] < count:
    raise GaitjaxError(
      "This model needs a gyroscope, which the recording lacks. Export it too, or train with "
      "--config.data.sensors=acc_v,acc_ml,acc_ap."
    )


def balanced_accuracy(labels: np.ndarray, probabilities: np.ndarray) -> float:
  """Scores probabilities of the second class; NaN marks a window that no inner fold tested."""
  tested = ~np.isnan(probabilities)
  right = (probabilities > 0.5) == labels
  return float(
    np.mean([right[tested & (labels == label)].mean() for label in np.unique(labels[tested])])
  )

"""The stride model on the two feet's totals alone, free of scale, for any device."""

import dataclasses

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax.data.sensors.doubts import DoubtKind
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Scope
from gaitjax.methods.stride.ensemble import StrideEnsemble
from gaitjax.methods.stride.features import Features, Walk
from gaitjax.methods.stride.settings import TRAINING, OnTotals
from gaitjax.settings import Section
from gaitjax.tasks.targets import Targets

# A view's sensor gives half its range at between e^-2 and all of the walk's usual peak force.
_LOG_HALF_RANGE = (-2.0, 0.0)


class TotalFeatures(Features):
  usual_views = slice(None)
  has_sensors = False

  def walk(self, recording: Recording) -> Walk:
    return super().walk(gait.totals_alone(recording))

  def views(self, walk: Walk) -> list[np.ndarray]:
    """Returns the walk, and then the walk as sensors that are far from linear would feel it."""
    rng = np.random.default_rng(walk.seed)
    views = [walk.features]
    force = np.maximum(walk.recording.values - np.percentile(walk.recording.values, 3, axis=0), 0)
    for _ in range(self.options.views):
      half = np.percentile(force, 95, axis=0) * np.exp(rng.uniform(*_LOG_HALF_RANGE, 2))
      felt = dataclasses.replace(walk.recording, values=force / (force + half + 1e-12))
      try:
        views.append(self.walk(felt).features)
      except GaitjaxError:  # Such a sensor would lose this walk's strides.
        views.append(walk.features)
    return views


class StrideTotals(StrideEnsemble):
  features_type = TotalFeatures

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    self.checks = dataclasses.replace(self.checks, immune_to=(DoubtKind.UNEVEN_GAIN,))

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    return Scope([Section("stride", OnTotals, without=("gain_spread",)), *TRAINING])

  def admit(self, recording: Recording) -> Recording:
    if len(recording.channels) < 2:
      raise GaitjaxError(
        f"{recording.name}: has one foot alone ({recording.channels[0]}), so it gets no score: "
        "the model compares the two feet. Record both."
      )
    gait.steady_strides(gait.totals_alone(recording), least_per_foot=self.features.least_strides)
    return recording

  def _traits(self, recording: Recording) -> np.ndarray:
    return self.features.walk(recording).features[None]

  def _trait_legend(self) -> pd.DataFrame:
    return self.features.legend(self.features.families)

"""Hand-made features of a whole walk, and a classical classifier."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from tqdm import tqdm

from gaitjax.data.cohorts.labels import BODY_COLUMNS
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.force.channels import SENSORS
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.inputs import refusals
from gaitjax.inputs.features import kinematic, lbp, sensor_means, stride_profiles
from gaitjax.methods import base
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope
from gaitjax.methods.checks import Checks, walking
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.classical import classifiers
from gaitjax.methods.classical.estimator import Estimator
from gaitjax.settings import Section, one_of, setting
from gaitjax.tasks.targets import Targets

_EXTRACTORS = {
  "sensor_means": sensor_means.extract,
  "kinematic": kinematic.extract,
  "lbp": lbp.extract,
  "stride_profiles": stride_profiles.extract,
}


@dataclasses.dataclass(frozen=True)
class WalkFeatures:
  """Keys at the top level of a config."""

  features: str = setting(
    "sensor_means",
    "`sensor_means`, `kinematic`, `lbp` or `stride_profiles`: what describes a walk.",
    one_of(_EXTRACTORS),
  )
  normalise_by_speed: bool = setting(
    True, "Whether the kinematic features are adjusted for walking speed, as for the body."
  )


class Classical(base.WholeWalks):
  """Extracts the config's `features`, and fits its `classifier`."""

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    self.reads_body = config.features == "kinematic"
    self.columns = BODY_COLUMNS if self.reads_body else ()
    self._estimator = Estimator(config.classifier, targets)
    if self.reads_body and not refusals.sensor_mask(config.data.sensors)[len(SENSORS) :].all():
      raise GaitjaxError(
        "The kinematic features need both feet's totals. Leave data.sensors unset."
      )
    if config.features == "stride_profiles":
      refusals.require_all_sensors(config)
    self.checks = Checks(Outliers(walking.stride_profile), of_recording=self._doubts)

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    unread = () if config.features == "kinematic" else ("normalise_by_speed",)
    return Scope([Section("", WalkFeatures, unread), classifiers.section(config)])

  def admit(self, recording: Recording) -> Recording:
    refusals.require_single_sensors(recording, self.config)
    if self.config.features != "lbp":
      _EXTRACTORS[self.config.features](recording)
    elif recording.duration_s < 3:
      raise refusals.too_short(recording, "3 s")
    return recording

  def _doubts(self, recording: Recording, body: pd.DataFrame) -> list[Doubt]:
    every_row = self.config.features in ("lbp", "sensor_means")
    doubts = walking.little_walking(recording, body) if every_row else []
    resampled = abs(recording.source_rate_hz / recording.rate_hz - 1) > 0.002
    if resampled and self.config.features == "lbp":
      text = "resampling breaks the ties between rows that local binary patterns count"
      doubts.append(Doubt(DoubtKind.RESAMPLED, text))
    if self.reads_body and body.isna().all().any():
      unknown = ", ".join(body.columns[body.isna().all()])
      text = f"{unknown} had to be estimated; a folder's recordings.csv can give them"
      doubts.append(Doubt(DoubtKind.MISSING_INPUT, text))
    return doubts

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    rows = np.array([_EXTRACTORS[self.config.features](recording) for recording in recordings])
    if self.reads_body:
      rows = np.c_[rows, kinematic.body(table)]
    return base.whole_walks(recordings, rows)

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    results = []
    for job in tqdm(jobs, "Fitting", unit="fold", leave=False, disable=None):
      chosen = job.train | job.validation
      rows = examples.inputs[chosen]
      details = {}
      if self.reads_body:
        by_speed = self.config.normalise_by_speed
        model = kinematic.fit(rows, labels[chosen], by_speed, job.is_control(labels)[chosen])
        details["selected"] = np.array(kinematic.NAMES)[model["selected"]].tolist()
      else:
        model = {"selected": self._selected_by_sensor(job.run.sensors, rows.shape[1])}
      model |= self._estimator.fit(self._features(model, rows), labels[chosen], job.random_state)
      results.append(Fitted(model, details))
    return results

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    scores = []
    for model, indices in zip(models, wanted, strict=True):
      features = self._features(model, examples.inputs[indices])
      scores.append(self._estimator.apply(model, features))
    return scores

  def _features(self, model: Model, rows: np.ndarray) -> np.ndarray:
    return kinematic.apply(model, rows) if self.reads_body else rows[:, model["selected"]]

  def _selected_by_sensor(self, sensors: Sequence[str], features: int) -> np.ndarray:
    mask = refusals.sensor_mask(sensors)
    if self.config.features == "stride_profiles":
      return np.ones(features, bool)
    if self.config.features == "sensor_means" and not sensors:
      mask[len(SENSORS) :] = False  # The thesis leaves the totals out.
    return np.repeat(mask, features // len(mask))

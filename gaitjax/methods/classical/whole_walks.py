"""Hand-made features of a whole walk, and a classical classifier."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from tqdm import tqdm

from gaitjax import settings
from gaitjax.data.cohorts.labels import BODY_COLUMNS
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.force.channels import SENSORS
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.inputs.features import kinematic, lbp, sensor_means, stride_profiles
from gaitjax.methods import base, sentences
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model
from gaitjax.methods.checks import Checks, walking
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.classical import classifiers, regressors
from gaitjax.methods.sentences import Ran, cite

_EXTRACTORS = {
  "sensor_means": sensor_means.extract,
  "kinematic": kinematic.extract,
  "lbp": lbp.extract,
  "stride_profiles": stride_profiles.extract,
}
_FEATURES_IN_WORDS = {
  "sensor_means": ("each sensor's mean force", "balaji2021"),
  "kinematic": (
    "nine spatiotemporal features, adjusted for the body by a regression on the training controls "
    "and selected by their correlation with the training labels",
    "balaji2021",
  ),
  "lbp": ("statistics of each channel's local binary patterns", "ertugrul2016"),
  "stride_profiles": (
    "the median and spread over strides of each sensor, the total and the centre of pressure in "
    "each tenth of the stance, and of six timings, as the two feet's mean and absolute difference",
    "",
  ),
}


class Classical(base.WholeWalks):
  """Extracts the config's `features`, and fits its `classifier`."""

  rules = {**classifiers.RULES, "features": settings.one_of(_EXTRACTORS)}

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    self.reads_body = config.features == "kinematic"
    self.columns = BODY_COLUMNS if self.reads_body else ()
    if classes == 1:
      regressors.check(config.classifier)
    if self.reads_body and not base.sensor_mask(config)[len(SENSORS) :].all():
      raise GaitjaxError(
        "The kinematic features need both feet's totals. Leave data.sensors unset."
      )
    if config.features == "stride_profiles":
      base.require_all_sensors(config)
    self.checks = Checks(Outliers(walking.stride_profile), of_recording=self._doubts)

  @classmethod
  def described(cls, ran: Ran) -> list[str]:
    features, source = _FEATURES_IN_WORDS[ran.config["features"]]
    return [
      f"Each recording was described by {features}{cite(source)}.",
      f"The model was {sentences.classifier(ran)}, fitted on the z-scored features of the fold's "
      "training and validation people.",
    ]

  def admit(self, recording: Recording) -> Recording:
    base.require_single_sensors(recording, self.config)
    if self.config.features != "lbp":
      _EXTRACTORS[self.config.features](recording)
    elif recording.duration_s < 3:
      raise base.too_short(recording, "3 s")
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
        by_speed = job.config.get("normalise_by_speed", True)
        model = kinematic.fit(rows, labels[chosen], by_speed, job.is_control(labels)[chosen])
        details["selected"] = np.array(kinematic.NAMES)[model["selected"]].tolist()
      else:
        model = {"selected": self._selected_by_sensor(job.config, rows.shape[1])}
      fit = classifiers.fit if self.classes > 1 else regressors.fit
      model |= fit(
        job.config.classifier, self._features(model, rows), labels[chosen], job.random_state
      )
      results.append(Fitted(model, details))
    return results

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    scores = []
    for model, indices in zip(models, wanted, strict=True):
      features = self._features(model, examples.inputs[indices])
      if self.classes > 1:
        answers = classifiers.apply(self.config.classifier.name, model, features, self.classes)
      else:
        answers = regressors.apply(model, features)
      scores.append(ExampleProbabilities(answers, answers))
    return scores

  def _features(self, model: Model, rows: np.ndarray) -> np.ndarray:
    return kinematic.apply(model, rows) if self.reads_body else rows[:, model["selected"]]

  def _selected_by_sensor(self, config: ConfigDict, features: int) -> np.ndarray:
    mask = base.sensor_mask(config)
    if config.features == "stride_profiles":
      return np.ones(features, bool)
    if config.features == "sensor_means" and not config.data.sensors:
      mask[len(SENSORS) :] = False  # The thesis leaves the totals out.
    return np.repeat(mask, features // len(mask))

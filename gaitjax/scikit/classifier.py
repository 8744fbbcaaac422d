"""Any config, as a scikit-learn classifier."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from sklearn.base import BaseEstimator, ClassifierMixin
from sklearn.utils.multiclass import check_classification_targets
from sklearn.utils.validation import check_is_fitted, column_or_1d

from gaitjax import config as configs
from gaitjax import methods, tasks
from gaitjax.cohorts import labels, memory
from gaitjax.cohorts.cohort import Cohort, cohort_table
from gaitjax.cohorts.load import hints_of
from gaitjax.cohorts.memory import Recordings
from gaitjax.errors import ArgumentError
from gaitjax.inference.assessment import assess
from gaitjax.inference.scorer import Scorer
from gaitjax.runs import single_fit
from gaitjax.sensors.kind import Hints
from gaitjax.tasks.base import Labels


class GaitClassifier(ClassifierMixin, BaseEstimator):
  """Trains one model of a config on labelled recordings. For research, not for diagnosis.

  A sample is a whole recording: a data frame, an array or a path. `y` decides the classes, so the
  config's `task` and `protocol.name` play no part. For a detector of freezing episodes, a sample
  is a clip of 5 s or more, and its label holds for all of it.

  Args:
    config: What `load_config` takes, such as `lpgnet:cpu`, or what it returns.
    overrides: Settings by dotted key, such as `{"seed": 1}`.
    rate_hz: The sampling rate of recordings that have no clock.

  Attributes:
    classes_: The labels, sorted as the columns of `predict_proba` are.

  Example:
    model = gaitjax.GaitClassifier("stride").fit(frames, table.diagnosis, groups=table.group)
    model.predict_proba(new_frames)
  """

  __metadata_request__fit = {"groups": True}

  def __init__(
    self,
    config: str | ConfigDict = "stride",
    overrides: Mapping[str, Any] | None = None,
    rate_hz: float | None = None,
  ) -> None:
    self.config = config
    self.overrides = overrides
    self.rate_hz = rate_hz

  def __sklearn_tags__(self) -> Any:
    tags = super().__sklearn_tags__()
    tags.input_tags.two_d_array = False
    tags.input_tags.three_d_array = True
    return tags

  def fit(self, X: Recordings, y: Any, groups: Any = None) -> Self:
    """Trains on all the recordings; a method that needs validation sets some people aside.

    Args:
      X: The recordings.
      y: A label for each. A word for healthy people, such as `control`, marks the class that some
        methods normalise by; without one, the lowest label does.
      groups: The person of each.

    Raises:
      GaitjaxError: Without `groups`, or for a recording that cannot be used.
    """
    if groups is None:
      raise ArgumentError(
        "GaitClassifier.fit needs groups, the person of each recording, to keep validation people "
        "apart. Give groups=table.group; in cross_val_predict, params={'groups': table.group}."
      )
    entries = memory.entries(X)
    y = column_or_1d(y, warn=True)
    people = column_or_1d(groups)
    if not len(entries) == len(y) == len(people):
      raise ArgumentError(
        f"There are {len(entries)} recordings, {len(y)} labels and {len(people)} groups. Give one "
        "label and one group for each recording."
      )
    if pd.isna(y).any() or pd.isna(people).any():
      raise ArgumentError("A label or a group is missing. Leave those recordings out.")
    check_classification_targets(y)
    classes = np.unique(y)
    if len(classes) < 2:
      raise ArgumentError("y holds only one class. Give recordings of two or more.")
    config = configs.load_config(self.config, self.overrides)
    method = methods.build(config, len(classes))
    recordings = tuple(
      method.admit(entry.read(method.sensor, self._hints(config))) for entry in entries
    )
    rows = [entry.row | {"subject": str(name)} for entry, name in zip(entries, people, strict=True)]
    cohort = Cohort(
      cohort_table([entry.walk for entry in entries], rows), recordings, method.sensor
    )
    # Methods take the first class for the healthy one.
    order = np.argsort([not labels.means_healthy(str(label)) for label in classes], kind="stable")
    ranks = np.argsort(order)
    names = tuple(map(str, classes[order]))
    labelled = _labelled(config, cohort, names, ranks[np.searchsorted(classes, y)])
    self.model_ = single_fit.fit(config, *labelled)
    self.classes_ = classes
    self._ranks = ranks
    return self

  def _hints(self, config: ConfigDict) -> Hints:
    return dataclasses.replace(hints_of(config.data), rate_hz=self.rate_hz)

  def predict_proba(self, X: Recordings) -> np.ndarray:
    """Returns [recording, class] probabilities, and warns of each result that is not reliable."""
    check_is_fitted(self)
    scorer = Scorer(self.model_)
    hints = dataclasses.replace(self._hints(self.model_.config), repair=self.model_.repairs)
    rows = []
    for entry in memory.entries(X):
      assessment = assess(scorer, entry.read(scorer.sensor, hints), entry.body)
      if assessment.causes:
        causes = "; ".join(assessment.causes)
        warnings.warn(f"{entry.walk} is not reliable: {causes}.", stacklevel=2)
      rows.append(assessment.probabilities[self._ranks])
    return np.reshape(rows, (-1, len(self.classes_)))

  def predict(self, X: Recordings) -> np.ndarray:
    """Returns each recording's most probable class."""
    best = self.predict_proba(X).argmax(axis=1)
    return np.asarray(self.classes_[best])


def _labelled(
  config: ConfigDict, cohort: Cohort, classes: tuple[str, ...], of_walks: np.ndarray
) -> tuple[Cohort, Labels]:
  """Hands the user's labels to the task that cuts the recordings as the config's method needs."""
  cohort = dataclasses.replace(cohort, table=cohort.table.assign(freezer=of_walks))
  task = tasks.of_config(config, cohort.table)
  if task.sensor_name == "force":
    return cohort, Labels(task, classes, of_walks)
  if len(classes) > 2:
    raise ArgumentError(f"{config.name} tells two classes apart, and y has {len(classes)}.")
  for recording in cohort.recordings:
    task.for_training(recording)  # `label` would leave out one that is too short.
  marked = (
    recording.labelled_throughout(bool(label))
    for recording, label in zip(cohort.recordings, of_walks, strict=True)
  )
  return task.label(dataclasses.replace(cohort, recordings=tuple(marked)))

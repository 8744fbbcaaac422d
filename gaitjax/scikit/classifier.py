"""Any config, as a scikit-learn classifier."""

import dataclasses
from typing import Any, Self

import numpy as np
from ml_collections import ConfigDict
from sklearn.base import ClassifierMixin
from sklearn.utils.multiclass import type_of_target

from gaitjax import config as configs
from gaitjax import methods, tasks
from gaitjax.data.cohorts import labels
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.cohorts.memory import Recordings
from gaitjax.errors import ArgumentError
from gaitjax.runs import single_fit
from gaitjax.scikit.estimator import GaitEstimator
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.targets import Classes

_STAGES = np.arange(0, 5.5, 0.5)


class GaitClassifier(ClassifierMixin, GaitEstimator):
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
    entries, y = self._checked(X, y, groups)
    _check_classes(y)
    classes = np.unique(y)
    if len(classes) < 2:
      raise ArgumentError("y holds only one class. Give recordings of two or more.")
    config = configs.load_config(self.config, self.overrides)
    if config.data.target:
      config = configs.load_config(config, {"task": "diagnosis", "data.target": ""})
    cohort, is_kept = self._cohort(entries, methods.build(config, Classes(len(classes))))
    # Methods take the first class for the healthy one.
    order = np.argsort([not labels.means_healthy(str(label)) for label in classes], kind="stable")
    ranks = np.argsort(order)
    names = tuple(map(str, classes[order]))
    labelled = _labelled(config, cohort, names, ranks[np.searchsorted(classes, y[is_kept])])
    self.model_ = single_fit.fit(config, *labelled)
    self.classes_ = classes
    self._ranks = ranks
    return self

  def predict_proba(self, X: Recordings) -> np.ndarray:
    """Returns [recording, class] probabilities, and warns of each result that is not reliable."""
    return self._answers(X)[:, self._ranks]

  def predict(self, X: Recordings) -> np.ndarray:
    """Returns each recording's most probable class."""
    best = self.predict_proba(X).argmax(axis=1)
    return np.asarray(self.classes_[best])

  def score(self, X: Recordings, y: Any, sample_weight: Any = None) -> float:
    """Returns the accuracy. scikit-learn's own would take stage 2.5 for a measurement."""
    return float(np.average(self.predict(X) == np.ravel(y), weights=sample_weight))


def _check_classes(y: np.ndarray) -> None:
  try:
    is_stages = y.dtype.kind == "f" and np.isin(y, _STAGES).all()
    kind = "multiclass" if is_stages else type_of_target(y)
  except TypeError:
    kind = "mixed"
  if kind not in ("binary", "multiclass"):
    raise ArgumentError(
      f"Unknown label type: {kind}. Give classes as text, as whole numbers, or as Hoehn and Yahr "
      "stages. For a number, use GaitRegressor."
    )


def _labelled(
  config: ConfigDict, cohort: Cohort, classes: tuple[str, ...], of_walks: np.ndarray
) -> tuple[Cohort, Labels]:
  """Hands the user's labels to the task that cuts the recordings as the config's method needs."""
  cohort = dataclasses.replace(cohort, table=cohort.table.assign(freezer=of_walks))
  task = tasks.of_config(config, cohort.table)
  if config.task in tasks.OF_A_WALK:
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

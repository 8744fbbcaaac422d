"""What the classifier and the regressor share: one model of a config, on whole recordings."""

import dataclasses
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted, column_or_1d

from gaitjax import settings
from gaitjax.data.cohorts import faulty, memory
from gaitjax.data.cohorts.cohort import Cohort, cohort_table
from gaitjax.data.cohorts.entries import Entry
from gaitjax.data.cohorts.memory import Recordings
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.settings import DataSettings
from gaitjax.errors import ArgumentError
from gaitjax.methods.base import Method
from gaitjax.prediction.assessment import assess
from gaitjax.prediction.scorer import Scorer
from gaitjax.stored.saved_model import SavedModel


def _has_a_gap(values: Any) -> bool:
  return bool(pd.isna(np.asarray(values, object)).any())


class GaitEstimator(BaseEstimator):
  __metadata_request__fit = {"groups": True}
  model_: SavedModel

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

  def _checked(self, X: Recordings, y: Any, groups: Any) -> tuple[list[Entry], np.ndarray]:
    """Returns the recordings, each with its person as its subject, and the labels."""
    if groups is None:
      raise ArgumentError(
        f"{type(self).__name__}.fit needs groups, the person of each recording, to keep validation "
        "people apart. Give groups=table.group. scikit-learn's own functions pass them on only "
        "after sklearn.set_config(enable_metadata_routing=True): then give a search's fit "
        "groups=table.group, and cross_val_predict params={'groups': table.group}. Both also need "
        "folds by person, such as cv=gaitjax.PersonFolds(table)."
      )
    entries = memory.entries(X)
    if y is not None and (_has_a_gap(y) or _has_a_gap(groups)):
      raise ArgumentError("A label or a group is missing. Leave those recordings out.")
    y = column_or_1d(y, warn=True)
    people = column_or_1d(groups)
    if not len(entries) == len(y) == len(people):
      raise ArgumentError(
        f"There are {len(entries)} recordings, {len(y)} labels and {len(people)} groups. Give one "
        "label and one group for each recording."
      )
    with_people = [
      dataclasses.replace(entry, row=entry.row | {"subject": str(person)})
      for entry, person in zip(entries, people, strict=True)
    ]
    return with_people, y

  def _hints(self, config: ConfigDict) -> Hints:
    hints = settings.read(DataSettings, config.data).hints()
    return dataclasses.replace(hints, rate_hz=self.rate_hz)

  def _cohort(self, entries: list[Entry], method: Method) -> tuple[Cohort, np.ndarray]:
    """Returns the recordings to train on, and marks them among the entries."""
    hints = self._hints(method.config)
    recordings = tuple(entry.read(method.sensor, hints) for entry in entries)
    table = cohort_table([entry.walk for entry in entries], [entry.row for entry in entries])
    cohort = Cohort(table, recordings, method.sensor)
    is_faulty = faulty.marked(cohort, method.config.data.keep) & method.config.data.skip_faulty
    for walk in table.walk[is_faulty]:
      warnings.warn(f"Left out: {walk} has {faulty.FAULTS}.", stacklevel=3)
    if is_faulty.all():
      raise ArgumentError(f"Every recording has {faulty.FAULTS}. Look at one with gaitjax inspect.")
    cohort = cohort.where(~is_faulty)
    admitted = tuple(map(method.admit, cohort.recordings))
    return dataclasses.replace(cohort, recordings=admitted), ~is_faulty

  def _answers(self, X: Recordings) -> np.ndarray:
    """Returns [recording, output] values, and warns of each result that is not reliable."""
    check_is_fitted(self)
    scorer = Scorer(self.model_)
    hints = self._hints(self.model_.config)
    rows = []
    for entry in memory.entries(X):
      assessment = assess(scorer, entry.read(scorer.sensor, hints), entry.body(scorer.columns))
      if assessment.causes:
        causes = "; ".join(assessment.causes)
        warnings.warn(f"{entry.walk} is not reliable: {causes}.", stacklevel=3)
      rows.append(assessment.probabilities)
    return np.reshape(rows, (-1, scorer.method.targets.outputs))

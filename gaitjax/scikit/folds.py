"""A run's own folds, as a scikit-learn splitter."""

import functools
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.model_selection import BaseCrossValidator

from gaitjax import settings, tasks
from gaitjax.data.cohorts import audit, memory
from gaitjax.errors import ArgumentError
from gaitjax.evaluation import protocols
from gaitjax.methods import schema

_TASKS = tuple(dict.fromkeys(task.setting for task in tasks.TASKS.values() if task.has_labels))


class PersonFolds(BaseCrossValidator):
  """Splits a cohort's walks as a run with the same task, protocol and seed does.

  Each person is on one side of a split. A run's validation people are on the training side here,
  and a walk without the task's label is on neither.

  Args:
    table: A row for each walk, from `load_cohort` or with the columns of a `recordings.csv`.
    task: The config's `task`.
    seed: The config's `seed`.
    protocol: The config's `protocol.name`: `subject`, `loso`, `study`, `lab` or `holdout`.
    folds: The config's `protocol.folds`.
    target: The config's `data.target`, for `regression` and `classification`.

  Raises:
    GaitjaxError: When the folds are first asked for, if the table or a setting allows none.

  Example:
    table, signals = gaitjax.load_cohort("gait.zip")
    cross_val_predict(model, features, table.diagnosis, cv=gaitjax.PersonFolds(table))
  """

  def __init__(
    self,
    table: pd.DataFrame,
    task: str = "diagnosis",
    seed: int = 0,
    *,
    protocol: str = "subject",
    folds: int = 10,
    target: str = "",
  ) -> None:
    self.table = table
    self.task = task
    self.seed = seed
    self.protocol = protocol
    self.folds = folds
    self.target = target

  def __repr__(self) -> str:
    shown = (f"{name}={getattr(self, name)!r}" for name in ("task", "seed", "protocol", "folds"))
    return f"PersonFolds({len(self.table)} walks, {', '.join(shown)})"

  @functools.cached_property
  def _splits(self) -> list[tuple[np.ndarray, np.ndarray]]:
    protocol = protocols.Protocol(self.protocol, self.folds)
    settings.enforce("task", self.task, settings.one_of(_TASKS))
    settings.enforce("protocol.name", self.protocol, settings.one_of(protocols.BY_PERSON))
    fields = settings.by_key([schema.RUN, schema.PROTOCOL])
    for key, value in (("seed", self.seed), ("protocol.folds", self.folds)):
      fields[key].check(value)
    table = audit.with_people_joined(memory.table_of(self.table))
    tasks.check_target(self.task, self.target)
    task = tasks.chosen(self.task, table, target=self.target)
    grades = task.grades(table)
    rows = np.flatnonzero(~np.isnan(grades))
    if not len(rows):
      raise ArgumentError(f"No row of the table has a label for {self.task}. Add that column.")
    labels = task.strata(table.iloc[rows], grades[rows])
    # A split by person does not depend on how long the walks are.
    walks = np.arange(len(rows))
    no_time_s = np.zeros(len(rows))
    folds = protocols.make_folds(table.iloc[rows], labels, no_time_s, protocol, self.seed)
    masks = (fold.masks(walks, no_time_s) for fold in folds)
    return [(rows[train | validation], rows[test]) for train, validation, test in masks]

  def split(
    self, X: Any = None, y: Any = None, groups: Any = None
  ) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Yields the positions of each fold's training rows and test rows. The table decides alone."""
    if X is not None:
      count = X.shape[0] if hasattr(X, "shape") else len(X)
      if count != len(self.table):
        raise ArgumentError(
          f"X has {count} rows, but the table of PersonFolds has {len(self.table)}. Give a row for "
          "each walk, in the table's order."
        )
    return ((train.copy(), test.copy()) for train, test in self._splits)

  def get_n_splits(self, X: Any = None, y: Any = None, groups: Any = None) -> int:
    return len(self._splits)

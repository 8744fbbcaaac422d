"""The labels that a task gives a cohort."""

import dataclasses
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.tasks.targets import Targets

if TYPE_CHECKING:
  from gaitjax.tasks.base import Task
  from gaitjax.tasks.scoring import Scoring


@dataclasses.dataclass(frozen=True)
class Labels:
  """A cohort's labels: `of_walks` has an index into `classes` for each walk.

  If the task has no classes, it has the numbers themselves.
  """

  task: "Task"
  classes: tuple[str, ...]
  of_walks: np.ndarray

  @property
  def targets(self) -> Targets:
    return self.task.targets(self.classes)

  @property
  def scoring(self) -> "Scoring":
    return self.task.scoring(self.classes)

  @property
  def vary(self) -> bool:
    """Whether there is anything to learn."""
    return len(self.classes or set(self.of_walks)) > 1

  @property
  def has_healthy(self) -> bool:
    """Patients alone can be graded, but the first class is then not the healthy one."""
    return self.task.healthy in self.classes

  def of_examples(self, walk: np.ndarray) -> np.ndarray:
    """Returns the labels of all a cohort's examples, given each one's walk."""
    return self.of_walks[walk]

  def controls(self, table: pd.DataFrame, walk: np.ndarray) -> np.ndarray:
    """Marks the examples on which a method fits what is normal, given each one's walk."""
    return self.task.controls(table, self.of_walks)[walk]

  def fingerprint(self, cohort: Cohort, *, by_lab: bool = False) -> str:
    """Labs count only where they make the folds, so that a column of labs changes no other run."""
    labs = cohort.table[columns.LAB].tolist() if by_lab and columns.LAB in cohort.table else ""
    return cohort.fingerprint(f"{self.fingerprint_text()}{labs}")

  def strata(self, table: pd.DataFrame) -> np.ndarray:
    return self.task.strata(table, self.of_walks)

  def fingerprint_text(self) -> str:
    """Spells out the labels that the table's standard columns may not hold, for a fingerprint."""
    return f"{self.classes}{self.of_walks.tolist()}" if self.task.target else ""


@dataclasses.dataclass(frozen=True)
class WindowLabels(Labels):
  """Labels for each window of each walk. `of_walks` is all 0, so folds are not stratified.

  Attributes:
    starts_s: When each window begins.
    walking: Which windows lie within a walking bout.
    scorable: In which windows a method on whole windows may name a freeze.
    of_moments: Whether each [window, moment] is frozen.
    frozen_shares: The share of each one's samples that are, if that is known.
  """

  of_windows: np.ndarray
  starts_s: np.ndarray
  walking: np.ndarray
  scorable: np.ndarray
  of_moments: np.ndarray
  frozen_shares: np.ndarray | None = None

  def of_examples(self, walk: np.ndarray) -> np.ndarray:
    return self.of_windows

  def controls(self, table: pd.DataFrame, walk: np.ndarray) -> np.ndarray:
    return np.asarray(self.of_windows == 0)

  def fingerprint_text(self) -> str:
    return str(self.of_windows.tolist())

"""The questions that a model can be asked, as one label for each walk."""

import dataclasses

import numpy as np
import pandas as pd

from gaitjax.data.cohort import Cohort
from gaitjax.errors import GaitjaxError

FORCE_TASKS = ("diagnosis", "hoehn_yahr", "updrs")
EPISODE_CLASSES, PATIENT_CLASSES = ("no_freeze", "freeze"), ("non_freezer", "freezer")
_UPDRS_CUTS = (5, 15, 25, 35)


@dataclasses.dataclass(frozen=True)
class Task:
  """`labels` indexes `classes`, whose first is the unaffected one.

  Attributes:
    labels: One for each walk.
    window_labels: For freezing episodes, one for each window of each walk; `labels` is then all 0.
    window_starts_s: When those windows begin.
  """

  name: str
  classes: tuple[str, ...]
  labels: np.ndarray
  ordered: bool
  window_labels: np.ndarray | None = None
  window_starts_s: np.ndarray | None = None

  @property
  def lacks_controls(self) -> bool:
    """A cohort of patients alone can be graded, but its first class is then not the unaffected."""
    return self.ordered and self.classes[0] not in ("healthy", "1")

  def of_examples(self, walk: np.ndarray) -> np.ndarray:
    """Returns the labels of all a cohort's examples, given each one's walk."""
    return self.labels[walk] if self.window_labels is None else self.window_labels


def label(cohort: Cohort, name: str) -> tuple[Cohort, Task]:
  """Returns the walks that have a label for the task, and the labels."""
  grade, names = _grades(cohort.table, name)
  known = ~np.isnan(grade)
  grades, labels = np.unique(grade[known], return_inverse=True)
  classes = tuple(names.get(value, f"{value:g}") for value in grades)
  if len(classes) < 2:
    raise GaitjaxError(
      f"The task {name} needs two classes, but the cohort has {' '.join(classes) or 'none'}. "
      f"Fill in {name} in recordings.csv or the demographics, or set --config.task."
    )
  if not known.all():
    subjects = ", ".join(cohort.table.subject[~known].unique())
    cohort = cohort.where(known, f"Left out, having no {name} label: {subjects}.")
  return cohort, Task(name, classes, labels, ordered=name != "diagnosis")


def _grades(table: pd.DataFrame, name: str) -> tuple[np.ndarray, dict[float, str]]:
  control = (table.diagnosis == "control").to_numpy()
  if name == "diagnosis":
    grade = np.where(table.diagnosis.isna(), np.nan, ~control)
    return grade, {0: "control", 1: "parkinson"}
  if name == "hoehn_yahr":
    return np.where(control, 0, table.hoehn_yahr), {0: "healthy"}
  grade = np.where(table.updrs.isna(), np.nan, np.digitize(table.updrs, _UPDRS_CUTS) + 1)
  return np.where(control, 1, grade), {}

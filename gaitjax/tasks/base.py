"""What a task provides, and the labels that it gives a cohort."""

import abc
import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.cohorts.cohort import Cohort
from gaitjax.sensors.recording import Recording
from gaitjax.tasks.spans import Rule


class Task(abc.ABC):
  """A question, with its labels and the part of a recording that it is asked of.

  Attributes:
    name: How a run and a saved model store it.
    setting: The config's `task` that asks for it.
    title: How `inspect` calls it.
    by_walk: Whether a walk has one label. If not, each moment has, and episodes are scored.
    ordered: Whether its classes are grades, which kappa scores too.
    healthy: The class of unaffected people, if the task has one. It comes first.
    question: What stands beside its scores, if they could be taken for another task's.
  """

  name: str
  setting: str
  title: str
  sensor_name = "force"
  by_walk = True
  ordered = False
  healthy: str | None = None
  question = ""

  @abc.abstractmethod
  def grades(self, table: pd.DataFrame) -> np.ndarray:
    """Returns a number for each walk, by which classes are ordered; NaN if it has no label."""

  def class_name(self, grade: float) -> str:
    return f"{grade:g}"

  def label(self, cohort: Cohort) -> tuple[Cohort, "Labels"]:
    """Returns the walks that have a label, as a method gets them, and the labels."""
    grade = self.grades(cohort.table)
    known = ~np.isnan(grade)
    grades, of_walks = np.unique(grade[known], return_inverse=True)
    subjects = ", ".join(cohort.table.subject[~known].unique())
    if subjects:
      cohort = cohort.where(known, f"Left out, having no {self.name} label: {subjects}.")
    return cohort, Labels(self, tuple(map(self.class_name, grades)), of_walks)

  def with_controls_labelled(self, cohort: Cohort) -> Cohort:
    """Gives healthy people the labels that go without saying."""
    return cohort

  def admit(self, recording: Recording) -> Recording:
    """Returns a cohort's recording; or raises a `GaitjaxError`, if it could give no example."""
    return recording

  def for_training(self, recording: Recording) -> Recording:
    """Returns a recording as `label` hands it to a method."""
    return recording

  def for_prediction(self, recording: Recording, version: int) -> Recording:
    """Returns the part of a new recording that a model of that format version scores."""
    return recording

  def findings(
    self, recording: Recording, time_s: np.ndarray, probabilities: np.ndarray, rule: Rule
  ) -> dict[str, Any]:
    """Returns more keys for a result, from the probabilities of classes or states over time."""
    return {}


@dataclasses.dataclass(frozen=True)
class Labels:
  """A cohort's labels: `of_walks` has an index into `classes` for each walk."""

  task: Task
  classes: tuple[str, ...]
  of_walks: np.ndarray

  @property
  def has_healthy(self) -> bool:
    """Patients alone can be graded, but the first class is then not the healthy one."""
    return self.task.healthy in self.classes

  def of_examples(self, walk: np.ndarray) -> np.ndarray:
    """Returns the labels of all a cohort's examples, given each one's walk."""
    return self.of_walks[walk]

  def fingerprint_text(self) -> str:
    """Spells out the labels that the cohort's table does not hold, for its fingerprint."""
    return ""


@dataclasses.dataclass(frozen=True)
class WindowLabels(Labels):
  """Labels for each window of each walk. `of_walks` is all 0, so folds are not stratified.

  Attributes:
    starts_s: When each window begins.
    walking: Which windows lie within a walking bout.
    of_moments: Whether each [window, moment] is frozen.
    frozen_shares: The share of each one's samples that are. Earlier formats did not store it.
  """

  of_windows: np.ndarray
  starts_s: np.ndarray
  walking: np.ndarray
  of_moments: np.ndarray
  frozen_shares: np.ndarray | None = None

  def of_examples(self, walk: np.ndarray) -> np.ndarray:
    return self.of_windows

  def fingerprint_text(self) -> str:
    return str(self.of_windows.tolist())

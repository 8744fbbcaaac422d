"""What a task provides: its labels, the targets that a network learns, and its scores."""

import abc
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation.spans import Rule
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.scoring import Scoring
from gaitjax.tasks.targets import Classes, Targets


class Task(abc.ABC):
  """A question, with its labels and the part of a recording that it is asked of.

  Attributes:
    name: How a run and a saved model store it.
    setting: The config's `task` that asks for it.
    title: How `inspect` calls it.
    outcome: How a methods text calls what is predicted.
    target: The column that it predicts, if it `takes_a_target` from `data.target`.
    positive: The class that `data.positive` names.
    sensor_name: The kind of sensor whose cohorts `inspect` counts its classes for.
    has_labels: If not, a run has no scores, and its model predicts nothing.
    has_classes: If not, a label is a number.
    has_threshold: Whether users may choose a threshold, for a sensitivity or a specificity.
    by_walk: Whether a walk has one label. If not, each moment has, and episodes are scored.
    ordered: Whether its classes are grades, which kappa scores too.
    healthy: The class of unaffected people, if the task has one. It comes first.
    question: What stands beside its scores, if they could be taken for another task's.
  """

  name: str
  setting: str
  title: str
  outcome: str
  target = ""
  positive = ""
  takes_a_target = False
  sensor_name = "force"
  has_labels = True
  has_classes = True
  has_threshold = False
  by_walk = True
  ordered = False
  healthy: str | None = None
  question = ""

  @abc.abstractmethod
  def grades(self, table: pd.DataFrame) -> np.ndarray:
    """Returns a number for each walk, by which classes are ordered; NaN if it has no label."""

  def targets(self, classes: Sequence[str]) -> Targets:
    """Returns what a model learns, which also names the default objective."""
    return Classes(len(classes))

  def scoring(self, classes: Sequence[str]) -> Scoring:
    from gaitjax.tasks.class_scoring import ClassScoring  # SciPy is slow to import.

    return ClassScoring(self, tuple(classes))

  def class_name(self, grade: float) -> str:
    return f"{grade:g}"

  def class_of_each(self, table: pd.DataFrame) -> pd.Series:
    """Returns the name of each walk's class. If the task gives it none, its diagnosis."""
    return pd.Series(self.grades(table)).map(self.class_name, na_action="ignore")

  def as_groups(self, labels: pd.Series) -> tuple[pd.Series, str]:
    """Returns groups of labels that a site might give away, and what to call them."""
    return labels, self.target or self.title

  def classes_in_words(self, classes: list[str]) -> list[str]:
    """How a methods text calls them."""
    return classes

  def label(self, cohort: Cohort) -> tuple[Cohort, Labels]:
    """Returns the walks that have a label, as a method gets them, and the labels."""
    grade = self.grades(cohort.table)
    known = ~np.isnan(grade)
    grades, of_walks = np.unique(grade[known], return_inverse=True)
    labels = Labels(self, tuple(map(self.class_name, grades)), of_walks)
    return self.only_labelled(cohort, known), labels

  def only_labelled(self, cohort: Cohort, known: np.ndarray) -> Cohort:
    if known.all():
      return cohort
    subjects = ", ".join(cohort.table.subject[~known].unique())
    lacking = self.target or f"{self.name} label"
    return cohort.where(known, f"Left out, having no {lacking}: {subjects}.")

  def about(self, target: str, positive: str) -> "Task":
    """Returns the task for what `data.target` and `data.positive` name."""
    return self

  def positive_class(self, classes: Sequence[str]) -> str | None:
    """Returns the class that a single sensitivity is of; None if there is no such class."""
    return classes[1] if len(classes) == 2 else None

  def strata(self, table: pd.DataFrame, of_walks: np.ndarray) -> np.ndarray:
    """Returns a group for each walk, of which each fold gets its share."""
    return np.unique(of_walks, return_inverse=True)[1]

  def controls(self, table: pd.DataFrame, of_walks: np.ndarray) -> np.ndarray:
    """Marks the walks on which a method fits what is normal."""
    return np.asarray(of_walks == 0)

  def may_have(self, classes: list[str]) -> bool:
    """Whether these can be its classes, in this order."""
    possible = dict.fromkeys(map(self.class_name, np.arange(12) / 2))
    return len(classes) > 1 and classes == [name for name in possible if name in classes]

  def too_few_values(self) -> GaitjaxError:
    return GaitjaxError(
      f"The task {self.name} needs two classes, but the cohort has fewer. Fill in {self.name} in "
      "recordings.csv or the demographics, or set --config.task; none pretrains without labels."
    )

  def with_controls_labelled(self, cohort: Cohort) -> Cohort:
    """Gives healthy people the labels that go without saying."""
    return cohort

  def admit(self, recording: Recording) -> Recording:
    """Returns a cohort's recording; or raises a `GaitjaxError`, if it could give no example."""
    return recording

  def for_training(self, recording: Recording) -> Recording:
    """Returns a recording as `label` hands it to a method."""
    return recording

  def for_prediction(self, recording: Recording, *, all_movement: bool = False) -> Recording:
    """Returns the part of a new recording that a model scores."""
    return recording

  def findings(
    self,
    recording: Recording,
    time_s: np.ndarray,
    probabilities: np.ndarray,
    rule: Rule,
    left_out_s: np.ndarray,
  ) -> dict[str, Any]:
    """Returns more keys for a result, from the probabilities of classes or states over time."""
    return {}

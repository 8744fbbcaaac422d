"""How a task's answers are written to `predictions.csv`, and scored."""

import abc
import dataclasses
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np
import pandas as pd

from gaitjax.evaluation import (
  protocols,
  spans,
)
from gaitjax.evaluation.protocols import Protocol
from gaitjax.tasks.labels import Labels

if TYPE_CHECKING:
  from gaitjax.evaluation.metrics import LabelsAndPredictions
  from gaitjax.evaluation.regression import Estimates
  from gaitjax.tasks.base import Task

# Gives the class of one person's [class] probabilities.
Decide = Callable[[np.ndarray, str], int]


@dataclasses.dataclass(frozen=True)
class FoldPredictions:
  """A fold's test examples.

  Attributes:
    examples: Their indices among all the cohort's examples.
    walk: Each example's walk.
    probabilities: Each example's own.
    votes: What each example adds to its walk's result: the same, unless the method scores a walk
      as a whole, in which case all of a walk's examples carry that score.
    moments: The [example, moment, state] probabilities of a method that labels every moment.
  """

  fold: int
  repeat: int
  examples: np.ndarray
  walk: np.ndarray
  probabilities: np.ndarray
  votes: np.ndarray
  moments: np.ndarray | None = None


@dataclasses.dataclass(frozen=True)
class Scoring(abc.ABC):
  """A task's scores, given the cohort's classes.

  Attributes:
    answer_words: What a text calls a model's answers.
    choice_words: How a text says that a candidate is chosen by `validation_scores`.
    validation_scores: Those that a choice may be made on; the first leads.
    fold_scores: Those that a table of folds shows, as `subgroup_scores` for one of subgroups.
  """

  task: "Task"
  classes: tuple[str, ...]
  answer_words: ClassVar[str]
  choice_words: ClassVar[str]
  validation_scores: ClassVar[tuple[str, ...]]
  fold_scores: ClassVar[tuple[str, ...]]
  subgroup_scores: ClassVar[tuple[str, ...]]

  @property
  @abc.abstractmethod
  def answer_columns(self) -> list[str]:
    """The columns of `predictions.csv` that hold a model's answer."""

  @abc.abstractmethod
  def label_cells(self, labels: np.ndarray) -> np.ndarray:
    """Returns labels as the column `label` holds them."""

  @abc.abstractmethod
  def with_answers(self, rows: pd.DataFrame, answers: np.ndarray) -> pd.DataFrame:
    """Returns the rows with [row, class] probabilities, or with [row, 1] estimates."""

  @abc.abstractmethod
  def labelled_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
    """An evaluation's `predictions.csv` also lists the people who have no label."""

  @abc.abstractmethod
  def of_folds(
    self,
    table: pd.DataFrame,
    labels: Labels,
    protocol: Protocol,
    tested: Sequence[FoldPredictions],
    allowance: float,
    decide: Decide | None,
    rule: spans.Rule,
  ) -> tuple[pd.DataFrame, dict[str, Any]]:
    """See `score`."""

  @abc.abstractmethod
  def of_table(
    self,
    rows: pd.DataFrame,
    allowance: float,
    facts: pd.DataFrame | None = None,
    decide: Decide | None = None,
  ) -> dict[str, Any]:
    """As `score`, from a `predictions.csv` and the walks' facts. Episodes get no score."""

  @abc.abstractmethod
  def outcomes(
    self, rows: pd.DataFrame, facts: pd.DataFrame | None = None, decide: Decide | None = None
  ) -> "LabelsAndPredictions | Estimates":
    """Returns the subjects, or the labelled windows, of a `predictions.csv` read as text."""

  @abc.abstractmethod
  def of_subgroup(
    self, rows: pd.DataFrame, allowance: float, decide: Decide | None = None
  ) -> dict[str, Any]:
    """Returns the scores of the `outcomes` of some rows, with their intervals."""


def score(
  table: pd.DataFrame,
  labels: Labels,
  protocol: Protocol,
  tested: Sequence[FoldPredictions],
  decide: Decide | None = None,
  rule: spans.Rule = spans.USUAL_RULE,
  allowance: float | None = None,
) -> tuple[pd.DataFrame, dict[str, Any]]:
  """Returns the table of `predictions.csv`, and the levels and folds of `metrics.json`.

  Where the labels are those of windows, the table has a row for each window, and there is no score
  by walk or subject, but one for each patient's windows. `decide` takes the place of the vote.
  `allowance` is 1 for a model that was trained elsewhere; by default, it is the protocol's.
  """
  allowance = allowance or protocols.allowance(protocol, len(tested))
  return labels.scoring.of_folds(table, labels, protocol, tested, allowance, decide, rule)


def patients_walks(table: pd.DataFrame | None) -> list[str]:
  """Returns the walks of those who have Parkinson's disease, as far as the table says."""
  if table is None or "diagnosis" not in table:
    return []
  return table.walk[table.diagnosis == "parkinson"].tolist()

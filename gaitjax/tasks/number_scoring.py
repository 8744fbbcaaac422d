"""Scores an estimated number by window, walk and subject."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.evaluation import (
  regression,
  spans,
)
from gaitjax.evaluation.protocols import Protocol
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.scoring import Decide, FoldPredictions, Scoring, patients_walks


class NumberScoring(Scoring):
  answer_words = "estimates"
  choice_words = "lowest MAE"
  validation_scores = ("mae",)
  fold_scores = ("mae", "r2")
  subgroup_scores = ("mae", "bias", "r2", "spearman")

  @property
  def answer_columns(self) -> list[str]:
    return ["predicted"]

  def label_cells(self, labels: np.ndarray) -> np.ndarray:
    return labels

  def with_answers(self, rows: pd.DataFrame, answers: np.ndarray) -> pd.DataFrame:
    return rows.astype({"label": float}).assign(predicted=answers[:, 0])

  def labelled_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.label != ""]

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
    """A walk's estimate is the mean of its windows' votes."""
    windows = pd.concat(
      table.iloc[fold.walk].assign(
        fold=fold.fold,
        repeat=fold.repeat,
        label=labels.of_walks[fold.walk],
        predicted=fold.probabilities[:, 0],
        vote=fold.votes[:, 0],
      )
      for fold in tested
    )
    windows = windows.rename_axis("row").reset_index()
    by_walk = windows.groupby(["repeat", "row"])
    rows = by_walk.first().assign(predicted=by_walk.vote.mean()).reset_index()
    if protocol.name in ("window", "within_walk"):
      rows["fold"] = None
    names = ["walk", "subject", "group", "fold", "label", "predicted"]
    if protocol.repeats > 1:
      names.append("repeat")
    rows = rows[[*names, *columns.carried(table)]]
    return rows, regression.summary(windows, rows, patients_walks(table), allowance)

  def of_table(
    self,
    rows: pd.DataFrame,
    allowance: float,
    facts: pd.DataFrame | None = None,
    decide: Decide | None = None,
  ) -> dict[str, Any]:
    rows = rows.replace({columns.LAB: {"": None}})
    return regression.summary(rows, rows, patients_walks(facts), allowance)

  def outcomes(
    self, rows: pd.DataFrame, facts: pd.DataFrame | None = None, decide: Decide | None = None
  ) -> regression.Estimates:
    return regression.by_subject(self.labelled_rows(rows))

  def of_subgroup(
    self, rows: pd.DataFrame, allowance: float, decide: Decide | None = None
  ) -> dict[str, Any]:
    return regression.level(self.outcomes(rows), allowance)

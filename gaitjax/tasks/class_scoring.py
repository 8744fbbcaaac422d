"""Joins the folds' classes and probabilities into `predictions.csv`, and scores them."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.evaluation import (
  episodes,
  medication,
  metrics,
  reference,
  spans,
)
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.evaluation.protocols import Protocol
from gaitjax.tasks.labels import Labels, WindowLabels
from gaitjax.tasks.out_of_fold import OutOfFold, brief, decided, place_of, pooled, subjects_of
from gaitjax.tasks.scoring import Decide, FoldPredictions, Scoring, patients_walks


class ClassScoring(Scoring):
  answer_words = "probabilities"
  choice_words = "highest AUC, then the lowest Brier score,"
  validation_scores = ("auc", "brier")
  fold_scores = ("accuracy", "auc")
  subgroup_scores = ("accuracy", "sensitivity", "specificity", "auc")

  @property
  def answer_columns(self) -> list[str]:
    return [f"p_{name}" for name in self.classes]

  def label_cells(self, labels: np.ndarray) -> np.ndarray:
    return np.array(self.classes)[labels]

  def with_answers(self, rows: pd.DataFrame, answers: np.ndarray) -> pd.DataFrame:
    probabilities = dict(zip(self.answer_columns, answers.T, strict=True))
    return rows.assign(predicted=self.label_cells(answers.argmax(axis=1)), **probabilities)

  def labelled_rows(self, rows: pd.DataFrame) -> pd.DataFrame:
    return rows[rows.label.isin(self.classes)]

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
    walk = np.concatenate([result.walk for result in tested])
    fold = np.concatenate([np.full(len(result.walk), result.fold) for result in tested])
    repeat = np.array([result.repeat for result in tested])[fold]
    probabilities = np.concatenate([result.probabilities for result in tested])
    people, person = np.unique(table.group.to_numpy(str)[walk], return_inverse=True)
    examples = np.concatenate([result.examples for result in tested])
    label = (
      labels.of_windows[examples] if isinstance(labels, WindowLabels) else labels.of_walks[walk]
    )
    site = columns.site_of_each(table)[walk]
    is_repeated = pd.Series(examples).duplicated().to_numpy()
    predicted = probabilities.argmax(axis=1)
    windows = LabelsAndPredictions(person, label, predicted, probabilities, site, is_repeated)

    by_walk = labels.task.by_walk
    classes = labels.classes
    ballots = np.concatenate([result.votes for result in tested])
    unit = walk if by_walk else examples
    row_of_window = np.unique(repeat * (unit.max() + 1) + unit, return_inverse=True)[1]
    walks, first = pooled(windows, row_of_window, ballots, protocol.vote)
    windows = decided(windows, people, decide)
    walks = decided(walks, people, decide)

    known = table.iloc[walk[first]].reset_index(drop=True)
    rows = known[["walk", "subject", "group"]].copy()
    spread = by_walk and protocol.name in ("window", "within_walk")
    rows["fold"] = pd.array([None] * len(first) if spread else fold[first], dtype="Int64")
    rows["label"] = np.array(classes)[walks.label]
    rows["predicted"] = np.array(classes)[walks.predicted]
    rows[[f"p_{name}" for name in classes]] = walks.probabilities
    timelines = None
    if isinstance(labels, WindowLabels):
      rows["start_s"] = labels.starts_s[examples[first]].round(3)
      timelines = _timelines(
        labels, tested, repeat * len(table) + walk, windows, medication.is_off(table)[walk]
      )
    if protocol.repeats > 1:
      rows["repeat"] = repeat[first]
    rows = rows.join(known[columns.carried(table)])

    folds = []
    for index, result in enumerate(tested):
      in_fold = fold == index
      row = {"fold": index, "repeat": result.repeat, "window": brief(windows.where(in_fold))}
      if by_walk:
        row["walk"] = brief(
          pooled(windows.where(in_fold), walk[in_fold], ballots[in_fold], protocol.vote)[0]
        )
      folds.append(row)
    speed_mps = known.speed_mps.to_numpy(float) if "speed_mps" in known else None
    results = OutOfFold(
      labels.task,
      classes,
      people,
      windows,
      walks,
      rows,
      row_of_window,
      allowance,
      timelines,
      decide,
      speed_mps,
      rule,
      patients_walks(table),
    )
    return rows, results.summary() | {"folds": folds}

  def of_table(
    self,
    rows: pd.DataFrame,
    allowance: float,
    facts: pd.DataFrame | None = None,
    decide: Decide | None = None,
  ) -> dict[str, Any]:
    rows = rows.replace({columns.LAB: {"": None}})
    outcomes = _of_rows(rows, list(self.classes), facts)
    folds = []
    for fold, fold_rows in rows.groupby(rows.fold.astype(int)):
      scores = brief(outcomes.where(fold_rows.index.to_numpy()))
      row = {
        "fold": fold,
        "repeat": int(fold_rows["repeat"].iloc[0]) if "repeat" in fold_rows else 0,
      }
      folds.append(
        row | dict.fromkeys(("window", "walk") if self.task.by_walk else ("window",), scores)
      )
    people = np.unique(rows.group.to_numpy(str))
    results = OutOfFold(
      self.task,
      self.classes,
      people,
      outcomes,
      outcomes,
      rows,
      np.arange(len(rows)),
      allowance,
      decide=decide,
      patients=patients_walks(facts),
    )
    if facts is not None:
      speeds = pd.to_numeric(facts.set_index("walk").speed_mps, errors="coerce")
      results = dataclasses.replace(results, speed_mps=speeds[rows.walk].to_numpy(float))
    return results.summary() | {"folds": folds}

  def outcomes(
    self, rows: pd.DataFrame, facts: pd.DataFrame | None = None, decide: Decide | None = None
  ) -> LabelsAndPredictions:
    rows = self.labelled_rows(rows)
    outcomes = _of_rows(rows, list(self.classes), facts)
    if "start_s" in rows:
      return outcomes
    return decided(subjects_of(outcomes, rows), np.unique(rows.group.to_numpy(str)), decide)

  def of_subgroup(
    self, rows: pd.DataFrame, allowance: float, decide: Decide | None = None
  ) -> dict[str, Any]:
    positive = place_of(self.task.positive_class(self.classes), self.classes)
    outcomes = self.outcomes(rows, decide=decide)
    return metrics.summarise(outcomes, self.classes, allowance, ordered=False, positive=positive)


def _timelines(
  labels: WindowLabels,
  tested: Sequence[FoldPredictions],
  trial: np.ndarray,
  windows: LabelsAndPredictions,
  off: np.ndarray,
) -> episodes.Timelines:
  """A method that scores whole windows names a freeze only where it would when it predicts."""
  examples = np.concatenate([result.examples for result in tested])
  starts_s = labels.starts_s[examples]
  walking = labels.walking[examples]
  labelled = labels.of_moments[examples]
  moments = [result.moments for result in tested if result.moments is not None]
  if moments:
    called = np.concatenate(moments)[..., -1] > 0.5
  else:
    is_called = labels.scorable[examples] & (windows.predicted == 1)
    called = np.broadcast_to(is_called[:, None], labelled.shape)
  shares = labelled if labels.frozen_shares is None else labels.frozen_shares[examples]
  return episodes.Timelines(trial, starts_s, walking, labelled, called, shares, off)


def by_local_reference(rows: pd.DataFrame, classes: list[str]) -> Decide:
  """Decides as an evaluation did that placed each person among its table's other healthy ones."""
  healthy = rows[rows.label == classes[0]]
  scores = reference.abnormality(healthy[[f"p_{name}" for name in classes]].to_numpy(float))
  controls = reference.Reference("predictions.csv", healthy.group.tolist(), scores.tolist())
  return lambda probabilities, person: controls.place(probabilities, person).predicted


def _of_rows(
  rows: pd.DataFrame, classes: list[str], facts: pd.DataFrame | None
) -> LabelsAndPredictions:
  person = np.unique(rows.group.to_numpy(str), return_inverse=True)[1]
  label, predicted = (
    rows[name].map(classes.index).to_numpy(int) for name in ("label", "predicted")
  )
  probabilities = rows[[f"p_{name}" for name in classes]].to_numpy(float)
  if facts is not None:
    rows = rows.assign(study=rows.walk.map(facts.set_index("walk").study))
  is_repeated = rows.duplicated([name for name in ("walk", "start_s") if name in rows]).to_numpy()
  site = columns.site_of_each(rows)
  return LabelsAndPredictions(person, label, predicted, probabilities, site, is_repeated)

"""Scores of an estimated number, as functions of how often each person is counted."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.evaluation import grading, intervals


@dataclasses.dataclass(frozen=True)
class Estimates:
  """A row for each window, walk or subject.

  Attributes:
    person: Numbers the people who occur, from 0.
    count: How many different rows there are, since each repeat has them again.
  """

  person: np.ndarray
  label: np.ndarray
  predicted: np.ndarray
  count: int

  def scores(self, counts: np.ndarray) -> dict[str, np.ndarray]:
    """Returns each score for each row of [row, person] counts; NaN where it is undefined."""
    sizes = counts @ np.bincount(self.person)
    sizes = np.where(sizes > 0, sizes, np.nan)

    def mean(values: np.ndarray) -> np.ndarray:
      return counts @ np.bincount(self.person, values) / sizes

    errors = self.predicted - self.label
    # Centred, so that the variances below lose no digits.
    label = self.label - self.label.mean()
    predicted = self.predicted - self.predicted.mean()
    label_variance = _unless_nil(mean(label**2) - mean(label) ** 2, self.label)
    predicted_variance = _unless_nil(mean(predicted**2) - mean(predicted) ** 2, self.predicted)
    covariance = mean(label * predicted) - mean(label) * mean(predicted)
    return {
      "mae": mean(np.abs(errors)),
      "rmse": np.sqrt(mean(errors**2)),
      "r2": 1 - mean(errors**2) / label_variance,
      "spearman": np.concatenate([self._spearman(some) for some in np.array_split(counts, 20)]),
      "pearson": covariance / np.sqrt(label_variance * predicted_variance),
      "bias": mean(errors),
      "mae_of_the_mean": mean(np.abs(label)),
    }

  def _spearman(self, counts: np.ndarray) -> np.ndarray:
    """It takes the memory of all counts by all rows, so it gets a few counts at a time."""
    return grading.rank_correlation(self.label, self.predicted, counts[:, self.person])


def _unless_nil(variance: np.ndarray, values: np.ndarray) -> np.ndarray:
  return np.where(variance > 1e-12 * np.abs(values).max() ** 2, variance, np.nan)


def of_rows(rows: pd.DataFrame) -> Estimates:
  """Takes a table with the columns `group`, `label` and `predicted`."""
  person = np.unique(rows.group.to_numpy(str), return_inverse=True)[1]
  count = len(rows)
  if "repeat" in rows:
    unit = rows.walk if "walk" in rows else rows.subject
    repeat = rows["repeat"].astype(int)
    count = int((repeat == repeat.groupby(unit).transform("min")).sum())
  return Estimates(person, rows.label.to_numpy(float), rows.predicted.to_numpy(float), count)


def _means(rows: pd.DataFrame, unit: str) -> pd.DataFrame:
  """Returns the mean label and the mean prediction of each walk or subject, in each repeat."""
  keys = [name for name in ("repeat", unit) if name in rows]
  numbers = rows.astype({"label": float, "predicted": float})
  return numbers.groupby(keys, as_index=False).agg(
    group=("group", "first"), label=("label", "mean"), predicted=("predicted", "mean")
  )


def by_subject(walks: pd.DataFrame) -> Estimates:
  return of_rows(_means(walks, "subject"))


def level(estimates: Estimates, allowance: float) -> dict[str, Any]:
  scores = estimates.scores(intervals.counts(estimates.person.max() + 1))
  return {"count": estimates.count} | intervals.of(scores, allowance)


def _levels(windows: pd.DataFrame, walks: pd.DataFrame, allowance: float) -> dict[str, Any]:
  return {
    "window": level(of_rows(windows), allowance),
    "walk": level(of_rows(walks), allowance),
    "subject": level(by_subject(walks), allowance),
  }


def _brief(rows: pd.DataFrame) -> dict[str, Any]:
  estimates = of_rows(rows)
  scores = estimates.scores(np.ones((1, estimates.person.max() + 1)))
  kept = {name: scores[name] for name in ("mae", "rmse", "r2", "spearman")}
  return intervals.first_values(kept) | {"count": len(rows)}


def summary(
  windows: pd.DataFrame, walks: pd.DataFrame, patients: Sequence[str], allowance: float
) -> dict[str, Any]:
  """Returns the levels and the folds of `metrics.json`.

  Args:
    windows: A row for each test window, with its `fold`.
    walks: The rows of `predictions.csv`.
    patients: The walks of those who have Parkinson's disease.
    allowance: See `protocols.allowance`.
  """
  result: dict[str, Any] = _levels(windows, walks, allowance) | {"allowance": allowance}
  is_patient = walks.walk.isin(patients)
  if is_patient.any() and not is_patient.all():
    result["patients_alone"] = level(by_subject(walks[is_patient]), allowance)
  labs = columns.labs(walks)
  if len(labs) > 1:
    result["by_lab"] = {}
    for lab in labs:
      of_lab = walks[walks[columns.LAB] == lab]
      result["by_lab"][lab] = _levels(windows[windows.walk.isin(of_lab.walk)], of_lab, allowance)
  result["folds"] = [
    {
      "fold": int(fold),
      "repeat": int(rows["repeat"].iloc[0]) if "repeat" in rows else 0,
      "window": _brief(rows),
      "walk": _brief(_means(rows, "walk")),
    }
    for fold, rows in windows.groupby(windows.fold.astype(int))
  ]
  return result

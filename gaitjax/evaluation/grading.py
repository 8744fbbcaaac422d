"""Scores of a graded task on the patients alone. Telling them from controls flatters the others."""

from typing import Any

import numpy as np

from gaitjax.evaluation import intervals, metrics
from gaitjax.evaluation.metrics import LabelsAndPredictions


def rank_correlation(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
  """Returns Spearman's correlation for each row of weights, which count each value so often."""

  def centred_ranks(values: np.ndarray) -> np.ndarray:
    _, starts, level = np.unique(np.sort(values), return_index=True, return_inverse=True)
    order = np.argsort(values, kind="stable")
    tied = np.add.reduceat(weights[:, order], starts, axis=1)
    ranks = tied.cumsum(axis=1) - tied / 2 - tied.sum(axis=1, keepdims=True) / 2
    return ranks[:, level[np.argsort(order)]]

  one = centred_ranks(first)
  other = centred_ranks(second)
  spreads = (weights * one**2).sum(axis=1) * (weights * other**2).sum(axis=1)
  with np.errstate(invalid="ignore", divide="ignore"):
    return np.asarray((weights * one * other).sum(axis=1) / np.sqrt(spreads))


def patients_alone(
  subjects: LabelsAndPredictions, first_grade: int, speed_mps: np.ndarray, allowance: float
) -> dict[str, Any] | None:
  """Scores those of the class `first_grade` or above, on their probabilities among those classes.

  Returns None if they have fewer than two grades. `speed_mps` is NaN where it is not known.
  """
  is_patient = subjects.label >= first_grade
  label = subjects.label[is_patient] - first_grade
  speed_mps = speed_mps[is_patient]
  if len(np.unique(label)) < 2:
    return None
  probabilities = subjects.probabilities[is_patient, first_grade:] + 1e-300
  probabilities /= probabilities.sum(axis=1, keepdims=True)
  person = np.unique(subjects.person[is_patient], return_inverse=True)[1]
  counts = intervals.counts(person.max() + 1)
  graded = LabelsAndPredictions(person, label, probabilities.argmax(axis=1), probabilities)
  expected = probabilities @ np.arange(probabilities.shape[1])
  weights = counts[:, person]
  scores = {
    "rank_correlation": rank_correlation(label, expected, weights),
    "kappa": metrics.weighted_scores(graded, counts, ordered=True).plain["kappa"],
  }
  timed = ~np.isnan(speed_mps)
  if timed.any():
    slowness = rank_correlation(label[timed], -speed_mps[timed], weights[:, timed])
    scores["speed_rank_correlation"] = slowness
  return {"count": len(subjects.where(is_patient).distinct_labels)} | intervals.of(
    scores, allowance
  )

"""The probability above which to call the second class, for a wanted sensitivity or specificity."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from gaitjax.evaluation import votes

AIMS = ("sensitivity", "specificity")
# The second class's probability for each validation subject, under `negative` or `positive`.
ValidationScores = Mapping[str, Sequence[float]]


def validation_scores(
  subjects: np.ndarray, labels: np.ndarray, probabilities: np.ndarray
) -> dict[str, list[float]]:
  """Takes a row for each walk. The scores are sorted, so that they name nobody."""
  means = votes.pool(subjects, np.c_[probabilities[:, 1], labels], "mean").means
  probability, label = means.T
  return {
    "negative": np.sort(probability[label < 0.5]).round(4).tolist(),
    "positive": np.sort(probability[label >= 0.5]).round(4).tolist(),
  }


def of_folds(folds: Sequence[Mapping[str, Any]]) -> dict[str, list[float]]:
  """Pools the scores of the folds of `metrics.json` that have any."""
  by_fold = [fold["validation_scores"] for fold in folds if "validation_scores" in fold]
  return {
    name: sorted(score for scores in by_fold for score in scores[name])
    for name in ("negative", "positive")
  }


def chosen(scores: ValidationScores, aim: str, wanted: float) -> float | None:
  """Returns None if no validation subject is of the class that the aim concerns.

  A new person's score falls between two neighbours among n others' with a chance of 1 / (n + 1),
  which is the quantile that Weibull's rule takes.
  """
  of_class = scores["positive" if aim == "sensitivity" else "negative"]
  share = 1 - wanted if aim == "sensitivity" else wanted
  return float(np.quantile(of_class, share, method="weibull")) if len(of_class) else None

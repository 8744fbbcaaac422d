"""Folds that a check makes for itself, and predictions on them."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from gaitjax.evaluation import protocols
from gaitjax.methods.base import Examples, Method, Model
from gaitjax.methods.inner import inner_folds
from gaitjax.runs import plan
from gaitjax.runs.prepared import Prepared
from gaitjax.tasks.scoring import FoldPredictions


def without_test_people(
  prepared: Prepared, config: Any, count: int
) -> tuple[np.ndarray, list[np.ndarray]]:
  """Marks the examples outside the first test fold, and gives each inner fold's held-out ones."""
  cohort = prepared.cohort
  first, *_ = protocols.make_folds(
    cohort.table, prepared.labels.of_walks, cohort.durations_s, prepared.protocol, config.seed
  )
  train, validation, _ = plan.masks_of(prepared, config, first)
  chosen = train | validation
  splits = inner_folds(prepared.job(config, 0, train, validation), prepared.of_examples, count)
  return chosen, [np.flatnonzero(chosen)[split.held] for split in splits]


def predict(
  method: Method, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
) -> list[FoldPredictions]:
  """`wanted` has the indices of each model's test examples."""
  by_fold = zip(wanted, method.predict(examples, models, wanted), strict=True)
  return [
    FoldPredictions(fold, 0, indices, examples.walk[indices], **vars(predicted))
    for fold, (indices, predicted) in enumerate(by_fold)
  ]

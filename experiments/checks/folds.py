"""Predictions on folds that a check has made for itself."""

from collections.abc import Sequence

import numpy as np

from gaitjax.methods.base import Examples, Method, Model
from gaitjax.tasks.scoring import FoldPredictions


def predict(
  method: Method, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
) -> list[FoldPredictions]:
  """`wanted` has the indices of each model's test examples."""
  by_fold = zip(wanted, method.predict(examples, models, wanted), strict=True)
  return [
    FoldPredictions(fold, 0, indices, examples.walk[indices], **vars(predicted))
    for fold, (indices, predicted) in enumerate(by_fold)
  ]

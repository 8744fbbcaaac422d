"""A config's `classifier`; or, where the target is a number, its counterpart."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from gaitjax.methods.base import ExampleProbabilities, Model
from gaitjax.methods.classical import classifiers, regressors
from gaitjax.tasks.targets import Classes, Targets


class Estimator:
  def __init__(self, section: Mapping[str, Any], targets: Targets) -> None:
    self._section = section
    self._classes = targets.outputs if isinstance(targets, Classes) else 0
    if not self._classes:
      regressors.check(section)

  def fit(self, features: np.ndarray, labels: np.ndarray, seed: int) -> Model:
    fit = classifiers.fit if self._classes else regressors.fit
    return fit(self._section, features, labels, seed)

  def apply(self, model: Model, features: np.ndarray) -> ExampleProbabilities:
    if self._classes:
      answers = classifiers.apply(self._section["name"], model, features, self._classes)
    else:
      answers = regressors.apply(model, features)
    return ExampleProbabilities(answers, answers)

"""Borzì, Varrecchia and Olmo 2019's M2: hand-made features, selected, and a classical classifier.

Departures from the paper:
  - Features are selected, and C is tuned, on each training fold alone.
  - C comes from a grid instead of Bayesian optimisation, by balanced accuracy, and the SVM weighs
    the classes equally: a freeze is the rarer class.
"""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from tqdm import tqdm

from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS
from gaitjax.errors import GaitjaxError
from gaitjax.inputs.features import inertial, selection
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope
from gaitjax.methods.classical import classifiers
from gaitjax.methods.freezing import waist
from gaitjax.methods.inner import inner_folds
from gaitjax.settings import Needs, Section, one_of, positive, setting

_EXTRACTORS = {
  "borzi": inertial.borzi,
  "freeze_index": inertial.freeze_index,
  "band_powers": inertial.band_powers,
}


@dataclasses.dataclass(frozen=True)
class WindowFeatures:
  """A key at the top level of a config."""

  features: str = setting(
    "borzi",
    "`borzi`, `freeze_index` or `band_powers`: what describes a window.",
    one_of(_EXTRACTORS),
  )


@dataclasses.dataclass(frozen=True)
class Selection:
  """The `selection` section of a config."""

  name: str = setting(
    "tests",
    "Whether features are selected by significance `tests`, by `relieff`, or not (`none`).",
    one_of(["tests", "relieff", "none"]),
  )
  count: int = setting(
    25,
    "How many are kept.",
    positive,
    Needs("selection.name is relieff", lambda selection, _: selection.name == "relieff"),
  )


class WaistFeatures(waist.WaistMethod):
  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    of_features = (Section("", WindowFeatures), Section("selection", Selection))
    return waist.scope(*of_features, classifiers.section(config))

  def _tables(self, examples: Examples) -> Callable[[int], pd.DataFrame]:
    """Returns all windows' features of the first so many components, worked out once."""
    extract = _EXTRACTORS[self.config.features]
    return functools.cache(lambda count: extract(examples.inputs[:, :count]))

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    tables = self._tables(examples)
    return [
      self._fit_fold(tables, waist.components(self.config, examples), labels, job)
      for job in tqdm(jobs, "Fitting", unit="fold", leave=False, disable=None)
    ]

  def _fit_fold(
    self, tables: Callable[[int], pd.DataFrame], allowed: list[int], labels: np.ndarray, job: Job
  ) -> Fitted:
    """`allowed` are the components that may be read."""
    chosen = job.train | job.validation
    components = 3 if max(allowed) < 3 else 6
    table = tables(components)[chosen]
    y = labels[chosen]
    selected = np.array([INERTIAL_CHANNELS.index(name.split("/")[1]) in allowed for name in table])
    if not selected.any():
      raise GaitjaxError("data.sensors leaves no feature. Add acc_v to it.")
    x = table.to_numpy()[:, selected]
    if self.config.selection.name == "tests":
      selected[selected] = selection.by_significance(x, y)
    if self.config.selection.name == "relieff":
      selected[selected] = selection.by_relieff(x, y, self.config.selection.count)
    x = table.to_numpy()[:, selected]
    settings = self._tuned(job, labels, x)
    model = classifiers.fit(settings, x, y, job.random_state)
    model |= {"selected": selected, "components": np.array(components)}
    return Fitted(model, {"selected": table.columns[selected].tolist(), "classifier": settings})

  def _tuned(self, job: Job, labels: np.ndarray, x: np.ndarray) -> dict[str, Any]:
    settings = self.config.classifier.to_dict()
    if not isinstance(settings.get("c"), tuple):
      return dict(settings)
    y = labels[job.train | job.validation]
    splits = inner_folds(job, labels)

    def score(candidate: dict[str, Any]) -> float:
      probabilities = np.full(len(y), np.nan)
      for train, test in splits:
        model = classifiers.fit(candidate, x[train], y[train], job.random_state)
        probabilities[test] = classifiers.apply(candidate["name"], model, x[test], 2)[:, 1]
      return waist.balanced_accuracy(y, probabilities)

    return dict(max((settings | {"c": c} for c in settings["c"]), key=score))

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    scores = []
    tables = self._tables(examples)
    for model, indices in zip(models, wanted, strict=True):
      components = int(model["components"])
      waist.require(examples, components)
      x = tables(components).to_numpy()[indices][:, model["selected"]]
      probabilities = classifiers.apply(self.config.classifier.name, model, x, 2)
      scores.append(ExampleProbabilities(probabilities, probabilities))
    return scores

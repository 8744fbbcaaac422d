"""Do the 95% intervals cover the truth? `python -m experiments.checks.coverage [COHORTS]`.

Cohorts are simulated, and a ridge regression is cross-validated on each. The truth is its mean
score on new people, when it is trained on as many people as a fold's model is. Two such models on
two sets of features of equal worth show false significance; one on noise alone shows the power.
The percentile bootstrap over people, which many papers use, stands beside gaitjax's interval.
"""

import argparse
import dataclasses
import itertools
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from experiments import records
from gaitjax import tasks
from gaitjax.evaluation import episodes, intervals, metrics, protocols, regression
from gaitjax.evaluation.metrics import LabelsAndPredictions

PEOPLE = (10, 20, 40, 157)
# The distance between the classes' means, in SDs. The best possible AUCs are 0.5, 0.8 and 0.98.
SIGNALS = {"none": 0.0, "weak": 1.2, "strong": 3.0}
FEATURES = (5, 200)
_RESAMPLES = 1000
_NEW_PEOPLE = 1000
_Scores = dict[str, np.ndarray]


class Scored(NamedTuple):
  """One model's answers for a cohort, as a function of how often each person is counted."""

  scores: Callable[[np.ndarray], _Scores]
  estimates: Callable[[float], dict[str, Any]]


@dataclasses.dataclass(frozen=True)
class Walkers:
  """People with normal features, of which a label moves all alike."""

  people: int
  signal: str
  features: int
  has_classes: bool

  @property
  def names(self) -> tuple[str, ...]:
    return ("auc", "accuracy") if self.has_classes else ("mae", "r2", "spearman")

  @property
  def folds(self) -> int:
    return min(10, self.people // 2)

  @property
  def allowance(self) -> float:
    return protocols.allowance(protocols.Protocol(), self.folds)

  def _labels(self, rng: np.random.Generator, count: int) -> np.ndarray:
    return np.arange(count) * 2 // count if self.has_classes else rng.normal(size=count)

  def _features(self, rng: np.random.Generator, labels: np.ndarray, signal: str) -> np.ndarray:
    centred = labels - 0.5 if self.has_classes else labels / 2
    shift = SIGNALS[signal] / np.sqrt(self.features)
    return rng.normal(size=(len(labels), self.features)) + shift * centred[:, None]

  def _ridge(self, x: np.ndarray, y: np.ndarray, new: np.ndarray) -> np.ndarray:
    centre = x.mean(axis=0)
    centred = x - centre
    dual = np.linalg.solve(centred @ centred.T + self.features * np.eye(len(x)), y - y.mean())
    return np.asarray((new - centre) @ (centred.T @ dual) + y.mean())

  def _scored(self, labels: np.ndarray, answers: np.ndarray) -> Scored:
    person = np.arange(len(labels))
    if not self.has_classes:
      numbers = regression.Estimates(person, labels, answers, len(labels))
      return Scored(numbers.scores, lambda allowance: regression.level(numbers, allowance))
    ill = special.expit(4 * answers - 2)
    classes = LabelsAndPredictions(person, labels, (ill > 0.5).astype(int), np.c_[1 - ill, ill])
    return Scored(
      classes.scores,
      lambda allowance: metrics.summarise(classes, ("well", "ill"), allowance, ordered=False),
    )

  def _folds(self, rng: np.random.Generator, labels: np.ndarray) -> np.ndarray:
    """Deals out each stratum in turn. The strata are those that a run would have."""
    task = tasks.named("classification" if self.has_classes else "regression")
    strata = task.strata(pd.DataFrame({"group": np.arange(self.people)}), labels)
    order = np.lexsort([rng.random(self.people), strata])
    return np.argsort(order) % self.folds

  def cohort(self, rng: np.random.Generator) -> list[Scored]:
    """Returns the model, one that is as good, and one with no signal."""
    labels = self._labels(rng, self.people)
    fold = self._folds(rng, labels)
    models = []
    for signal in (self.signal, self.signal, "none"):
      x = self._features(rng, labels, signal)
      answers = np.empty(self.people)
      for test in fold == np.arange(self.folds)[:, None]:
        answers[test] = self._ridge(x[~test], labels[~test], x[test])
      models.append(self._scored(labels, answers))
    return models

  def on_new_people(self, rng: np.random.Generator) -> _Scores:
    labels = self._labels(rng, self.people)
    labels = labels[self._folds(rng, labels) != rng.integers(self.folds)]
    new_labels = self._labels(rng, _NEW_PEOPLE)
    x, new = (self._features(rng, some, self.signal) for some in (labels, new_labels))
    return self._scored(new_labels, self._ridge(x, labels, new)).scores(np.ones((1, _NEW_PEOPLE)))


@dataclasses.dataclass(frozen=True)
class Freezers:
  """Patients whose time frozen is skewed, and a fixed detector, as in `evaluate`."""

  people: int
  names = ("sample_f1", "person_icc")
  allowance = 1.0

  def _detected(self, rng: np.random.Generator, shares: np.ndarray, recall: float) -> Scored:
    found = shares * rng.beta(6 * recall, 6 * (1 - recall), len(shares))
    called = found + (1 - shares) * rng.beta(0.6, 20, len(shares))
    times = {"labelled_s": shares, "called_s": called, "shared_s": found}
    table = pd.DataFrame(times | {"labelled_share": shares, "called_share": called})

    def scores(counts: np.ndarray) -> _Scores:
      return episodes.of_people(table, counts)

    return Scored(
      scores, lambda allowance: intervals.of(scores(intervals.counts(len(shares))), allowance)
    )

  def cohort(self, rng: np.random.Generator) -> list[Scored]:
    """Returns the detector, one that is as good, and one that finds half as much."""
    shares = rng.beta(0.5, 3, self.people)
    return [self._detected(rng, shares, recall) for recall in (0.7, 0.7, 0.35)]

  def on_new_people(self, rng: np.random.Generator) -> _Scores:
    detected = self._detected(rng, rng.beta(0.5, 3, _NEW_PEOPLE), 0.7)
    return detected.scores(np.ones((1, _NEW_PEOPLE)))


def _by_jackknife(case: Walkers | Freezers, models: list[Scored]) -> dict[str, list[Any]]:
  """Returns each score's interval, and its p-values against the two other models."""
  ours, *others = (model.scores(intervals.counts(case.people)) for model in models)
  bounds = models[0].estimates(case.allowance)["ci"]
  tests = [
    intervals.of_differences(
      {name: ours[name] - other[name] for name in case.names}, case.allowance
    )
    for other in others
  ]
  return {name: [bounds[name], *(test["p"][name] for test in tests)] for name in case.names}


def _by_bootstrap(case: Walkers | Freezers, models: list[Scored]) -> dict[str, list[Any]]:
  alike = np.full(case.people, 1 / case.people)
  counts = np.random.default_rng(0).multinomial(case.people, alike, _RESAMPLES).astype(float)
  ours, *others = (model.scores(counts) for model in models)

  def p_value(gaps: np.ndarray) -> float:
    gaps = gaps[~np.isnan(gaps)]
    return float(2 * (min((gaps <= 1e-12).sum(), (gaps >= -1e-12).sum()) + 1) / (len(gaps) + 1))

  return {
    name: [
      np.nanpercentile(ours[name], [2.5, 97.5]).tolist(),
      *(p_value(ours[name] - other[name]) for other in others),
    ]
    for name in case.names
  }


METHODS = {"jackknife": _by_jackknife, "bootstrap": _by_bootstrap}


def measured(
  case: Walkers | Freezers, cohorts: int, methods: tuple[str, ...] = tuple(METHODS)
) -> dict[str, Any]:
  """Returns the figures of each score by each method. A missing interval counts as a miss."""
  rng = np.random.default_rng(0)
  on_new_people = [case.on_new_people(rng) for _ in range(cohorts)]
  drawn = [case.cohort(rng) for _ in range(cohorts)]
  figures: dict[str, Any] = {
    name: {"truth": float(np.mean([scores[name] for scores in on_new_people]))}
    for name in case.names
  }
  for method in methods:
    results = [METHODS[method](case, models) for models in drawn]
    for name, of_score in figures.items():
      bounds, p_equal, p_worse = zip(*(result[name] for result in results), strict=True)
      low, high = np.array([pair or [np.nan, np.nan] for pair in bounds]).T
      of_score[method] = {
        "coverage": float(np.mean((low <= of_score["truth"]) & (of_score["truth"] <= high))),
        "width": float(np.nanmedian(high - low)),
        "false": float(np.mean(np.array(p_equal, float) < 0.05)),
        "power": float(np.mean(np.array(p_worse, float) < 0.05)),
      }
  return figures


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("cohorts", type=int, nargs="?", default=400)
  cohorts = parser.parse_args().cohorts
  cases: list[Walkers | Freezers] = [
    Walkers(*choice) for choice in itertools.product(PEOPLE, SIGNALS, FEATURES, (True, False))
  ]
  for case in cases + [Freezers(people) for people in (7, *PEOPLE)]:
    figures = measured(case, cohorts)
    print(case, {name: figures[name]["jackknife"]["coverage"] for name in figures}, flush=True)
    entry = dataclasses.asdict(case) | {"cohorts": cohorts, "scores": figures}
    records.keep("coverage", repr(case), entry)


if __name__ == "__main__":
  main()

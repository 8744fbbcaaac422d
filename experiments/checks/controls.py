"""What no config may do: `python -m experiments.checks.controls [DATA [SHUFFLES]]`.

They read what methods are denied, or shuffle labels.
"""

import dataclasses
import sys
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

from experiments import records
from gaitjax import load_config, methods
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.cohorts.labels import BODY_COLUMNS
from gaitjax.data.sensors.force.kind import KIND as FORCE
from gaitjax.data.sensors.recording import Recording
from gaitjax.evaluation import protocols
from gaitjax.methods.base import Job, Variation
from gaitjax.tasks import scoring
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.load import load
from gaitjax.training import devices

# Maps each fold's training walks and test walks to the test walks' probabilities.
Learner = Callable[[list[np.ndarray], list[np.ndarray]], list[np.ndarray]]


def cross_validate(
  cohort: Cohort, labels: Labels, learner: Learner, *, repeats: int = 1, on_training: bool = False
) -> dict[str, Any]:
  """Scores a learner on the default folds; `on_training` trains on the tested walks too."""
  durations_s = cohort.durations_s
  protocol = protocols.Protocol(repeats=repeats)
  walks = np.arange(len(durations_s))
  folds = protocols.make_folds(cohort.table, labels.of_walks, durations_s, protocol, seed=0)
  tests = [fold.masks(walks, durations_s / 2).test for fold in folds]
  wanted = [walks[test] for test in tests]
  by_fold = learner([~test | on_training for test in tests], wanted)
  tested = [
    scoring.FoldPredictions(fold.index, fold.repeat, indices, indices, probabilities, probabilities)
    for fold, indices, probabilities in zip(folds, wanted, by_fold, strict=True)
  ]
  _, scores = scoring.score(cohort.table, labels, protocol, tested)
  levels = {level: records.brief(scores[level]) for level in ("walk", "subject")}
  return {"task": labels.task.name, "seeds": [0], "folds": len(folds)} | levels


def majority(cohort: Cohort, labels: Labels) -> Learner:
  """Names the class that has the most training subjects."""

  def one(train: np.ndarray, test: np.ndarray) -> np.ndarray:
    largest = cohort.table.subject[train].groupby(labels.of_walks[train]).nunique().idxmax()
    return np.eye(len(labels.classes))[np.full(len(test), largest)]

  return lambda trains, tests: list(map(one, trains, tests))


def from_columns(features: pd.DataFrame, labels: Labels, classifier: Any) -> Learner:
  def one(train: np.ndarray, test: np.ndarray) -> np.ndarray:
    model = make_pipeline(SimpleImputer(), StandardScaler(), classifier)
    return np.asarray(
      model.fit(features[train], labels.of_walks[train]).predict_proba(features.iloc[test])
    )

  return lambda trains, tests: list(map(one, trains, tests))


def shortcuts(cohort: Cohort) -> pd.DataFrame:
  """Returns each walk's length, its study, and the number that ends its name."""
  return pd.get_dummies(cohort.table.study).assign(
    length_s=[recording.duration_s for recording in cohort.recordings],
    number=cohort.table.walk.str.extract(r"(\d+)$")[0].astype(float),
  )


def whole_walk_method(
  config: ConfigDict, cohort: Cohort, labels: Labels, tested: Sequence[Recording] = ()
) -> Learner:
  """`tested` takes the place of the cohort's recordings in the test."""
  method = methods.build(config, labels.targets)
  run = Variation.of(config)
  examples = method.prepare(cohort.recordings, cohort.table[list(BODY_COLUMNS)])
  others = method.prepare(tested, cohort.table[list(BODY_COLUMNS)]) if tested else examples
  people = cohort.table.group.to_numpy(str)

  def learner(trains: list[np.ndarray], tests: list[np.ndarray]) -> list[np.ndarray]:
    jobs = [
      Job(run, fold, train, np.zeros_like(train), people) for fold, train in enumerate(trains)
    ]
    models = [fitted.model for fitted in method.fit(examples, labels.of_walks, jobs)]
    return [scores.probabilities for scores in method.predict(others, models, tests)]

  return learner


def shuffled(cohort: Cohort, labels: Labels, seed: int) -> Labels:
  """Gives each person another's label; a person's walks still share one."""
  _, first, person = np.unique(cohort.table.group, return_index=True, return_inverse=True)
  dealt = np.random.default_rng(seed).permutation(labels.of_walks[first])
  return dataclasses.replace(labels, of_walks=dealt[person])


def main(path: str = "", shuffles: str = "10") -> None:
  devices.configure()
  config = load_config("stride", {"data.path": path})
  # The shortcuts work through particular lengths and numbers, which a linear model misses.
  forest = RandomForestClassifier(min_samples_leaf=5, random_state=0)
  for name in ("diagnosis", "hoehn_yahr", "updrs"):
    cohort, labels = load(load_config("stride", {"data.path": path, "task": name}), FORCE)
    floors = {
      "Largest class": majority(cohort, labels),
      "Walking speed alone": from_columns(
        cohort.table[["speed_mps"]], labels, LogisticRegression()
      ),
      "Length, study and walk number": from_columns(shortcuts(cohort), labels, forest),
    }
    for floor, learner in floors.items():
      records.keep(
        "floors", f"{floor}, {name}", cross_validate(cohort, labels, learner) | {"name": floor}
      )
  cohort, labels = load(config, FORCE)
  for seed in range(int(shuffles)):
    other = shuffled(cohort, labels, seed)
    scores = cross_validate(cohort, other, whole_walk_method(config, cohort, other))
    records.keep("shuffled_labels", f"shuffle {seed}", {"subject": scores["subject"], "seeds": [0]})


if __name__ == "__main__":
  main(*sys.argv[1:])

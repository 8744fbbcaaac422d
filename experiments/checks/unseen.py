"""A finished run's walks, each with the one model that has not seen its person."""

import copy
import dataclasses
from pathlib import Path

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.methods.checks import typical
from gaitjax.prediction.scorer import Scorer
from gaitjax.tasks.load import load


def walks(run: str, path: str) -> tuple[Cohort, np.ndarray, list[Scorer]]:
  """Returns the cohort, its labels, and scorers that know their fold's training people alone."""
  scorer = Scorer.load(Path(run))
  scorer.saved.config.data.path = path
  cohort, labels = load(scorer.saved.config, scorer.sensor)
  folds = pd.read_csv(Path(run, "predictions.csv")).set_index("walk").fold[cohort.table.walk]
  outliers = scorer.method.checks.outliers
  traits = list(map(outliers.traits_of, cohort.recordings))
  gait = pd.DataFrame(map(scorer.sensor.parameters, cohort.recordings))
  people = cohort.table.group.to_numpy(str)
  scorers = {}
  for fold in set(folds):
    kept = np.flatnonzero(folds != fold)
    usual, _ = typical.fit(
      [traits[at] for at in kept.tolist()], people[kept], outliers.unlike_share
    )
    scorers[fold] = copy.copy(scorer)
    scorers[fold].saved = dataclasses.replace(
      scorer.saved,
      models=[scorer.saved.models[fold]],
      typical=dataclasses.asdict(usual) if usual else None,
      cohort_range=gait.iloc[kept].quantile([0, 1]).to_dict("list"),
    )
  return cohort, labels.of_walks, [scorers[fold] for fold in folds]


def folds_by_name(run: Path) -> pd.Series:
  """Returns the fold that tested each walk, by its name without its lab's."""
  tested = pd.read_csv(run / "predictions.csv", dtype={"walk": str})
  return tested.groupby(tested.walk.str.split("/").str[-1]).fold.first()


def one_model_each(scorer: Scorer) -> list[Scorer]:
  scorers = [copy.copy(scorer) for _ in scorer.saved.models]
  for of_fold, model in zip(scorers, scorer.saved.models, strict=True):
    of_fold.saved = dataclasses.replace(scorer.saved, models=[model])
  return scorers

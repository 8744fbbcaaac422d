"""What adapting a detector has gained: its start is scored on the same people."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.methods.base import Moments
from gaitjax.report import comparison, wording
from gaitjax.runs.plan import Plan
from gaitjax.stored.finished_run import FinishedRun
from gaitjax.tasks.scoring import FoldPredictions, Scoring


def before(plan: Plan, tested: Sequence[FoldPredictions]) -> list[FoldPredictions]:
  """Returns the start's answers for each fold's test examples; none unless a detector is adapted.

  They are the mean of all its models that have not seen those people, as `evaluate` gives.
  """
  prepared = plan.prepared
  if not (prepared.first and isinstance(prepared.first.scorer.method, Moments)):
    return []
  start = prepared.first.start(prepared.labels)
  answers = []
  for fold in tested:
    models = start.models_for(fold.fold)
    wanted = [fold.examples] * len(models)
    by_model = prepared.first.scorer.method.predict(prepared.examples, models, wanted)
    means: dict[str, Any] = {
      name: np.mean([getattr(answer, name) for answer in by_model], axis=0)
      for name in ("probabilities", "votes", "moments")
    }
    answers.append(dataclasses.replace(fold, **means))
  return answers


def paired(
  scoring: Scoring,
  adapted: tuple[pd.DataFrame, dict[str, Any]],
  start: tuple[pd.DataFrame, dict[str, Any]],
) -> dict[str, Any]:
  """Takes the predictions and the scores of each. Returns `before_adapting` of `metrics.json`."""
  ours, theirs = (
    [FinishedRun(Path(), {}, scores, rows, scoring.outcomes(rows), None, None)]
    for rows, scores in (adapted, start)
  )
  scored = {
    "before": comparison.over_seeds(theirs),
    "after": comparison.over_seeds(ours),
    "difference": comparison.difference(ours, theirs),
  }
  names = wording.HEADLINE_OF_EPISODES
  return {key: comparison.only(scores, names) for key, scores in scored.items()}

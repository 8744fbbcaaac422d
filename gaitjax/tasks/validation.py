"""Each fold's score on its validation people: the only score that a choice may be made on.

The rows are those of `validation.csv`: one for each fold and walk, with the columns of
`predictions.csv`. They come from models that were not trained on that walk's person.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.evaluation import intervals
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.scoring import Scoring

# What a fold's details hold on the way from its model to the file.
ANSWERS = "validation_answers"


def rows_of(
  table: pd.DataFrame, labels: Labels, answers_by_fold: Sequence[dict[str, list[float]]]
) -> pd.DataFrame:
  """Takes each fold's probabilities, or its one estimate, by the name of the walk."""
  place_of = {walk: place for place, walk in enumerate(table.walk)}
  places = [place_of[walk] for answers in answers_by_fold for walk in answers]
  values = [value for answers in answers_by_fold for value in answers.values()]
  rows = table[["walk", "subject", "group"]].iloc[places].reset_index(drop=True)
  rows["fold"] = np.repeat(range(len(answers_by_fold)), list(map(len, answers_by_fold)))
  rows["label"] = labels.scoring.label_cells(labels.of_walks[places])
  return labels.scoring.with_answers(rows, np.reshape(values, (-1, labels.targets.outputs)))


def scores(rows: pd.DataFrame, fold: int, scoring: Scoring) -> dict[str, Any]:
  """Returns a fold's scores by subject; None where it has too few people for one."""
  names = scoring.validation_scores
  of_fold = rows[rows.fold.astype(int) == fold]
  if of_fold.empty:
    return {f"validation_{name}": None for name in names}
  subjects = scoring.outcomes(of_fold)
  everyone = np.ones((1, subjects.person.max() + 1))
  values = intervals.first_values(subjects.scores(everyone))
  return {f"validation_{name}": values[name] for name in names}


def demerit(fold: dict[str, Any]) -> tuple[float, ...] | None:
  """Is lower for a better fold of `metrics.json`. Among a few people, AUCs often tie."""
  if fold.get("validation_brier") is not None:
    return -round(fold["validation_auc"] or 0, 9), fold["validation_brier"]
  return None if fold.get("validation_mae") is None else (fold["validation_mae"],)

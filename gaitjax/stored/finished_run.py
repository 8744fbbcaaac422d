"""A finished run's scores together with the predictions that they were computed from."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitjax import tasks
from gaitjax.data.cohorts import columns
from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import episodes
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.evaluation.regression import Estimates
from gaitjax.stored import rescoring, run_folder
from gaitjax.tasks import class_scoring
from gaitjax.tasks.scoring import Decide, Scoring


@dataclasses.dataclass(frozen=True)
class FinishedRun:
  """A run's files, as they are read.

  Attributes:
    rows: Those of `predictions.csv`, as text.
    outcomes: Those of the headline level.
    facts: The cohort's table, as text. Not every stored run has it.
    decide: Gives a subject's class, if a local reference did.
  """

  folder: Path
  config: dict[str, Any]
  metrics: dict[str, Any]
  rows: pd.DataFrame
  outcomes: LabelsAndPredictions | Estimates
  facts: pd.DataFrame | None
  decide: Decide | None

  @property
  def scoring(self) -> Scoring:
    return _scoring(self.metrics)

  @property
  def frozen_times(self) -> pd.DataFrame | None:
    """The table of `episodes.by_person`, by name, if the run has one."""
    return episodes.stored_by_person(self.metrics)


def read(folder: Path) -> FinishedRun:
  """Refuses scores that are not those of the predictions beside them."""
  scores = run_folder.read_metrics(folder)
  if not tasks.of_metrics(scores).has_labels:
    raise run_folder.without_labels(folder)
  rows = files.read_csv(folder / "predictions.csv")
  facts = _walk_facts(folder)
  try:
    has_a_reference = scores.get("local_reference")
    decide = class_scoring.by_local_reference(rows, scores["classes"]) if has_a_reference else None
    outcomes = _scoring(scores).outcomes(rows, facts, decide)
    ones = np.ones((1, outcomes.person.max() + 1))
    again = outcomes.scores(ones)
    stated = scores["subject"] or scores["walk"] or scores["window"]
    names = {"brier", "mae"} & stated.keys() or {"accuracy"}
    agrees = all(np.isclose(again[name][0], stated[name], 1e-6, 1e-4) for name in names)
  except (LookupError, ValueError, TypeError, AttributeError):
    agrees = False
  if not agrees:
    raise GaitjaxError(
      f"{folder}: metrics.json does not belong to predictions.csv; one was changed, or a command "
      "was cut short. Copy the folder again, or repeat that command with another --workdir."
    )
  config = run_folder.read_config(folder)
  scores = rescoring.with_todays_intervals(scores, config, rows, facts, decide)
  return FinishedRun(folder, config, scores, rows, outcomes, facts, decide)


def _scoring(metrics: dict[str, Any]) -> Scoring:
  return tasks.of_metrics(metrics).scoring(metrics["classes"])


def _walk_facts(folder: Path) -> pd.DataFrame | None:
  path = folder / run_folder.WALK_FACTS
  return columns.with_persons_facts(files.read_csv(path)) if path.is_file() else None

"""A finished run's scores together with the predictions that they were computed from."""

import dataclasses
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.cohorts import columns
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import scoring
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.evaluation.regression import Estimates
from gaitjax.io import files
from gaitjax.stored import run_folder


@dataclasses.dataclass(frozen=True)
class FinishedRun:
  """`rows` are those of `predictions.csv`, as text; `outcomes` are those of the headline level."""

  folder: Path
  config: dict[str, Any]
  metrics: dict[str, Any]
  rows: pd.DataFrame
  outcomes: LabelsAndPredictions | Estimates

  @property
  def frozen_times(self) -> pd.DataFrame | None:
    """The table of `episodes.by_person`, by name, if the run has one."""
    patients = pd.DataFrame(self.metrics.get("patients", {})).T
    return patients.astype(float) if "shared_s" in patients else None


def read(folder: Path) -> FinishedRun:
  """Refuses scores that are not those of the predictions beside them."""
  scores = run_folder.read_metrics(folder)
  rows = files.read_csv(folder / "predictions.csv")
  try:
    outcomes = scoring.from_table(rows, scores["classes"])
    ones = np.ones((1, outcomes.person.max() + 1))
    again = outcomes.scores(ones)
    stated = scores["subject"] or scores["walk"] or scores["window"]
    # Under a local reference the classes are not those of the probabilities, but Brier's score is.
    names = {"brier", "mae"} & stated.keys() or {"accuracy"}
    agrees = all(np.isclose(again[name][0], stated[name], 1e-6, 1e-4) for name in names)
  except (LookupError, ValueError, TypeError, AttributeError):
    agrees = False
  if not agrees:
    raise GaitjaxError(
      f"{folder}: metrics.json does not belong to predictions.csv; one was changed, or a command "
      "was cut short. Copy the folder again, or repeat that command with another --workdir."
    )
  return FinishedRun(folder, run_folder.read_config(folder), scores, rows, outcomes)


def walk_facts(run: FinishedRun) -> pd.DataFrame | None:
  """Returns the cohort's table by walk, as text. A run from before format 4 has none."""
  path = run.folder / run_folder.WALK_FACTS
  if not path.is_file():
    return None
  return columns.with_persons_facts(files.read_csv(path)).set_index("walk")

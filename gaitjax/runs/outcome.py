"""What is left when a run's folds are trained and tested, and how it is scored and written."""

import dataclasses
import time
from pathlib import Path
from typing import Any

import pandas as pd
from ml_collections import ConfigDict

from gaitjax.cohorts import columns
from gaitjax.evaluation import protocols, scoring, thresholds
from gaitjax.io import files
from gaitjax.methods.base import Fitted
from gaitjax.report import wording
from gaitjax.runs.plan import Plan
from gaitjax.stored import run_folder, saved_model
from gaitjax.tasks import spans
from gaitjax.tasks.base import Labels
from gaitjax.training import devices


@dataclasses.dataclass(frozen=True)
class Outcome:
  """It needs no recording.

  Attributes:
    table: What scoring needs of the cohort's table.
    training: What a saved model keeps of the training walks.
  """

  config: ConfigDict
  facts: dict[str, Any]
  table: pd.DataFrame
  labels: Labels
  training: dict[str, Any]
  fitted: list[Fitted]
  tested: list[scoring.Tested]
  timing: dict[str, Any]


def predict(
  plan: Plan, facts: dict[str, Any], fitted: list[Fitted], timing: dict[str, float], began: float
) -> Outcome:
  ready = plan.prepared
  training = ready.training_facts()
  tested, fitted = plan.test(fitted), plan.with_validation_scores(fitted)
  spent: dict[str, Any] = timing | {"total_s": time.monotonic() - began}
  if "train" in plan.config:
    spent |= {"kernels": fitted[0].kernels, "matmul_precision": devices.matmul_precision()}
  table = columns.for_scoring(ready.cohort.table)
  return Outcome(plan.config, facts, table, ready.labels, training, fitted, tested, spent)


def score_and_write(outcome: Outcome, folder: Path) -> None:
  protocol = protocols.Protocol(**outcome.config.protocol)
  predictions, scores = scoring.score(
    outcome.table, outcome.labels, protocol, outcome.tested, rule=spans.rule_of(outcome.config)
  )
  for row, result in zip(scores["folds"], outcome.fitted, strict=True):
    row.update(result.details)
  metrics: dict[str, Any] = (
    outcome.facts | scores | {"timing": outcome.timing | _throughput(outcome.fitted)}
  )
  files.write_csv(folder / "predictions.csv", predictions)
  saved = saved_model.SavedModel(
    config=outcome.config,
    task_name=outcome.labels.task.name,
    classes=metrics["classes"],
    synthetic=metrics["synthetic"],
    score=_headline(metrics),
    models=[result.model for result in outcome.fitted],
    validation_scores=thresholds.pooled(
      [own["validation_scores"] for own in scores["folds"] if "validation_scores" in own]
    ),
    **outcome.training,
  )
  saved_model.save(folder / "model", saved)
  files.write_json(folder / "metrics.json", metrics)


def _headline(metrics: dict[str, Any]) -> dict[str, Any]:
  level = wording.levels(metrics)[-1]
  score = {"level": level} | {name: metrics[level][name] for name in wording.HEADLINE}
  score |= {"ci": {name: metrics[level]["ci"][name] for name in wording.HEADLINE}}
  return score | {name: metrics[name] for name in ("protocol", "leaks")}


def _throughput(fitted: list[Fitted]) -> dict[str, float]:
  """Counts compilation and validation in the time, and whatever ran before a resume."""
  if "train_s" not in fitted[0].details:
    return {}
  seconds = sum(result.details["train_s"] for result in fitted)
  windows = sum(result.details["trained_windows"] for result in fitted)
  return {"train_s": seconds, "train_windows": windows, "windows_per_s": windows / seconds}


def reported(folder: Path) -> dict[str, Any]:
  """Returns a finished run's metrics, once it has its page."""
  if not (folder / "report.html").exists():
    from gaitjax.report import page  # Matplotlib is slow to import.

    page.write_run_page(folder)
  return run_folder.read_metrics(folder)

"""From a run's fitted models to its folder: predicts the test folds, scores them, and writes."""

import dataclasses
import time
from pathlib import Path
from typing import Any

import pandas as pd
from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.data.cohorts import columns
from gaitjax.data.io import files
from gaitjax.evaluation import calibration, chance, protocols, spans, thresholds
from gaitjax.methods.base import Fitted
from gaitjax.report import wording
from gaitjax.runs import gain
from gaitjax.runs.plan import Plan
from gaitjax.stored import run_folder, saved_model
from gaitjax.tasks import scoring, validation
from gaitjax.tasks.labels import Labels
from gaitjax.training import devices


@dataclasses.dataclass(frozen=True)
class UnscoredRun:
  """A run whose folds are trained and tested. Scoring it needs no recording.

  Attributes:
    table: What scoring needs of the cohort's table.
    training: What a saved model keeps of the training walks.
    before: If a detector was adapted, its start's answers for the same examples as `tested`.
  """

  config: ConfigDict
  facts: dict[str, Any]
  table: pd.DataFrame
  labels: Labels
  training: saved_model.TrainingFacts
  fitted: list[Fitted]
  tested: list[scoring.FoldPredictions]
  timing: dict[str, Any]
  before: list[scoring.FoldPredictions]


def predict(
  plan: Plan, facts: dict[str, Any], fitted: list[Fitted], timing: dict[str, float], began: float
) -> UnscoredRun:
  prepared = plan.prepared
  training = prepared.training_facts()
  tested = plan.test(fitted)
  fitted = plan.with_validation_answers(fitted)
  spent: dict[str, Any] = timing | {"total_s": time.monotonic() - began}
  if "train" in plan.config:
    spent |= {"kernels": fitted[0].kernels, "matmul_precision": devices.matmul_precision()}
    spent |= devices.in_use()
  table = columns.for_scoring(prepared.cohort.table)
  before = gain.before(plan, tested)
  return UnscoredRun(
    plan.config, facts, table, prepared.labels, training, fitted, tested, spent, before
  )


def score_and_write(run: UnscoredRun, folder: Path) -> None:
  protocol = protocols.Protocol(**run.config.protocol)
  predictions, scores = scoring.score(
    run.table, run.labels, protocol, run.tested, rule=spans.rule_of(run.config)
  )
  for row, result in zip(scores["folds"], run.fitted, strict=True):
    row.update(result.details)
  answers = [row.pop(validation.ANSWERS) for row in scores["folds"] if validation.ANSWERS in row]
  if len(answers) == len(run.fitted):
    validated = validation.rows_of(run.table, run.labels, answers)
    files.write_csv(folder / run_folder.VALIDATION, validated)
    for row in scores["folds"]:
      row.update(validation.scores(validated, row["fold"], run.labels.scoring))
  metrics: dict[str, Any] = run.facts | scores | {"timing": run.timing | _throughput(run.fitted)}
  if run.before:
    its_rule = spans.Rule(**run.facts["first_model"]["rule"])
    start = scoring.score(run.table, run.labels, protocol, run.before, rule=its_rule)
    metrics["before_adapting"] = gain.paired(run.labels.scoring, (predictions, scores), start)
  metrics["sharpness"] = sharpness(predictions, metrics)
  files.write_csv(folder / "predictions.csv", predictions)
  saved = saved_model.SavedModel(
    config=run.config,
    task_name=run.labels.task.name,
    classes=metrics["classes"],
    synthetic=metrics["synthetic"],
    score=headline(metrics),
    unproven=chance.doubt(metrics),
    sharpness=metrics["sharpness"],
    models=[result.model for result in run.fitted],
    validation_scores=thresholds.of_folds(scores["folds"]),
    **run.training,
  )
  saved_model.save(folder / "model", saved)
  files.write_json(folder / "metrics.json", metrics)


def sharpness(rows: pd.DataFrame, metrics: dict[str, Any]) -> float:
  """Calibrates a stored model on its run's predictions for walks. No score depends on it."""
  classes = metrics["classes"]
  if not classes or not metrics["walk"] or metrics["leaks"]:
    return 1.0
  probabilities = rows[tasks.of_metrics(metrics).scoring(classes).answer_columns].to_numpy(float)
  labels = rows.label.map(classes.index).to_numpy(int)
  each_person_once = 1 / rows.groupby("group").walk.transform("size").to_numpy()
  return calibration.fit_sharpness(probabilities, labels, each_person_once)


def headline(metrics: dict[str, Any]) -> dict[str, Any]:
  level = wording.levels(metrics)[-1]
  score: dict[str, Any] = {"level": level, "ci": {}}
  for scores in filter(None, [metrics.get("episodes"), metrics[level]]):
    for name in wording.headline(scores):
      score[name] = scores[name]
      score["ci"][name] = scores["ci"][name]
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

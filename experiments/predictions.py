"""Scores a recorded run again from its kept predictions, so that no new question needs training."""

from pathlib import Path
from typing import Any

from experiments import records
from gaitjax import tasks
from gaitjax.data.io import files
from gaitjax.evaluation import protocols
from gaitjax.report import comparison
from gaitjax.stored.finished_run import FinishedRun


def seeds_of(entry: dict[str, Any]) -> list[FinishedRun]:
  """Takes an entry of a result file, for the task diagnosis."""
  scoring = tasks.TASKS[entry["task"]].scoring(["control", "parkinson"])
  protocol = protocols.Protocol(name=entry["protocol"])
  runs = []
  for _, rows in files.read_csv(records.FOLDER / entry["predictions"]).groupby("seed"):
    metrics = {"allowance": protocols.allowance(protocol, rows.fold.nunique())}
    rows = rows.sort_values("walk", ignore_index=True)
    runs.append(FinishedRun(Path(), {}, metrics, rows, scoring.outcomes(rows), None, None))
  return runs


def scores(entry: dict[str, Any]) -> dict[str, Any]:
  """Returns the seeds' mean scores by subject, with their intervals."""
  return comparison.over_seeds(seeds_of(entry))


def difference(entry: dict[str, Any], baseline: dict[str, Any]) -> dict[str, Any]:
  ours = seeds_of(entry)
  theirs = seeds_of(baseline)
  for our_seed, their_seed in zip(ours, theirs, strict=True):
    if not our_seed.rows[["walk", "fold"]].equals(their_seed.rows[["walk", "fold"]]):
      raise SystemExit(f"{entry['command']} and {baseline['command']} have other folds.")
  return comparison.difference(ours, theirs)

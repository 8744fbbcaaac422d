"""Runs side by side, with paired differences from a bootstrap over people."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import metrics, scoring
from gaitjax.io import files
from gaitjax.report import wording
from gaitjax.stored import run_folder


@dataclasses.dataclass(frozen=True)
class _Run:
  folder: Path
  config: dict[str, Any]
  metrics: dict[str, Any]

  def tested(self) -> set[tuple[str, str]]:
    splits = files.read_csv(self.folder / "splits.csv").query("role == 'test'")
    return set(zip(splits.fold, splits.walk, strict=True))


def resampled(folder: Path) -> dict[str, np.ndarray]:
  """Returns each score, and then its bootstrap; runs on the same people draw the same samples."""
  classes = run_folder.read_metrics(folder)["classes"]
  outcomes = scoring.from_table(files.read_csv(folder / "predictions.csv"), classes)
  counts = metrics.bootstrap_counts(outcomes.person.max() + 1)
  return dict(metrics.weighted_scores(outcomes, counts, ordered=False)["plain"])


def compare(folders: Sequence[Path], *, paired: bool) -> list[dict[str, Any]]:
  """Returns a row for each run; `difference` is its score minus the first run's."""
  runs = [_Run(f, run_folder.read_config(f), run_folder.read_metrics(f)) for f in folders]
  for run in runs[1:] if paired else ():
    if reason := _why_unpaired(runs[0], run):
      raise GaitjaxError(
        f"{runs[0].folder} and {run.folder} cannot be paired, as their folds differ: {reason}. "
        "Run both on the same data, task, protocol and seed, or pass --unpaired."
      )
  unique_names = len({folder.name for folder in folders}) == len(folders)
  baseline = resampled(folders[0]) if paired else {}
  level, rows = min((wording.levels(run.metrics)[-1] for run in runs), key=wording.LEVELS.index), []
  for run in runs:
    marks = " [synthetic]" * run.metrics["synthetic"] + " [leaky]" * bool(run.metrics["leaks"])
    if run.metrics.get("outside"):
      marks += " [not verified]"
    row = {
      "label": (run.folder.name if unique_names else str(run.folder)) + marks,
      "title": wording.title(run.metrics),
      "cautions": wording.run_cautions(run.metrics),
      "question": run.metrics["question"],
      "level": level,
      "scores": run.metrics[level],
      "difference": None,
    }
    if paired and run is not runs[0]:
      own = resampled(run.folder)
      row["difference"] = metrics.with_intervals(
        {n: own[n] - baseline[n] for n in wording.HEADLINE}
      )
    rows.append(row)
  return rows


def _why_unpaired(first: _Run, other: _Run) -> str | None:
  for key in ("task", "protocol"):
    if first.metrics[key] != other.metrics[key]:
      return f"the {key} is {first.metrics[key]} in one and {other.metrics[key]} in the other"
  if first.config["data_fingerprint"] != other.config["data_fingerprint"]:
    return "they were run on different recordings or labels"
  seeds = first.config["seed"], other.config["seed"]
  # Under folds by window, every walk is in every fold, so only the seed tells them apart.
  by_window = first.metrics["protocol"] == "window"
  if first.tested() == other.tested() and not (by_window and seeds[0] != seeds[1]):
    return None
  if seeds[0] != seeds[1]:
    return f"the seed is {seeds[0]} in one and {seeds[1]} in the other"
  return "they have other numbers of folds or repeats, or hold out another share"

"""What a sweep ends in: `results.csv`, and a page that compares its settings."""

import dataclasses
import itertools
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from ml_collections import ConfigDict

from gaitjax.data.io import files, outputs
from gaitjax.report import comparison, learning_curve, wording
from gaitjax.report.learning_curve import CurvePoint
from gaitjax.report.tables import Table
from gaitjax.stored import finished_run, run_folder
from gaitjax.stored.finished_run import FinishedRun

_FACTS = ("method", "task", "protocol", "subject_disjoint", "synthetic", "target")
_VALIDATION = ("validation_auc", "validation_mae", "validation_loss")
_FOLD_MEANS = ("epochs", "validation_accuracy")
_SHARE = "protocol.train_share"
_SEEDS = ("seed", "protocol.seed")


@dataclasses.dataclass(frozen=True)
class SweepRun:
  """`swept` are its values of the keys in which the sweep's runs differ."""

  spec: str
  command: str
  config: ConfigDict
  folder: Path
  swept: dict[str, Any]


def finished(planned: Sequence[SweepRun]) -> list[SweepRun]:
  return [run for run in planned if run_folder.is_finished(run.folder)]


def check(planned: Sequence[SweepRun], workdir: Path) -> None:
  """Refuses to go on if the results would replace a file that is not as a sweep left it."""
  outputs.SWEEP_RESULTS.check(workdir / "results.csv")
  for path in _pages(planned, workdir):
    outputs.SWEEP_PAGE.check(path)


def write_table(runs: Sequence[SweepRun], workdir: Path) -> Path:
  """Takes finished runs."""
  table = pd.DataFrame(map(_row, runs))
  first = ["run", "variant", "seed", *runs[0].swept, *_VALIDATION]
  in_order = sorted(table, key=lambda name: (name in ("commit", "command"), name not in first))
  outputs.SWEEP_RESULTS.write(workdir / "results.csv", files.csv_text(table[in_order]))
  return workdir / "results.csv"


def _row(run: SweepRun) -> dict[str, Any]:
  metrics = run_folder.read_metrics(run.folder)
  row = {"run": run.folder.name, "variant": ",".join(metrics["variant"]), "seed": run.config.seed}
  row |= run.swept | _fold_means(metrics["folds"], _VALIDATION)
  row |= {key: metrics[key] for key in _FACTS if key in metrics}
  if run.config.task != "none":
    row |= _scores(metrics)
  row |= _fold_means(metrics["folds"], _FOLD_MEANS)
  commit = run_folder.read_config(run.folder)["versions"].get("commit")
  return row | {"commit": commit, "command": run.command}


def _scores(metrics: dict[str, Any]) -> dict[str, float | None]:
  scores = {}
  names = wording.headline(metrics["window"])
  for level, name in itertools.product(wording.levels(metrics), names):
    low, high = metrics[level]["ci"][name] or (None, None)
    scores[f"{level}_{name}"] = metrics[level][name]
    scores[f"{level}_{name}_low"] = low
    scores[f"{level}_{name}_high"] = high
  return scores


def _fold_means(folds: Sequence[dict[str, Any]], keys: Sequence[str]) -> dict[str, float]:
  table = pd.DataFrame(folds)
  return {key: table[key].astype(float).mean() for key in keys if key in table}


def _pages(planned: Sequence[SweepRun], workdir: Path) -> dict[Path, list[SweepRun]]:
  """Scores of different tasks say nothing beside each other, so each task has a page."""
  by_task: dict[tuple[str, str], list[SweepRun]] = {}
  for run in planned:
    if run.config.task != "none":
      by_task.setdefault((run.config.task, run.config.data.target), []).append(run)
  pages = {}
  for number, runs in enumerate(by_task.values(), 1):
    name = "comparison.html" if number == 1 else f"comparison_{number}.html"
    pages[workdir / name] = runs
  return pages


def write_pages(planned: Sequence[SweepRun], done: Collection[Path], workdir: Path) -> list[Path]:
  """Compares the runs whose folders are `done`.

  Runs that differ in their seeds alone share a row. Each row is held against the first.
  """
  from gaitjax.report import page  # Matplotlib is slow to import.

  written = []
  for path, runs in _pages(planned, workdir).items():
    by_label: dict[str, list[FinishedRun]] = {}
    for run in runs:
      if run.folder in done:
        by_label.setdefault(_label(run), []).append(finished_run.read(run.folder))
    if by_label:
      groups = list(by_label.values())
      paired = comparison.can_be_paired(groups)
      rows = comparison.compare_seeds(list(by_label), groups, paired=paired)
      curve = _learning_curve([run for run in runs if run.folder in done])
      html = page.comparison_page(rows, _validation_table(rows, groups), curve)
      outputs.SWEEP_PAGE.write(path, html)
      written.append(path)
  return written


def _label(run: SweepRun, without: Collection[str] = _SEEDS) -> str:
  words = [
    str(value) if key == "config" else f"{key}={value}"
    for key, value in run.swept.items()
    if key not in without
  ]
  return ", ".join(words) or Path(run.spec).name


def _learning_curve(runs: Sequence[SweepRun]) -> list[CurvePoint]:
  """Returns a point for each share of each setting; none unless the sweep varies the share."""
  by_point: dict[tuple[str, float], list[FinishedRun]] = {}
  for run in runs:
    if _SHARE in run.swept:
      point = (_label(run, without=(*_SEEDS, _SHARE)), run.swept[_SHARE])
      by_point.setdefault(point, []).append(finished_run.read(run.folder))
  return [learning_curve.point(label, seeds) for (label, _), seeds in by_point.items()]


def _validation_table(
  rows: Sequence[comparison.ComparedRun], groups: Sequence[Sequence[FinishedRun]]
) -> Table | None:
  score = groups[0][0].scoring.validation_scores[0]
  key = f"validation_{score}"
  lines = []
  for row, group in zip(rows, groups, strict=True):
    mean = _fold_means([fold for run in group for fold in run.metrics["folds"]], [key]).get(key)
    if pd.notna(mean):
      lines.append([row["label"], wording.number(mean)])
  note = (
    "The mean over folds and seeds. The best row's test score below is too good, since it was "
    "picked as the best. For a score that holds, let each fold choose on its own validation "
    "people: gaitjax combine --how=best."
  )
  header = ["Run", f"Validation {wording.SCORES[score]}"]
  return Table("validation", "Validation scores", note, header, lines) if lines else None

"""Runs side by side, with paired differences from a bootstrap over people."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import metrics
from gaitjax.io import files
from gaitjax.report import wording
from gaitjax.report.tables import Estimate, Table
from gaitjax.stored import finished_run, run_folder


class ComparedRun(TypedDict):
  """A row of a comparison.

  Attributes:
    scores: Its level of `metrics.json`.
    difference: Its scores minus the first run's, with `ci`, `p` and `p_holm`; None if not paired.
  """

  label: str
  title: str
  cautions: list[str]
  question: str
  level: str
  scores: dict[str, Any]
  difference: dict[str, Any] | None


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
  outcomes = finished_run.read(folder).outcomes
  counts = metrics.bootstrap_counts(outcomes.person.max() + 1)
  return outcomes.scores(counts)


def compare(folders: Sequence[Path], *, paired: bool) -> list[ComparedRun]:
  runs = [
    _Run(folder, run_folder.read_config(folder), finished_run.read(folder).metrics)
    for folder in folders
  ]
  for run in runs:
    if bool(run.metrics["classes"]) != bool(runs[0].metrics["classes"]):
      raise GaitjaxError(
        f"Of {runs[0].folder} and {run.folder}, one predicts classes and the other a number, so "
        "they have no score in common. Report each by itself."
      )
  differences: list[dict[str, Any] | None] = [None] * len(runs)
  if paired:
    differences[1:] = _paired_differences(runs[0], runs[1:])
  names_are_unique = len({folder.name for folder in folders}) == len(folders)
  level = min((wording.levels(run.metrics)[-1] for run in runs), key=wording.LEVELS.index)
  return [
    ComparedRun(
      label=(run.folder.name if names_are_unique else str(run.folder)) + _marks(run),
      title=wording.title(run.metrics),
      cautions=wording.run_cautions(run.metrics),
      question=run.metrics["question"],
      level=level,
      scores=run.metrics[level],
      difference=difference,
    )
    for run, difference in zip(runs, differences, strict=True)
  ]


def _marks(run: _Run) -> str:
  marks = {"synthetic": " [synthetic]", "leaks": " [leaky]", "outside": " [not verified]"}
  return "".join(mark for key, mark in marks.items() if run.metrics.get(key))


def _paired_differences(first: _Run, others: Sequence[_Run]) -> list[dict[str, Any]]:
  for run in others:
    reason = _why_unpaired(first, run)
    if reason:
      raise GaitjaxError(
        f"{first.folder} and {run.folder} cannot be paired, as their folds differ: {reason}. "
        "Run both on the same data, task, protocol and seed, or pass --unpaired."
      )
  baseline = resampled(first.folder)
  names = wording.headline(baseline)
  differences = []
  for run in others:
    scores = resampled(run.folder)
    gaps = {name: scores[name] - baseline[name] for name in names}
    p_values = {name: metrics.p_value(gap[1:]) for name, gap in gaps.items()}
    differences.append(metrics.with_intervals(gaps) | {"p": p_values, "p_holm": {}})
  for name in names:
    corrected = metrics.holm([difference["p"][name] for difference in differences])
    for difference, p_value in zip(differences, corrected, strict=True):
      difference["p_holm"][name] = p_value
  return differences


def tables(runs: Sequence[ComparedRun]) -> dict[str, Table]:
  """Returns the table of `scores`, and that of each `difference` if the runs are paired."""
  cautions = list(dict.fromkeys(caution for run in runs for caution in run["cautions"]))
  names = wording.headline(runs[0]["scores"])
  header = ["Run", "Method", *(wording.SCORES[name] for name in names)]
  rows: list[list[Any]] = [
    [run["label"], run["title"], *(Estimate.of(run["scores"], name) for name in names)]
    for run in runs
  ]
  note = "In brackets are 95% intervals from a bootstrap over people."
  scores = Table("comparison", f"Scores by {runs[0]['level']}", note, header, rows, cautions)
  rows = [row for run in runs for row in _rows_of_difference(run)]
  if not rows:
    return {"scores": scores}
  note += (
    " Both runs take the same resamples, which also give the two-sided p-value. Holm's method "
    f"corrects it, score by score, for the number of comparisons ({len(runs) - 1})."
  )
  header = ["Run", "Score", "Difference", "p", "Corrected p"]
  title = f"Paired differences from {runs[0]['label']}"
  return {"scores": scores, "difference": Table("differences", title, note, header, rows, cautions)}


def _rows_of_difference(run: ComparedRun) -> list[list[Any]]:
  difference = run["difference"]
  if not difference:
    return []
  return [
    [
      run["label"],
      wording.SCORES[name],
      Estimate.of(difference, name),
      wording.p_value(difference["p"][name]),
      wording.p_value(difference["p_holm"][name]),
    ]
    for name in wording.headline(difference)
  ]


def _why_unpaired(first: _Run, other: _Run) -> str | None:
  for key in ("task", "target", "protocol"):
    if first.metrics.get(key) != other.metrics.get(key):
      return f"the {key} is {first.metrics[key]} in one and {other.metrics[key]} in the other"
  if first.config["data_fingerprint"] != other.config["data_fingerprint"]:
    return "they were run on different recordings or labels"
  first_seed = first.config["seed"]
  other_seed = other.config["seed"]
  # Under folds by window, every walk is in every fold, so only the seed tells them apart.
  by_window = first.metrics["protocol"] == "window"
  if first.tested() == other.tested() and not (by_window and first_seed != other_seed):
    return None
  if first_seed != other_seed:
    return f"the seed is {first_seed} in one and {other_seed} in the other"
  return "they have other numbers of folds or repeats, or hold out another share"

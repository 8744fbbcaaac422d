"""Runs side by side, with paired differences from a bootstrap over people."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import episodes, metrics, protocols, scoring
from gaitjax.io import files
from gaitjax.report import wording
from gaitjax.report.tables import Estimate, Table
from gaitjax.stored import finished_run
from gaitjax.stored.finished_run import FinishedRun


class ComparedRun(TypedDict):
  """A row of a comparison.

  Attributes:
    seeds: How many runs it is the mean of.
    scores: Its level of `metrics.json`.
    difference: Its scores minus the first run's, with `ci`, `p` and `p_holm`; None if not paired.
  """

  label: str
  title: str
  cautions: list[str]
  question: str
  level: str
  seeds: int
  scores: dict[str, Any]
  difference: dict[str, Any] | None


def resampled(runs: Sequence[FinishedRun]) -> dict[str, np.ndarray]:
  """Returns each score, and then its bootstrap; runs on the same people draw the same samples.

  Several runs are seeds of one config. Their mean is the score, and each resample draws seeds too.
  """
  by_seed = list(map(_resampled, runs))
  # Drawing one fewer than there are gives the variance of their mean with no bias.
  draws = max(len(runs) - 1, 1)
  alike = np.full(len(runs), 1 / len(runs))
  shares = np.random.default_rng(1).multinomial(draws, alike, metrics.RESAMPLES) / draws
  weights = np.vstack([alike, shares]).T
  return {name: (weights * [scores[name] for scores in by_seed]).sum(0) for name in by_seed[0]}


def _resampled(run: FinishedRun) -> dict[str, np.ndarray]:
  counts = metrics.bootstrap_counts(run.outcomes.person.max() + 1)
  times = run.frozen_times
  return run.outcomes.scores(counts) | ({} if times is None else episodes.of_people(times, counts))


def _in_common(groups: Sequence[Sequence[FinishedRun]]) -> list[dict[str, np.ndarray]]:
  """Returns each group's resampled scores, as far as all groups have them."""
  by_group = list(map(resampled, groups))
  names = [name for name in by_group[0] if all(name in scores for scores in by_group)]
  return [{name: scores[name] for name in names} for scores in by_group]


def names_of(folders: Sequence[Path]) -> list[str]:
  are_unique = len({folder.name for folder in folders}) == len(folders)
  return [folder.name if are_unique else str(folder) for folder in folders]


def compare(folders: Sequence[Path], *, paired: bool) -> list[ComparedRun]:
  runs = [[finished_run.read(folder)] for folder in folders]
  return compare_seeds(names_of(folders), runs, paired=paired)


def compare_seeds(
  labels: Sequence[str], groups: Sequence[Sequence[FinishedRun]], *, paired: bool
) -> list[ComparedRun]:
  """Gives a row to each group of runs that differ in their seeds alone."""
  firsts = [group[0] for group in groups]
  for run in firsts:
    if bool(run.metrics["classes"]) != bool(firsts[0].metrics["classes"]):
      raise GaitjaxError(
        f"Of {firsts[0].folder} and {run.folder}, one predicts classes and the other a number, so "
        "they have no score in common. Report each by itself."
      )
  level = min((wording.levels(run.metrics)[-1] for run in firsts), key=wording.LEVELS.index)
  by_group = _in_common(groups)
  differences: list[dict[str, Any] | None] = [None] * len(groups)
  if paired:
    _refuse_unpaired(firsts)
    differences[1:] = _paired_differences(*by_group)

  def scores(group: Sequence[FinishedRun], of_group: dict[str, np.ndarray]) -> dict[str, Any]:
    if len(group) > 1 or "sample_f1" in of_group:
      return metrics.with_intervals(of_group)
    return dict(group[0].metrics[level])

  return [
    ComparedRun(
      label=label + _marks(run),
      title=wording.title(run.metrics),
      cautions=wording.run_cautions(run.metrics),
      question=run.metrics["question"],
      level=level,
      seeds=len(group),
      scores=scores(group, of_group),
      difference=difference,
    )
    for label, run, group, of_group, difference in zip(
      labels, firsts, groups, by_group, differences, strict=True
    )
  ]


def _marks(run: FinishedRun) -> str:
  marks = {"synthetic": " [synthetic]", "leaks": " [leaky]", "outside": " [not verified]"}
  return "".join(mark for key, mark in marks.items() if run.metrics.get(key))


def can_be_paired(groups: Sequence[Sequence[FinishedRun]]) -> bool:
  if len(set(map(len, groups))) > 1:
    return False
  by_seed = zip(*groups, strict=True)
  return not any(why_unpaired(first, run) for first, *others in by_seed for run in others)


def _refuse_unpaired(runs: Sequence[FinishedRun]) -> None:
  for run in runs[1:]:
    reason = why_unpaired(runs[0], run)
    if reason:
      raise GaitjaxError(
        f"{runs[0].folder} and {run.folder} cannot be paired, as their folds differ: {reason}. "
        "Run both on the same data, task, protocol and protocol.seed, or pass --unpaired."
      )


def _paired_differences(
  baseline: dict[str, np.ndarray], *others: dict[str, np.ndarray]
) -> list[dict[str, Any]]:
  names = wording.headline(baseline)
  differences = []
  for scores in others:
    gaps = {name: scores[name] - baseline[name] for name in names}
    p_values = {name: metrics.p_value(gap[1:]) for name, gap in gaps.items()}
    differences.append(metrics.with_intervals(gaps) | {"p": p_values, "p_holm": {}})
    differences[-1]["p_is_a_bound"] = {
      name: metrics.is_at_the_floor(gap[1:]) for name, gap in gaps.items()
    }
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
  if any(run["seeds"] > 1 for run in runs):
    note = "A score is the mean over seeds, and its 95% interval resamples both people and seeds."
    header.insert(2, "Seeds")
    for row, run in zip(rows, runs, strict=True):
      row.insert(2, run["seeds"])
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
      wording.p_value(difference, "p", name),
      wording.p_value(difference, "p_holm", name),
    ]
    for name in wording.headline(difference)
  ]


def _tested(run: FinishedRun) -> set[tuple[str, str]]:
  splits = files.read_csv(run.folder / "splits.csv").query("role == 'test'")
  return set(zip(splits.fold, splits.walk, strict=True))


def _scored(run: FinishedRun) -> set[str]:
  return set(scoring.labelled_rows(run.rows, run.metrics["classes"]).walk)


def why_unpaired(first: FinishedRun, other: FinishedRun) -> str | None:
  # A model that is applied unchanged has no folds, so it pairs with any run on the same people.
  has_folds = wording.EXTERNAL not in (first.metrics["protocol"], other.metrics["protocol"])
  for key in ("task", "target", "protocol") if has_folds else ("task", "target"):
    if first.metrics.get(key) != other.metrics.get(key):
      return f"the {key} is {first.metrics[key]} in one and {other.metrics[key]} in the other"
  if first.config["data_fingerprint"] != other.config["data_fingerprint"]:
    return "they were run on different recordings or labels"
  if not has_folds:
    return None if _scored(first) == _scored(other) else "they were tested on different people"
  first_seed = protocols.seed_of_folds(first.config)
  other_seed = protocols.seed_of_folds(other.config)
  # Under folds by window, every walk is in every fold, so only the seed tells them apart.
  by_window = first.metrics["protocol"] == "window"
  if _tested(first) == _tested(other) and not (by_window and first_seed != other_seed):
    return None
  if first_seed != other_seed:
    return f"the seed is {first_seed} in one and {other_seed} in the other"
  return "they have other numbers of folds or repeats, or hold out another share"

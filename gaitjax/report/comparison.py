"""Runs side by side, with paired differences from a jackknife over people."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np

from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import episodes, intervals, protocols
from gaitjax.evaluation.regression import Estimates
from gaitjax.report import summary, wording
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


def _by_seed(runs: Sequence[FinishedRun]) -> dict[str, np.ndarray]:
  """Takes the seeds of one config. Returns each score's [seed, row] values, for `intervals`."""
  by_run = []
  for run in runs:
    counts = intervals.counts(run.outcomes.person.max() + 1)
    times = run.frozen_times
    by_run.append(run.outcomes.scores(counts))
    by_run[-1] |= {} if times is None else episodes.of_people(times, counts)
  return {name: np.array([scores[name] for scores in by_run]) for name in by_run[0]}


def over_seeds(runs: Sequence[FinishedRun]) -> dict[str, Any]:
  """Returns the mean scores of one config's seeds, with their intervals."""
  outcomes = runs[0].outcomes
  most = None if isinstance(outcomes, Estimates) else outcomes.most_trials()
  return intervals.of(_by_seed(runs), runs[0].metrics["allowance"], most)


def only(scores: dict[str, Any], names: Sequence[str]) -> dict[str, Any]:
  """Returns some of the scores or differences, with their intervals and p-values."""
  kept = {name: scores[name] for name in names}
  for key in ("ci", "p"):
    if key in scores:
      kept[key] = {name: scores[key][name] for name in names}
  return kept


def difference(ours: Sequence[FinishedRun], theirs: Sequence[FinishedRun]) -> dict[str, Any]:
  """Returns every score that both have, ours minus theirs, paired by person and by seed."""
  first = _by_seed(ours)
  second = _by_seed(theirs)
  gaps = {name: first[name] - second[name] for name in first if name in second}
  allowance = max(runs[0].metrics["allowance"] for runs in (ours, theirs))
  return intervals.of_differences(gaps, allowance)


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
    if type(run.scoring) is not type(firsts[0].scoring):
      raise GaitjaxError(
        f"Of {firsts[0].folder} and {run.folder}, one predicts classes and the other a number, so "
        "they have no score in common. Report each by itself."
      )
  level = min((wording.levels(run.metrics)[-1] for run in firsts), key=wording.LEVELS.index)
  have_episodes = all(run.frozen_times is not None for run in firsts)
  scores = [
    over_seeds(group) if len(group) > 1 or have_episodes else dict(group[0].metrics[level])
    for group in groups
  ]
  differences: list[dict[str, Any] | None] = [None] * len(groups)
  if paired:
    _refuse_unpaired(firsts)
    differences[1:] = _paired_differences(groups, wording.in_common(scores))
  return [
    ComparedRun(
      label=label + _marks(run),
      title=wording.title(run.metrics),
      cautions=wording.run_cautions(run.metrics),
      question=run.metrics["question"],
      level=level,
      seeds=len(group),
      scores=its_scores,
      difference=its_difference,
    )
    for label, run, group, its_scores, its_difference in zip(
      labels, firsts, groups, scores, differences, strict=True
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
  groups: Sequence[Sequence[FinishedRun]], names: Sequence[str]
) -> list[dict[str, Any]]:
  differences: list[dict[str, Any]] = []
  for group in groups[1:]:
    of_all = difference(group, groups[0])
    kept = {key: {name: of_all[key].get(name) for name in names} for key in ("ci", "p")}
    differences.append({name: of_all.get(name) for name in names} | kept | {"p_holm": {}})
  for name in names:
    corrected = intervals.holm([test["p"][name] for test in differences])
    for test, p_value in zip(differences, corrected, strict=True):
      test["p_holm"][name] = p_value
  return differences


def tables(runs: Sequence[ComparedRun]) -> dict[str, Table]:
  """Returns the table of `scores`, and that of each `difference` if the runs are paired."""
  cautions = list(dict.fromkeys(caution for run in runs for caution in run["cautions"]))
  names = wording.in_common(run["scores"] for run in runs)
  header = ["Run", "Method", *(wording.SCORES[name] for name in names)]
  rows: list[list[Any]] = [
    [run["label"], run["title"], *(Estimate.of(run["scores"], name) for name in names)]
    for run in runs
  ]
  note = summary.INTERVALS
  if any(run["seeds"] > 1 for run in runs):
    note += " A score is the mean over seeds, whose spread is in its interval."
    header.insert(2, "Seeds")
    for row, run in zip(rows, runs, strict=True):
      row.insert(2, run["seeds"])
  scores = Table("comparison", f"Scores by {runs[0]['level']}", note, header, rows, cautions)
  kinds = {"p": "p", "p_holm": "Corrected p"} if len(runs) > 2 else {"p": "p"}
  rows = [row for run in runs for row in _rows_of_difference(run, kinds)]
  if not rows:
    return {"scores": scores}
  note += " The difference is paired by person, and its p-value is two-sided."
  if len(runs) > 2:
    note += f" Holm's method corrects it, score by score, for the {len(runs) - 1} comparisons."
  header = ["Run", "Score", "Difference", *kinds.values()]
  title = f"Paired differences from {runs[0]['label']}"
  return {"scores": scores, "difference": Table("differences", title, note, header, rows, cautions)}


def _rows_of_difference(run: ComparedRun, kinds: Iterable[str]) -> list[list[Any]]:
  test = run["difference"]
  if not test:
    return []
  return [
    [
      run["label"],
      wording.SCORES[name],
      Estimate.of(test, name),
      *(wording.p_value(test, kind, name) for kind in kinds),
    ]
    for name in wording.headline(test)
  ]


def _tested(run: FinishedRun) -> set[tuple[str, str]]:
  splits = files.read_csv(run.folder / "splits.csv").query("role == 'test'")
  return set(zip(splits.fold, splits.walk, strict=True))


def _scored(run: FinishedRun) -> set[str]:
  return set(run.scoring.labelled_rows(run.rows).walk)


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

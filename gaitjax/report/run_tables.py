"""The tables that a reviewer asks of a run: who took part, and how well it does for whom."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.evaluation import metrics, scoring, thresholds
from gaitjax.report import wording
from gaitjax.report.tables import Estimate, Table
from gaitjax.stored import finished_run
from gaitjax.stored.finished_run import FinishedRun

_INTERVALS = "In brackets are 95% intervals from a bootstrap over people."
_MEASURES = {
  "age": ("Age (years)", 1),
  "height_m": ("Height (m)", 2),
  "weight_kg": ("Weight (kg)", 1),
  "speed_mps": ("Walking speed (m/s)", 2),
  "hoehn_yahr": ("Hoehn and Yahr stage", 1),
  "updrs": ("UPDRS total", 1),
  "tug_s": ("Timed Up and Go (s)", 1),
}
_AGE_BANDS = {"under 60": 60, "60 to 69": 70, "70 or over": np.inf}
_OF_SUBGROUPS = ("accuracy", "sensitivity", "specificity", "auc")
_OF_SUBGROUPS_FOR_NUMBERS = ("mae", "bias", "r2", "spearman")
_WANTED = (0.8, 0.9, 0.95)
_MOST_SUBGROUPS = 30


def of(run: FinishedRun) -> dict[str, Table]:
  """Returns those that the run's files allow, by name."""
  rows = scoring.labelled_rows(run.rows, run.metrics["classes"])
  facts = finished_run.walk_facts(run)
  if facts is not None:
    rows = rows.join(facts[facts.columns.difference(rows.columns)], on="walk")
  tables = [
    _cohort(rows, run.metrics) if facts is not None else None,
    _scores(run.metrics),
    _subgroups(rows, run.metrics),
    _thresholds(rows, run.metrics),
    _episodes(run.metrics),
    _patients(run.metrics),
  ]
  cautions = wording.run_cautions(run.metrics)
  return {
    table.name: dataclasses.replace(table, cautions=cautions)
    for table in tables
    if table and table.rows
  }


def _cohort(rows: pd.DataFrame, run: dict[str, Any]) -> Table:
  walks = rows.drop_duplicates("walk")
  groups = {}
  if "start_s" not in rows:  # Where each window has a label, people have none.
    by_class = walks.groupby("label" if run["classes"] else "diagnosis")
    groups = {str(name): of_class for name, of_class in by_class if name}
  groups["All"] = walks
  subjects_by_group = [group.drop_duplicates("subject") for group in groups.values()]
  lines: list[list[Any]] = [
    ["People", *(subjects.group.nunique() for subjects in subjects_by_group)],
    ["Subject IDs", *map(len, subjects_by_group)],
    ["Recordings", *map(len, groups.values())],
  ]
  for column, title in (("gender", "Sex"), ("study", "Study"), ("lab", "Lab")):
    values = sorted(set(walks[column])) if column in walks else []
    if not any(values) or len(values) > _MOST_SUBGROUPS:
      continue
    for value in values:
      counts = (_count(subjects[column] == value) for subjects in subjects_by_group)
      lines.append([f"{title}: {value or 'not stated'}, n (%)", *counts])
  for column, (title, digits) in _MEASURES.items():
    if (walks[column] != "").any():
      means = (_mean(subjects[column], digits) for subjects in subjects_by_group)
      lines.append([f"{title}, mean (SD)", *means])
  note = "Each subject ID counts once, with the values of its first recording."
  return Table("cohort", "The cohort (Table 1)", note, ["Characteristic", *groups], lines)


def _count(is_counted: pd.Series) -> str:
  return f"{is_counted.sum()} ({is_counted.mean():.0%})"


def _mean(cells: pd.Series, digits: int) -> str:
  known = pd.to_numeric(cells, errors="coerce").dropna()
  if known.empty:
    return "not stated"
  spread = f" ({known.std():.{digits}f})" if len(known) > 1 else ""
  missing = f", {len(cells) - len(known)} missing" if len(known) < len(cells) else ""
  return f"{known.mean():.{digits}f}{spread}{missing}"


def _scores(run: dict[str, Any]) -> Table:
  levels = wording.distinct_levels(run)
  classes = run["classes"]
  rows = [
    [label, *(Estimate.of(run[level], name) for level in levels)]
    for name, label in wording.SCORES.items()
    if name in run[levels[-1]]
  ]
  means = "AUC, sensitivity, specificity, the predictive values and F1 are means over the classes."
  note = f"The positive class is {classes[1]}." if len(classes) == 2 else means
  if not classes:
    note = f"Errors are in the unit of {run['target']}. The mean is that of those who are scored."
  header = ["Score", *(f"By {level} (n = {run[level]['count']})" for level in levels)]
  return Table("scores", "Scores", f"{_INTERVALS} {note}", header, rows)


def _episodes(run: dict[str, Any]) -> Table:
  scores = run.get("episodes", {})
  rows = [
    [label, Estimate.of(scores, name)]
    for name, label in wording.EPISODE_SCORES.items()
    if scores.get(name) is not None
  ]
  return Table("episodes", "Freezing episodes", _INTERVALS, ["Score", "Value"], rows)


def _patients(run: dict[str, Any]) -> Table:
  def percent(share: float | None) -> str:
    return "n/a" if share is None else f"{share:.1%}"

  rows = []
  for name, times in run.get("patients", {}).items():
    labelled_s = times.get("labelled_s")
    f1 = 2 * times["shared_s"] / (labelled_s + times["called_s"]) if labelled_s else None
    recall = times["shared_s"] / labelled_s if labelled_s else None
    shares = (percent(times.get(key)) for key in ("labelled_share", "called_share"))
    rows.append([name, *shares, *map(wording.number, (f1, recall, times["auc"])), times["count"]])
  header = ["Person", "Frozen, by the labels", "By the detector", "F1", "Recall", "AUC", "Windows"]
  note = (
    "F1 and recall are by sample, and the AUC by window. Percents leave out trials of standing."
  )
  return Table("patients", "Each person's time frozen", note, header, rows)


def _scores_of(rows: pd.DataFrame, classes: list[str]) -> dict[str, Any]:
  outcomes = scoring.from_table(rows, classes)
  counts = metrics.bootstrap_counts(outcomes.person.max() + 1)
  return metrics.with_intervals(outcomes.scores(counts))


def _never_certain(
  scores: dict[str, Any], name: str, rows: pd.DataFrame, classes: list[str]
) -> Estimate:
  """Resampling people who are all right, or all wrong, would give an interval of no width."""
  estimate = Estimate.of(scores, name)
  if estimate.value not in (0, 1) or not classes:
    return estimate
  if name == "auc" or (name != "accuracy" and len(classes) > 2):
    return Estimate(estimate.value, None)
  outcomes = scoring.from_table(rows, classes)
  counted = (outcomes.label == (name == "sensitivity")) | (name == "accuracy")
  bound = 0.025 ** (1 / len(set(outcomes.person[counted])))  # Clopper and Pearson's.
  return Estimate(estimate.value, [bound, 1.0] if estimate.value else [0.0, 1 - bound])


def _subgroups(rows: pd.DataFrame, run: dict[str, Any]) -> Table:
  columns = {
    title: rows[name] for name, title in (("gender", "Sex"), ("study", "Study")) if name in rows
  }
  if "age" in rows:
    ages = pd.to_numeric(rows.age, errors="coerce")
    edges = [-1, *_AGE_BANDS.values()]
    columns["Age"] = pd.cut(ages, edges, right=False, labels=list(_AGE_BANDS))
  if "lab" in rows:
    columns["Lab"] = rows.lab
  names = _OF_SUBGROUPS if run["classes"] else _OF_SUBGROUPS_FOR_NUMBERS
  lines = []
  for title, column in columns.items():
    groups = {name: group for name, group in rows.groupby(column, observed=True) if name}
    if not 1 < len(groups) <= _MOST_SUBGROUPS:
      continue
    for name, group in groups.items():
      scores = _scores_of(group, run["classes"])
      estimates = (_never_certain(scores, score, group, run["classes"]) for score in names)
      lines.append([f"{title}: {name}", group.subject.nunique(), *estimates])
  header = ["Subgroup", "Subjects", *(wording.SCORES[name] for name in names)]
  exact = " A share of 0 or 1 has an exact binomial interval instead, and such an AUC has none."
  note = (
    f"{_INTERVALS}{exact if run['classes'] else ''} One model serves all subgroups. In a small "
    "one, even the interval is rough."
  )
  return Table("subgroups", "Scores by sex, study, age and lab", note, header, lines)


def _thresholds(rows: pd.DataFrame, run: dict[str, Any]) -> Table:
  """Each fold's test people meet the threshold of that fold's own validation people."""
  folds = {
    str(fold["fold"]): fold["validation_scores"]
    for fold in run["folds"]
    if "validation_scores" in fold
  }
  lines = []
  classes = run["classes"]
  for aim, wanted in itertools.product(thresholds.AIMS, _WANTED):
    threshold_of_fold = {fold: thresholds.chosen(folds[fold], aim, wanted) for fold in folds}
    if not folds or None in threshold_of_fold.values():
      continue
    # Moved so that the threshold lies at one half, where a subject's mean is then decided.
    moved = rows[f"p_{classes[1]}"].astype(float) - rows.fold.map(threshold_of_fold) + 0.5
    moved_rows = rows.assign(**{f"p_{classes[0]}": 1 - moved, f"p_{classes[1]}": moved})
    scores = _scores_of(moved_rows, classes)
    of_all = thresholds.chosen(thresholds.of_folds(run["folds"]), aim, wanted)
    reached = (Estimate.of(scores, name) for name in thresholds.AIMS)
    lines.append([f"{aim.capitalize()} {wanted:g}", round(of_all or 0, 3), *reached])
  note = (
    "Each fold chose its threshold on its validation people, and applied it to its test people. "
    f"The threshold shown is that of all folds' validation people together. {_INTERVALS}"
  )
  header = ["Wanted", "Threshold", "Test sensitivity", "Test specificity"]
  return Table(
    "thresholds", "Thresholds for a wanted sensitivity or specificity", note, header, lines
  )

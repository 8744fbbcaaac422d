"""All of a run's tables, with those that say how well it does for whom."""

import dataclasses
import itertools
from typing import Any

import numpy as np
import pandas as pd

from gaitjax import tasks
from gaitjax.evaluation import calibration, intervals, thresholds
from gaitjax.report import cohort_tables, medication_table, summary, wording
from gaitjax.report.summary import INTERVALS
from gaitjax.report.tables import Estimate, Table
from gaitjax.stored.finished_run import FinishedRun
from gaitjax.tasks import scoring

_AGE_BANDS = {"under 60": 60, "60 to 69": 70, "70 or over": np.inf}
_WANTED = (0.8, 0.9, 0.95)
_MOST_SUBGROUPS = 30


def of(run: FinishedRun) -> dict[str, Table]:
  """Returns those that the run's files allow, by name."""
  rows = run.scoring.labelled_rows(run.rows)
  facts = run.facts
  if facts is not None:
    facts = facts.set_index("walk")
    rows = rows.join(facts[facts.columns.difference(rows.columns)], on="walk")
  tables = [
    *(cohort_tables.of(rows, run.metrics) if facts is not None else ()),
    *summary.tables(run.metrics),
    _subgroups(rows, run.metrics, run.decide),
    _thresholds(rows, run.metrics),
    _patients(run.metrics),
    medication_table.of_run(run.metrics),
  ]
  cautions = wording.run_cautions(run.metrics)
  of_the_scores = {"scores": [*cautions, *summary.findings(run.metrics)]}
  return {
    table.name: dataclasses.replace(table, cautions=of_the_scores.get(table.name, cautions))
    for table in tables
    if table.rows
  }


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


def _subgroups(rows: pd.DataFrame, run: dict[str, Any], decide: scoring.Decide | None) -> Table:
  columns = {
    title: rows[name] for name, title in (("gender", "Sex"), ("study", "Study")) if name in rows
  }
  if "age" in rows:
    ages = pd.to_numeric(rows.age, errors="coerce")
    edges = [-1, *_AGE_BANDS.values()]
    columns["Age"] = pd.cut(ages, edges, right=False, labels=list(_AGE_BANDS))
  if "lab" in rows:
    columns["Lab"] = rows.lab
  its_scoring = tasks.of_metrics(run).scoring(run["classes"])
  names = its_scoring.subgroup_scores
  lines = []
  for title, column in columns.items():
    by_value = rows.groupby(column, observed=True)
    groups = {cohort_tables.value_name(title, name): group for name, group in by_value if name}
    if not 1 < len(groups) <= _MOST_SUBGROUPS:
      continue
    is_unstated = column.isna() | (column == "")
    groups |= {"not stated": rows[is_unstated]} if is_unstated.any() else {}
    for name, group in groups.items():
      if group.group.nunique() < intervals.LEAST_PEOPLE:
        continue
      scores = its_scoring.of_subgroup(group, run["allowance"], decide)
      estimates = summary.labelled_estimates(run, scores, names)
      lines.append([f"{title}: {name}", group.subject.nunique(), *estimates.values()])
  titles = summary.labelled_estimates(run, run[wording.levels(run)[-1]], names)
  header = ["Subgroup", "Subjects", *titles]
  note = (
    f"{INTERVALS} {summary.about_the_classes(run)} One model serves all subgroups. Those of under "
    f"{intervals.LEAST_PEOPLE} people are not shown."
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
    scores = tasks.of_metrics(run).scoring(classes).of_subgroup(moved_rows, run["allowance"])
    of_all = thresholds.chosen(thresholds.of_folds(run["folds"]), aim, wanted)
    shown = calibration.sharpened_threshold(of_all or 0, run["sharpness"])
    reached = (Estimate.of(scores, name) for name in thresholds.AIMS)
    lines.append([f"{aim.capitalize()} {wanted:g}", round(shown, 3), *reached])
  note = (
    "Each fold chose its threshold on answers for people whom the answering model had not seen, "
    "none of them its test people. The threshold shown is that of all folds together, on the "
    f"probabilities that predict gives. {INTERVALS}"
  )
  header = ["Wanted", "Threshold", "Test sensitivity", "Test specificity"]
  return Table(
    "thresholds", "Thresholds for a wanted sensitivity or specificity", note, header, lines
  )

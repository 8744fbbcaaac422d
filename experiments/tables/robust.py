"""The tables of our recipe for the papers' networks, and of grading."""

from collections.abc import Callable
from typing import Any

from experiments import predictions, records
from experiments.tables import markdown
from experiments.tables.main_table import runs_of, with_most_seeds
from gaitjax.report.wording import number, with_interval

_COMBINED = {
  "robust_seeds": "`robust_seeds`: the mean of five seeds of `convformer:robust`",
  "robust_search": "`robust_search`: each fold's best of nine rates and augmentations",
  "robust_diagnosis": "`robust_diagnosis`: the mean of all seven networks",
}


def _networks() -> str:
  papers = {run["spec"]: with_most_seeds(run) for run in runs_of("main_diagnosis")}
  runs = map(with_most_seeds, runs_of("robust_diagnosis"))
  rows = []
  for run in sorted(runs, key=lambda run: -run["subject"]["auc"]):
    name = run["spec"].removesuffix(":robust")
    scores = (with_interval(run["subject"], key) for key in ("auc", "accuracy"))
    gain = _gain(run, papers[name]) if name in papers else "not measured"
    rows.append([f"`{name}:robust`", *scores, len(run["seeds"]), gain])
  header = ["Diagnosis, by subject", "AUC", "Accuracy", "Seeds"]
  return markdown.table([*header, "Gain in AUC over the paper's schedule"], rows)


def _gain(run: dict[str, Any], paper: dict[str, Any]) -> str:
  if "predictions" in run and "predictions" in paper:
    return markdown.difference(predictions.difference(run, paper), "auc")
  return f"{run['subject']['auc'] - paper['subject']['auc']:+.3f}"


def _ingredients() -> str:
  whole, *others = runs_of("robust_ingredients")
  rows = (
    [markdown.changes(run), markdown.difference(predictions.difference(run, whole), "auc")]
    for run in others
  )
  return markdown.table(["Change to `lpgnet:robust`", "Difference in AUC"], rows)


def _combined() -> str:
  rows = []
  for sweep, entry in records.named("combined").items():
    aucs = entry["member_aucs"]
    scores = (with_interval(entry["subject"], key) for key in ("auc", "accuracy"))
    rows.append([_COMBINED[sweep], *scores, f"{number(min(aucs))}-{number(max(aucs))}"])
    if entry["how"] == "best":
      gap = markdown.difference(entry["best_by_test_minus_combined"], "auc")
      scores = (with_interval(entry["best_by_test"], key) for key in ("auc", "accuracy"))
      rows.append([f"The best by test score (leaky), whose AUC differs by {gap}", *scores, ""])
  return markdown.table(["Diagnosis", "AUC", "Accuracy", "Members' own test AUCs"], rows)


def _grading() -> str:
  runs = sorted(runs_of("grading"), key=lambda run: run["spec"])
  rows = []
  for task in ("hoehn_yahr", "updrs"):
    of_task = [run for run in runs if run["task"] == task]
    for run in of_task:
      scores = (with_interval(run["patients_alone"], key) for key in ("rank_correlation", "kappa"))
      rows.append([f"`{task}`, `{run['spec']}`", *scores])
    speed = with_interval(
      max(of_task, key=lambda run: run["spec"] == "stride")["patients_alone"],
      "speed_rank_correlation",
    )
    rows.append([f"`{task}`, slower walking alone", speed, ""])
  return markdown.table(["Patients alone", "Rank correlation", "Kappa"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "robust": _networks,
  "robust ingredients": _ingredients,
  "combined": _combined,
  "grading": _grading,
}

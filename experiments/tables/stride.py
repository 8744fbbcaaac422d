"""The tables of the stride model and of its checks."""

from collections.abc import Callable

from experiments import predictions, records
from experiments.tables import markdown
from experiments.tables.main_table import runs_of
from gaitjax import load_config


def _stride() -> str:
  runs = {
    (run["spec"], run["task"]): run for run in runs_of("stride") if run["protocol"] != "study"
  }
  rows = []
  for label, task, score in (
    ("Diagnosis, AUC", "diagnosis", "auc"),
    ("Diagnosis, accuracy", "diagnosis", "accuracy"),
    ("Hoehn and Yahr, balanced accuracy", "hoehn_yahr", "balanced_accuracy"),
  ):
    gap = predictions.difference(runs["stride", task], runs["stride_features", task])
    rows.append([label, markdown.difference(gap, score)])
  return markdown.table(["By subject", "`stride` minus `stride_features`"], rows)


def _stride_ablations() -> str:
  families = set(load_config("stride").stride.families)
  whole = runs_of("stride")[0]
  rows = []
  for run in runs_of("stride_ablations"):
    label = markdown.changes(run)
    left_out = families - set(run["changes"].get("stride.families", "").split(","))
    if len(left_out) == 1:
      label = f"Without the family `{left_out.pop()}`"
    rows.append([label, markdown.difference(predictions.difference(run, whole), "auc")])
  return markdown.table(["Change", "Difference in AUC"], rows)


def _robustness() -> str:
  entries = records.named("robustness")
  clean = entries.pop("As recorded")["subject"]
  rows = (
    [name, *(f"{run['subject'][key] - clean[key]:+.3f}" for key in ("auc", "accuracy"))]
    for name, run in entries.items()
  )
  return markdown.table(["Test walks", "Change in AUC", "Change in accuracy"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "stride": _stride,
  "stride ablations": _stride_ablations,
  "robustness": _robustness,
}

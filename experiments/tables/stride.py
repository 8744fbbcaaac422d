"""The tables of the stride model and of its checks."""

from collections.abc import Callable

from experiments import predictions, records
from experiments.tables import markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import with_interval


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
    ours = runs["stride", task]
    baseline = runs["stride_features", task]
    seeds = ours["by_seed"][score]
    rows.append(
      [
        label,
        with_interval(ours["subject"], score),
        f"{min(seeds):.3f}-{max(seeds):.3f}",
        with_interval(baseline["subject"], score),
        markdown.difference(predictions.difference(ours, baseline), score),
      ]
    )
  header = ["By subject", "`stride`", "Range over seeds", "`stride_features`", "Paired difference"]
  return markdown.table(header, rows)


def _stride_ablations() -> str:
  rows = []
  baseline = runs_of("stride")[0]
  for run in runs_of("stride_ablations"):
    ((key, value),) = (item for item in run["changes"].items() if item[0].startswith("stride."))
    if "," not in str(value):  # The runs without one family are summed up in the text.
      gap = predictions.difference(run, baseline)
      rows.append([f"`{key}={value}`", markdown.difference(gap, "auc")])
  return markdown.table(["Change", "Difference in AUC"], rows)


def _robustness() -> str:
  rows = (
    [name, *(with_interval(run["subject"], key) for key in ("auc", "accuracy"))]
    for name, run in records.named("robustness").items()
  )
  return markdown.table(["Test walks", "Subject AUC", "Subject accuracy"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "stride": _stride,
  "stride ablations": _stride_ablations,
  "robustness": _robustness,
}

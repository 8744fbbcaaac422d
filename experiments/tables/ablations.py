"""The papers' ablations by person, each paired with its whole network."""

import re
from collections.abc import Callable

from experiments.tables import claims, markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import number, with_interval

_CONVFORMERS = {
  "convformer": "Whole",
  "convformer:no_temporal": "A: no temporal encoder",
  "convformer:no_spatial": "B: no spatial encoder",
  "convformer:conv_only": "C: convolutions only",
  "convformer:no_conv": "D: no convolutions",
}


def _convformer() -> str:
  runs = {run["spec"]: run for run in runs_of("convformer_ablations")}
  rows = (
    [
      label,
      number(claims.of(spec).score),
      with_interval(runs[spec]["walk"], "accuracy"),
      markdown.difference(runs[spec]["difference"], "auc") if "difference" in runs[spec] else "",
    ]
    for spec, label in _CONVFORMERS.items()
  )
  header = ["Network", "Published", "Accuracy by walk", "Difference in subject AUC"]
  return markdown.table(header, rows)


def _convformer_with_the_recipe() -> str:
  runs = {re.sub("[:,]robust", "", run["spec"]): run for run in runs_of("robust_stage")}
  header = ["Network", "Balanced accuracy", "AUC", "Difference in AUC"]
  rows = []
  for spec, label in _CONVFORMERS.items():
    run = runs[spec]
    scores = (with_interval(run["subject"], score) for score in ("balanced_accuracy", "auc"))
    gap = markdown.difference(run["difference"], "auc") if "difference" in run else ""
    rows.append([label, *scores, gap])
  return markdown.table(header, rows)


TABLES: dict[str, Callable[[], str]] = {
  "convformer ablations": _convformer,
  "robust ablations": _convformer_with_the_recipe,
}

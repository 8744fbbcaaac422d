"""The papers' ablations by person, each paired with its whole network."""

import re
from collections.abc import Callable
from typing import Any

from experiments import predictions
from experiments.tables import claims, markdown
from experiments.tables.main_table import runs_of
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.report.wording import number, with_interval

_CONVFORMERS = {
  "convformer": "Whole",
  "convformer:no_temporal": "A: no temporal encoder",
  "convformer:no_spatial": "B: no spatial encoder",
  "convformer:conv_only": "C: convolutions only",
  "convformer:no_conv": "D: no convolutions",
}


def _gap(run: dict[str, Any], whole: dict[str, Any]) -> str:
  return "" if run is whole else markdown.difference(predictions.difference(run, whole), "auc")


def _without_a_pair() -> str:
  whole, *others = runs_of("convnet_without_a_pair")
  used = set(FORCE_CHANNELS)
  rows = [["None", with_interval(whole["window"], "accuracy"), ""]]
  for run in others:
    left_out = ", ".join(sorted(used - set(run["changes"]["data.sensors"].split(","))))
    rows.append([left_out, with_interval(run["window"], "accuracy"), _gap(run, whole)])
  return markdown.table(["Left out", "Accuracy by window", "Difference in subject AUC"], rows)


def _convformer() -> str:
  runs = {run["spec"]: run for run in runs_of("convformer_ablations")}
  rows = (
    [
      label,
      number(claims.of(spec).score),
      with_interval(runs[spec]["walk"], "accuracy"),
      _gap(runs[spec], runs["convformer"]),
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
    rows.append([label, *scores, _gap(run, runs["convformer"])])
  return markdown.table(header, rows)


TABLES: dict[str, Callable[[], str]] = {
  "convformer ablations": _convformer,
  "without a pair": _without_a_pair,
  "robust ablations": _convformer_with_the_recipe,
}

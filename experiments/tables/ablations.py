"""The papers' ablations by person, each paired with its whole network."""

import re
from collections.abc import Callable, Iterable
from typing import Any

from experiments.tables import claims, markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import number, with_interval
from gaitjax.sensors.force.channels import FORCE_CHANNELS

_CONVFORMERS = {
  "convformer": "Whole",
  "convformer:no_temporal": "A: no temporal encoder",
  "convformer:no_spatial": "B: no spatial encoder",
  "convformer:conv_only": "C: convolutions only",
  "convformer:no_conv": "D: no convolutions",
}


def _paired(first: str, level: str, named: Iterable[tuple[str, float, dict[str, Any]]]) -> str:
  """Each run comes with its label and its paper's accuracy at that level."""
  rows = (
    [
      label,
      number(printed),
      with_interval(run[level], "accuracy"),
      markdown.difference(run, "auc") if "difference" in run else "",
    ]
    for label, printed, run in named
  )
  header = [first, "Published", f"Accuracy by {level}", "Difference in subject AUC"]
  return markdown.table(header, rows)


def _convformer() -> str:
  runs = {run["spec"]: run for run in runs_of("convformer_ablations")}
  named = ((label, claims.of(spec).score, runs[spec]) for spec, label in _CONVFORMERS.items())
  return _paired("Network", "walk", named)


def _convformer_with_the_recipe() -> str:
  runs = {re.sub("[:,]robust", "", run["spec"]): run for run in runs_of("robust_stage")}
  header = ["Network", "Balanced accuracy", "Difference", "AUC", "Difference"]
  rows = []
  for spec, label in _CONVFORMERS.items():
    run = runs[spec]
    row = [label]
    for score in ("balanced_accuracy", "auc"):
      row.append(with_interval(run["subject"], score))
      row.append(markdown.difference(run, score) if "difference" in run else "")
    rows.append(row)
  return markdown.table(header, rows)


def _left_out(run: dict[str, Any]) -> str:
  kept = run["changes"]["data.sensors"].split(",")
  return ", ".join(name for name in FORCE_CHANNELS if name not in kept) or "None"


def _convnet() -> str:
  runs = {_left_out(run): run for run in runs_of("convnet_without_a_pair")}
  printed = claims.PRINTED["without_a_pair"]
  named = ((pair, score, runs[pair]) for pair, score in printed.items())
  return _paired("Left out", "window", named)


TABLES: dict[str, Callable[[], str]] = {
  "convformer ablations": _convformer,
  "robust ablations": _convformer_with_the_recipe,
  "convnet ablations": _convnet,
}

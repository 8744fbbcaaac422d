"""Today's usual networks and objectives beside ours, and how many people a model needs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from experiments import predictions, records
from experiments.tables import markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import with_interval

_BASELINES = ("convformer:robust", "stride")
# By the name under which the probe records each.
_PROBED = {
  "convformer:cpu": "`convformer:cpu`",
  "convnet:cpu": "`convnet:cpu`",
  "convformer:robust": "`convformer:robust`",
  "plain": "`tcn:cpu`",
  "adversarial": "`tcn:cpu`, adversarial",
  "adversarial_mild": "`tcn:cpu`, adversarial, `train.task_weight=10`",
  "masked": "`tcn:cpu`, masked beside the task",
  "pretrained": "`tcn:cpu`, masked pretraining first",
}


def _networks(protocol: str) -> str:
  runs = {run["spec"]: run for run in runs_of("comparators") if run["protocol"] == protocol}
  rows = []
  for spec, run in runs.items():
    if spec not in _BASELINES:
      gaps = [predictions.difference(run, runs[baseline]) for baseline in _BASELINES]
      auc = with_interval(run["subject"], "auc")
      rows.append([f"`{spec}`", auc, *(markdown.difference(gap, "auc") for gap in gaps)])
  return markdown.table(["Network", "AUC", *(f"Minus `{spec}`" for spec in _BASELINES)], rows)


def _probe() -> str:
  entries = records.named("who_is_walking")
  rows = []
  for name, label in _PROBED.items():
    by_seed = entries[name]["by_seed"]
    shares = (np.mean(by_seed[key]) for key in ("trained_people", "new_people", "untrained"))
    rows.append([label, by_seed["features"][0], *(f"{share:.0%}" for share in shares)])
  header = ["Network", "Features", "People trained on", "New people", "New people, random weights"]
  return markdown.table(header, rows)


def _objective_of(run: dict[str, Any]) -> str:
  changes = run["changes"]
  if "train.init_from" in changes:
    return "pretrained"
  if "train.task_weight" in changes:
    return "adversarial_mild"
  return str(changes.get("train.objective", "plain"))


def _objectives() -> str:
  runs = {_objective_of(run): run for run in runs_of("objectives")}
  rows = []
  for name, run in runs.items():
    gap = markdown.difference(predictions.difference(run, runs["plain"]), "auc")
    auc = with_interval(run["subject"], "auc")
    rows.append([_PROBED[name], auc, "" if name == "plain" else gap])
  return markdown.table(["Raw windows", "AUC", "Minus the first"], rows)


def _learning_curves() -> str:
  by_share: dict[float, dict[str, Any]] = {}
  for run in runs_of("learning_curves"):
    by_share.setdefault(run["changes"].get("protocol.train_share", 1.0), {})[run["spec"]] = run
  rows = []
  for share, runs in sorted(by_share.items()):
    row = [f"{share:g}"]
    for spec in _BASELINES:
      auc = with_interval(runs[spec]["subject"], "auc")
      row += [f"{runs[spec]['trained_people']:.0f}", auc]
    rows.append(row)
  header = [cell for spec in _BASELINES for cell in (f"People, `{spec}`", f"AUC, `{spec}`")]
  return markdown.table(["`protocol.train_share`", *header], rows)


TABLES: dict[str, Callable[[], str]] = {
  "usual networks": lambda: _networks("subject"),
  "usual networks by study": lambda: _networks("study"),
  "who is walking": _probe,
  "objectives": _objectives,
  "learning curves": _learning_curves,
}

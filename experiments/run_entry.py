"""What an entry of a result file says of one run: its flags, and its scores in brief."""

import statistics
from pathlib import Path
from typing import Any

from experiments import records
from gaitjax import load_config
from gaitjax.evaluation.protocols import seed_of_folds
from gaitjax.report import wording
from gaitjax.settings import flatten

FOLD_DETAILS = ("epochs", "best_epoch", "validation_accuracy", "validation_auc")


def spec_and_changes(config: dict[str, Any]) -> tuple[str, dict[str, Any]]:
  """Returns what gives a run's config, but for the seed; a data set is named without its folder."""
  options = ",".join(filter(None, [*config["variant"], config["preset"]]))
  spec = f"{config['name']}:{options}".rstrip(":")
  given: dict[str, Any] = flatten(config) | {
    "data.path": Path(config["data"]["path"]).name,
    "seed": 0,
  }
  given["data.paths"] = tuple(Path(path).name for path in given["data.paths"])
  start = given.get("train.init_from")
  if start:
    given["train.init_from"] = Path(start).name
  if given["data.path"]:
    given.pop("data.url", None)  # Nothing was fetched from it.
  changes = {}
  for key, default in flatten(load_config(spec).to_dict()).items():
    value = given.get(key, default)
    if value != default:
      changes[key] = ",".join(value) if isinstance(value, tuple) else value
  return spec, changes


def flags(config: dict[str, Any]) -> str:
  spec, changes = spec_and_changes(config)
  settings = [f"--config.{key}={value}" for key, value in changes.items()]
  return " ".join([f"--config={spec}", *settings])


def folds_key(config: dict[str, Any]) -> str:
  """Is the same for runs that can be paired."""
  protocol = config["protocol"] | {"seed": seed_of_folds(config)}
  return repr([config["data_fingerprint"], config["task"], sorted(protocol.items())])


def summary(config: dict[str, Any], metrics: dict[str, Any]) -> dict[str, Any]:
  row: dict[str, Any] = dict(zip(("spec", "changes"), spec_and_changes(config), strict=True))
  row |= {key: metrics[key] for key in ("task", "protocol", "leaks", "synthetic")}
  folds = metrics["folds"]
  row |= {level: records.brief(metrics[level]) for level in wording.levels(metrics)}
  if "patients" in metrics:
    row["patient_auc"] = {name: scores["auc"] for name, scores in metrics["patients"].items()}
    row["episodes"] = metrics["episodes"]
    if "by_lab" in metrics:
      row["by_lab"] = {lab: scores["episodes"] for lab, scores in metrics["by_lab"].items()}
  elif metrics["classes"]:
    for name in ("accuracy", "auc"):
      defined = [fold["walk"][name] for fold in folds if fold["walk"][name] is not None]
      row["walk"][f"fold_mean_{name}"] = statistics.mean(defined)
  row |= {key: metrics[key] for key in ("patients_alone", "before_adapting") if metrics.get(key)}
  for key in FOLD_DETAILS:
    if all(fold.get(key) is not None for fold in folds):
      row[key] = statistics.mean(fold[key] for fold in folds)
  row["timing"] = {key: metrics["timing"].get(key) for key in ("total_s", "kernels")}
  row |= {"folds": len(folds), "data": Path(config["data"]["path"]).stem}
  return row | {"seeds": [config["seed"]], "commit": config["versions"].get("commit")}

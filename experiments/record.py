"""Copies runs' scores into a result file: `python -m experiments.record NAME RUN...`."""

import statistics
import sys
from pathlib import Path
from typing import Any

from experiments import records
from gaitjax import load_config, run_folder
from gaitjax.config import flatten
from gaitjax.report import wording


def _command(config: dict[str, Any]) -> str:
  """Returns the command that gives a run's config; a data set is named without its folder."""
  options = ",".join(filter(None, [*config["variant"], config["preset"]]))
  spec = f"{config['name']}:{options}".rstrip(":")
  given = flatten(config) | {"data.path": Path(config["data"]["path"]).name}
  changed = {k: given[k] for k, v in flatten(load_config(spec).to_dict()).items() if given[k] != v}
  return " ".join(
    [f"--config={spec}", *(f"--config.{key}={value}" for key, value in changed.items())]
  )


def summary(folder: Path) -> dict[str, Any]:
  config, metrics = run_folder.read_config(folder), run_folder.read_metrics(folder)
  row = {
    key: metrics[key]
    for key in ("method", "variant", "task", "protocol", "leaks", "synthetic", "published")
  }
  row["published"] = [
    {k: v for k, v in claim.items() if k == "level" or isinstance(v, float)}
    for claim in row["published"]
  ]
  for level in wording.levels(metrics):
    row[level] = {name: metrics[level][name] for name in (*wording.HEADLINE, "count")}
    row[level]["ci"] = {name: metrics[level]["ci"][name] for name in wording.HEADLINE}
  if "patients" in metrics:
    row["patient_auc"] = {name: scores["auc"] for name, scores in metrics["patients"].items()}
  if "epochs" in metrics["folds"][0]:
    row["epochs"] = statistics.mean(fold["epochs"] for fold in metrics["folds"])
  row |= {"data": Path(config["data"]["path"]).stem, "seed": config["seed"]}
  return row | {"commit": config["versions"].get("commit"), "flags": _command(config)}


if __name__ == "__main__":
  for run in map(Path, sys.argv[2:]):
    result = summary(run)
    records.update(records.FOLDER / f"{sys.argv[1]}.json", result.pop("flags"), result)

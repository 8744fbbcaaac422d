"""Trains the models that gaitjax carries, and records their scores for their card.

Run `python -m experiments.pretrained [ZIP [SECOND_COHORT]]` for the force models. For the
detector, give `--kind=inertial` and the six lower-back sets as `A,B,...`.
"""

import argparse
import dataclasses
import shutil
from pathlib import Path
from typing import Any

import gaitjax
from experiments import records
from gaitjax.data.sensors.kind import NO_HINTS
from gaitjax.prediction import pretrained
from gaitjax.prediction.evaluation import evaluate
from gaitjax.runs import finishing
from gaitjax.stored import saved_model
from gaitjax.training import devices

_SCORES = ("auc", "sensitivity", "specificity")


def _record(name: str, metrics: Any) -> None:
  subject = {key: metrics["subject"][key] for key in _SCORES}
  subject["ci"] = {key: metrics["subject"]["ci"][key] for key in _SCORES}
  entry: dict[str, Any] = {key: metrics[key] for key in ("others", "confounders") if key in metrics}
  entry |= {"command": "python -m experiments.pretrained", "subject": subject}
  records.update(records.FOLDER / "pretrained.json", name, entry)


def _force_elsewhere(cohort: Path, folder: Path) -> None:
  for local in (False, True):
    places = (folder / "stride_totals" / "model", cohort, folder / f"elsewhere, {local}")
    metrics = evaluate(*places, NO_HINTS, local_reference=local)
    _record("`stride:totals`, second cohort" + ", local reference" * local, metrics)


def _quote_a_new_lab(spec: str, paths: str, run: Path) -> None:
  """Every user's lab is new to the detector, so its record holds the scores with a lab left out."""
  config = gaitjax.load_config(spec, {"data.paths": paths, "protocol.name": "lab"})
  metrics = dict(gaitjax.run(config, run.with_name("labs left out")))
  saved = dataclasses.replace(saved_model.load(run), score=finishing.headline(metrics))
  saved_model.save(run / "model", saved)


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("path", nargs="?", default="")
  parser.add_argument("second_cohort", nargs="?", default="")
  parser.add_argument("--kind", choices=pretrained.MODELS, default="force")
  parser.add_argument("--workdir", type=Path, default=Path("runs/pretrained_models"))
  arguments = parser.parse_args()
  folder = arguments.workdir
  path = arguments.path
  second_cohort = arguments.second_cohort
  devices.configure()
  for name, spec in pretrained.MODELS[arguments.kind].items():
    metrics = gaitjax.run(gaitjax.load_config(spec, {"data.paths": path}), folder / name)
    if metrics["subject"]:  # A detector's scores are among those of the freezing sweeps.
      _record(f"`{spec}`, ten folds by person", metrics)
    else:
      _quote_a_new_lab(spec, path, folder / name)
  if second_cohort:
    _force_elsewhere(Path(second_cohort), folder)
  for name in pretrained.MODELS[arguments.kind]:  # Last, so that the scores name a clean commit.
    shutil.copytree(folder / name / "model", pretrained.FOLDER / name, dirs_exist_ok=True)


if __name__ == "__main__":
  main()

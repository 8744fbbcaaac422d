"""A run split by folds: each part stores its test predictions, and `join` scores them as one."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Fitted
from gaitjax.runs import finishing
from gaitjax.runs.finishing import UnscoredRun
from gaitjax.stored import code_copy, migrations, run_folder, saved_model
from gaitjax.stored.identity import Identity, settings_of
from gaitjax.tasks.labels import Labels, WindowLabels
from gaitjax.tasks.scoring import FoldPredictions


def write(run: UnscoredRun, folds: int, folder: Path) -> None:
  """`folds` is how many the whole run has."""
  models = [fitted.model for fitted in run.fitted]
  predictions = [_arrays_of(fold) for fold in (*run.tested, *run.before)]
  sha256 = saved_model.write_arrays(folder / "part" / "arrays.safetensors", models + predictions)
  marks = run.training["marks"]
  part = {
    "format_version": migrations.FORMAT_VERSION,
    "of": folds,
    "folds": [fold.fold for fold in run.tested],
    "repeats": [fold.repeat for fold in run.tested],
    "details": [fitted.details for fitted in run.fitted],
    "sha256": sha256,
    "table": run.table.astype(object).where(run.table.notna(), None).to_dict("list"),
    "labels": _as_stored(run.labels),
    "facts": run.facts,
    "training": run.training | {"marks": marks if marks is None else marks.tolist()},
    "timing": run.timing,
  }
  files.write_json(folder / "part" / "part.json", part)


def _arrays_of(fold: FoldPredictions) -> dict[str, np.ndarray]:
  return {name: value for name, value in vars(fold).items() if isinstance(value, np.ndarray)}


def _as_stored(labels: Labels) -> dict[str, Any]:
  arrays = {
    name: value.tolist() for name, value in vars(labels).items() if isinstance(value, np.ndarray)
  }
  task = labels.task
  return {
    "task_name": task.name,
    "target": task.target,
    "positive": task.positive,
    "classes": labels.classes,
    "arrays": arrays,
  }


def _labels(stored: dict[str, Any]) -> Labels:
  task = tasks.named(stored["task_name"], stored["target"], stored["positive"])
  arrays = {name: np.array(values) for name, values in stored["arrays"].items()}
  return (Labels if task.by_walk else WindowLabels)(task, tuple(stored["classes"]), **arrays)


def summary(folder: Path) -> dict[str, Any]:
  """What `run` returns for a part, which has no scores."""
  part = _stated(folder)
  return {"part": {"folds": part["folds"], "of": part["of"]}}


def _stated(folder: Path) -> dict[str, Any]:
  if not run_folder.is_part(folder):
    if run_folder.read_config(folder)["protocol"]["only_folds"]:
      raise run_folder.unfinished(folder)
    raise GaitjaxError(f"{folder}: was not run with protocol.only_folds, so it is no part.")
  part = files.read_json(folder / "part" / "part.json")
  files.check_version(folder / "part" / "part.json", part, migrations.FORMAT_VERSION)
  return migrations.part(part, run_folder.read_config(folder))


def whole_config(folder: Path) -> dict[str, Any]:
  config = run_folder.read_config(folder)
  config["protocol"]["only_folds"] = ()
  return config


def _refuse_misfits(folders: Sequence[Path], parts: Sequence[dict[str, Any]]) -> None:
  first = Identity.of_stored(whole_config(folders[0]))
  owners: dict[int, Path] = {}
  for folder, part in zip(folders, parts, strict=True):
    its_identity = Identity.of_stored(whole_config(folder))
    changes = first.differences(its_identity) or its_identity.differences(first)
    if changes:
      raise GaitjaxError(
        f"{folder}: is part of another run than {folders[0]}, which differs in "
        f"{'; '.join(changes)}. Leave it out, or run it again."
      )
    for fold in part["folds"]:
      if fold in owners:
        raise GaitjaxError(f"Fold {fold} is in both {owners[fold]} and {folder}. Leave one out.")
      owners[fold] = folder
  missing = ",".join(str(fold) for fold in range(parts[0]["of"]) if fold not in owners)
  if missing:
    raise GaitjaxError(
      f"No part has the folds {missing}. Run them with --config.protocol.only_folds={missing}, "
      "and join that folder too."
    )


def _timing(parts: Sequence[dict[str, Any]]) -> dict[str, Any]:
  """Adds up the seconds, names each path and device that was used, and keeps the most devices."""
  timings = [part["timing"] for part in parts]
  total: dict[str, Any] = {}
  for key, value in timings[0].items():
    values = [timing[key] for timing in timings if key in timing]
    if isinstance(value, str):
      total[key] = ",".join(sorted(set(values)))
    else:
      total[key] = max(values) if key == "device_count" else sum(values)
  return total


def read(folders: Sequence[Path]) -> UnscoredRun:
  """Returns the folds that these parts of one run hold."""
  parts = [_stated(folder) for folder in folders]
  fitted = {}
  tested = {}
  before = {}
  for folder, part in zip(folders, parts, strict=True):
    # The folds' models come first, then their predictions, and then any of their start.
    groups = saved_model.read_arrays(folder / "part" / "arrays.safetensors", part["sha256"])
    for index, fold in enumerate(part["folds"]):
      model, ours, *of_the_start = groups[index :: len(part["folds"])]
      repeat = part["repeats"][index]
      fitted[fold] = Fitted(model, part["details"][index])
      tested[fold] = FoldPredictions(fold, repeat, **ours)
      if of_the_start:
        before[fold] = FoldPredictions(fold, repeat, **of_the_start[0])
  first = parts[0]
  labels = _labels(first["labels"])
  marks = first["training"]["marks"]
  return UnscoredRun(
    config=ConfigDict(settings_of(whole_config(folders[0]))),
    facts=first["facts"],
    table=pd.DataFrame(first["table"]),
    labels=labels,
    training=first["training"] | {"marks": marks if marks is None else np.array(marks, np.int64)},
    fitted=[fitted[fold] for fold in sorted(fitted)],
    tested=[tested[fold] for fold in sorted(tested)],
    timing=_timing(parts),
    before=[before[fold] for fold in sorted(before)] if len(before) == len(tested) else [],
  )


def join(folders: Sequence[Path], whole: Path) -> dict[str, Any]:
  """Writes the run that one process would have, and returns its metrics. It reads no recording."""
  _refuse_misfits(folders, [_stated(folder) for folder in folders])
  run = read(folders)
  stored = whole_config(folders[0])
  with run_folder.claim(whole, Identity.of_stored(stored), stored["versions"]) as has_work:
    if has_work:
      for folder in folders:
        run_folder.copy_cohort_files(folder, whole)
        code_copy.write(whole / "model", code_copy.read(folder / "model"))
        for path in folder.glob("tensorboard/*/*"):
          files.write_whole(whole / path.relative_to(folder), path.read_bytes())
      finishing.score_and_write(run, whole)
    return finishing.reported(whole)

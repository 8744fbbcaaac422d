"""Does the runs of a sweep file: resumes those begun, and skips those that are finished."""

import dataclasses
import itertools
import logging
import re
import shlex
import tomllib
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import pandas as pd
from ml_collections import ConfigDict

from gaitjax import config as configs
from gaitjax.errors import GaitjaxError
from gaitjax.io import code, config_files, files, outputs
from gaitjax.report import wording
from gaitjax.runs.flow import REPLICA_KEYS, run_together
from gaitjax.settings import flatten
from gaitjax.stored import run_folder
from gaitjax.stored.run_folder import default_workdir

_FACTS = ("method", "task", "protocol", "subject_disjoint", "synthetic")
_FOLD_MEANS = ("epochs", "validation_accuracy", "validation_mae")
_COLUMNS = ("run", "variant", "seed", "target", *_FACTS, *_FOLD_MEANS, "commit", "command")
_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class SweepRun:
  spec: str
  command: str
  config: ConfigDict
  folder: Path


def read(path: Path, workdir: Path, overrides: Mapping[str, Any]) -> list[SweepRun]:
  """Returns each `[[run]]` at each point of `[grid]`; the keys above them hold for all."""
  try:
    content = tomllib.loads(path.read_text(encoding="utf-8-sig"))
  except (OSError, ValueError) as error:
    raise GaitjaxError(
      f"{path}: not a readable TOML file ({error}). See docs/sweeps.md."
    ) from error
  grid = content.pop("grid", {})
  runs = content.pop("run", [{}])
  are_tables = isinstance(runs, list) and all(isinstance(run, dict) for run in runs)
  if not (isinstance(grid, dict) and are_tables):
    raise GaitjaxError(f"{path}: write the grid under [grid], and each run under [[run]].")
  grid = flatten(grid)
  for key, values in grid.items():
    if not isinstance(values, tuple) or not values:
      raise GaitjaxError(f"{path}: {key} under [grid] must be a list of values, such as [0, 1].")
  planned = {}
  for run, point in itertools.product(runs, itertools.product(*grid.values())):
    settings = flatten(content) | flatten(run) | flatten(dict(zip(grid, point, strict=True)))
    settings |= overrides
    planned_run = _planned(path, workdir, settings)
    planned[planned_run.folder] = planned_run
  return list(planned.values())


def _planned(path: Path, workdir: Path, settings: dict[str, Any]) -> SweepRun:
  if "config" not in settings:
    raise GaitjaxError(f'{path}: names no config. Add a line such as config = "convformer:cpu".')
  spec = str(settings.pop("config"))
  name, _ = config_files.split(spec)
  if not Path(name).is_file() and (path.parent / name).is_file():
    spec = str(path.parent / spec)
  try:
    config = configs.load_config(spec, settings)
  except GaitjaxError as error:
    raise GaitjaxError(f"{path}: {error}") from error
  if "code_folder" not in config and code.references(config.to_dict()):
    config.unlock().code_folder = str(path.parent.absolute())
    config.lock()
  words = ["gaitjax", "train", f"--config={spec}"]
  for key, value in settings.items():
    text = ",".join(map(str, value)) if isinstance(value, tuple) else value
    words.append(f"--config.{key}={text}")
  return SweepRun(spec, shlex.join(words), config, workdir / default_workdir(config).name)


def is_switch(path: Path, key: str) -> bool:
  return all(configs.is_switch(run.spec, key) for run in read(path, Path(), {}))


def sweep(path: Path, workdir: Path, overrides: Mapping[str, Any]) -> list[str]:
  """Keeps `results.csv` up to date as runs finish, and returns a message for each that failed."""
  planned = read(path, workdir, overrides)
  outputs.SWEEP_RESULTS.check_table(workdir / "results.csv", "Choose another --workdir", _is_column)
  groups: dict[str, list[SweepRun]] = {}
  for run in planned:
    if (run.folder / "report.html").exists() and not run_folder.edited_code(run.folder, run.config):
      _log.info("%s: this run is finished.", run.folder)
    else:
      settings = flatten(run.config.to_dict())
      shape = {key: value for key, value in settings.items() if key not in REPLICA_KEYS}
      groups.setdefault(repr(shape), []).append(run)
  failures = []
  for group in groups.values() or [[]]:
    failures += _run(group)
    rows = [_row(run) for run in planned if run_folder.is_finished(run.folder)]
    files.write_csv(workdir / "results.csv", pd.DataFrame(rows))
  return failures


def _run(group: Sequence[SweepRun]) -> list[str]:
  try:
    if group:
      run_together([(run.config, run.folder) for run in group])
  except Exception as error:  # Whatever befalls one run, a night's others must go on.
    if len(group) > 1:  # Each goes on alone from its checkpoints, which shows whose fault it was.
      return [failure for run in group for failure in _run([run])]
    cause = str(error) if isinstance(error, GaitjaxError) else repr(error)
    _log.warning("%s failed; the sweep goes on.", group[0].folder)
    return [f"{group[0].command}: {cause}"]
  return []


def _is_column(name: str) -> bool:
  """Whether `_row` may write it."""
  headlines = "|".join((*wording.HEADLINE, *wording.HEADLINE_OF_NUMBERS))
  scores = f"(window|walk|subject)_({headlines})(_low|_high)?"
  return name in _COLUMNS or bool(re.fullmatch(scores, name))


def _row(run: SweepRun) -> dict[str, Any]:
  metrics = run_folder.read_metrics(run.folder)
  row = {
    "run": run.folder.name,
    "variant": ",".join(metrics["variant"]),
    "seed": run.config.seed,
  }
  row |= {key: metrics[key] for key in (*_FACTS, "target") if key in metrics}
  for level, name in itertools.product(
    wording.levels(metrics), wording.headline(metrics["window"])
  ):
    low, high = metrics[level]["ci"][name] or (None, None)
    row[f"{level}_{name}"] = metrics[level][name]
    row[f"{level}_{name}_low"] = low
    row[f"{level}_{name}_high"] = high
  folds = pd.DataFrame(metrics["folds"])
  row |= {key: folds[key].mean() for key in _FOLD_MEANS if key in folds}
  commit = run_folder.read_config(run.folder)["versions"].get("commit")
  return row | {"commit": commit, "command": run.command}

"""Copies a sweep's scores into experiments/results/: `python -m experiments.record SWEEP.toml`.

It takes the flags that `gaitjax sweep` was given; `NAME RUN...` records run folders instead. Runs
that differ in the seed alone become one entry, with the mean of their scores. A run of only its
first folds is scored on those. Predictions by walk are kept too, so that they can be scored again.
"""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments import predictions, records, run_entry
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import spans
from gaitjax.evaluation.protocols import Protocol
from gaitjax.report import comparison, learning_curve
from gaitjax.runs import parts, sweep
from gaitjax.stored import finished_run, run_folder
from gaitjax.tasks import scoring


def _metrics(folder: Path) -> dict[str, Any]:
  if not run_folder.is_part(folder):
    return finished_run.read(folder).metrics
  part = parts.read([folder])
  if [tested.fold for tested in part.tested] != list(range(len(part.tested))):
    raise SystemExit(f"{folder}: does not hold the run's first folds. Join it with the others.")
  protocol = Protocol(**part.config.protocol)
  rule = spans.rule_of(part.config)
  scored = scoring.score(part.table, part.labels, protocol, part.tested, rule=rule)[1]
  for fold, fitted in zip(scored["folds"], part.fitted, strict=True):
    fold.update(fitted.details)
  return part.facts | scored | {"timing": part.timing}


def _study_aucs(folder: Path) -> list[float]:
  """Returns the subject AUC of each study that was left out, in the order of their names."""
  run = finished_run.read(folder)
  aucs = []
  for _, rows in run.rows.groupby("fold"):
    subjects = run.scoring.outcomes(rows)
    everyone = np.ones((1, subjects.person.max() + 1))
    aucs.append(subjects.scores(everyone)["auc"][0])
  return aucs


def _read(folders: Sequence[Path]) -> list[finished_run.FinishedRun]:
  return list(map(finished_run.read, folders))


def _by_flags(runs: Sequence[Path]) -> dict[str, list[Path]]:
  groups: dict[str, list[Path]] = {}
  for folder in runs:
    groups.setdefault(run_entry.flags(run_folder.read_config(folder)), []).append(folder)
  return groups


def _keep_predictions(folders: Sequence[Path], flags: str) -> dict[str, str]:
  """The seeds of an entry share one table."""
  if not all(map(run_folder.is_finished, folders)):
    return {}
  tables = [run.rows.assign(seed=run.config["seed"]) for run in _read(folders)]
  return predictions.keep(flags, pd.concat(tables))


def entries(runs: Sequence[Path], baselines: Sequence[Path] = ()) -> dict[str, dict[str, Any]]:
  """Returns an entry for each set of flags; `difference` is from the baselines on its folds."""
  by_pairing = {_pairing(folder): folder for folder in baselines}
  results = {}
  for flags, folders in _by_flags(runs).items():
    summaries = [
      run_entry.summary(run_folder.read_config(folder), _metrics(folder)) for folder in folders
    ]
    row = summaries[0]
    if len(summaries) > 1:
      row = {
        key: row[key]
        for key in ("spec", "changes", "task", "protocol", "leaks", "synthetic", "commit")
      }
      row["seeds"] = [summary["seeds"][0] for summary in summaries]
      row["subject"] = records.headline(comparison.over_seeds(_read(folders)))
      row["by_seed"] = {
        name: [summary["subject"][name] for summary in summaries] for name in records.SCORES
      }
    if row["task"] == "diagnosis" and run_folder.is_finished(folders[0]):
      row["trained_people"] = learning_curve.trained_people(finished_run.read(folders[0]))
    if row["protocol"] == "study":
      row["study_auc"] = np.mean([_study_aucs(folder) for folder in folders], axis=0).tolist()
    paired = [by_pairing.get(_pairing(folder), folder) for folder in folders]
    if set(paired).isdisjoint(folders):
      row["difference"] = records.headline(comparison.difference(_read(folders), _read(paired)))
    results[flags] = row | {"command": f"gaitjax train {flags}"}
  return results


def _pairing(folder: Path) -> tuple[str, int]:
  """Is the same for a run and its baseline. Several seeds may share their folds."""
  config = run_folder.read_config(folder)
  return run_entry.folds_key(config), config["seed"]


def _plain_runs(workdir: Path, spec: str) -> list[Path]:
  """Returns the finished runs of a config, on any data and folds, with its method unchanged."""
  folders = []
  for path in workdir.glob("*/metrics.json"):
    its_spec, changes = run_entry.spec_and_changes(run_folder.read_config(path.parent))
    sections = {key.partition(".")[0] for key in changes}
    if (
      its_spec == spec
      and sections <= {"task", "protocol", "data"}
      and "data.sensors" not in changes
    ):
      folders.append(path.parent)
  return folders


def keep(name: str, runs: Sequence[Path], baselines: Sequence[Path] = ()) -> None:
  """Writes the runs' entries into the result file of this name."""
  recorded = entries(runs, baselines)
  for flags, folders in _by_flags(runs).items():
    records.keep(name, flags, recorded[flags] | _keep_predictions(folders, flags))


def main(command: Sequence[str] | None = None) -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("sweep", type=Path, help="a sweep file, or a name for the runs that follow")
  parser.add_argument("runs", type=Path, nargs="*")
  parser.add_argument("--workdir", type=Path)
  parser.add_argument("--baseline", help="pair runs with those of this config in the workdir")
  arguments, flags = parser.parse_known_args(command)
  overrides = dict(re.findall(r"^--config\.(.+?)=(.*)$", "\n".join(flags), re.MULTILINE))
  if len(overrides) != len(flags):
    parser.error(f"cannot read all of {flags}. Write a setting as --config.KEY=VALUE.")
  workdir = arguments.workdir or Path("runs", arguments.sweep.stem)
  runs = arguments.runs or [run.folder for run in sweep.read(arguments.sweep, workdir, overrides)]
  baselines = _plain_runs(workdir, arguments.baseline) if arguments.baseline else []
  if arguments.baseline and not baselines:
    parser.error(f"{workdir} has no finished run of {arguments.baseline}. Run it there first.")
  try:
    keep(arguments.sweep.stem, runs, baselines)
  except GaitjaxError as error:
    raise SystemExit(str(error)) from None


if __name__ == "__main__":
  main()

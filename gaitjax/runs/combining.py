"""Makes one run of several on the same splits: their mean, or each fold's best by validation."""

import copy
import dataclasses
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import methods
from gaitjax.data.cohorts import marks
from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import chance, thresholds
from gaitjax.methods import schema
from gaitjax.methods.base import Moments
from gaitjax.prediction import known_people
from gaitjax.report import comparison
from gaitjax.runs import finishing
from gaitjax.stored import finished_run, identity, migrations, run_folder, saved_model
from gaitjax.stored.finished_run import FinishedRun
from gaitjax.stored.identity import Identity
from gaitjax.tasks import validation
from gaitjax.tasks.scoring import Scoring

# What one member's `metrics.json` says of them all.
_SHARED_FACTS = (
  *("task", "target", "classes", "positive", "question", "protocol"),
  *("leaks", "cohort", "sources", "audit", "skipped"),
)


class _Member(NamedTuple):
  name: str
  run: FinishedRun
  saved: saved_model.SavedModel


def combine(folders: Sequence[Path], how: str, workdir: Path) -> dict[str, Any]:
  """`how` is `mean` or `best`. Returns the metrics; it reads no recording."""
  members = _members(folders)
  folds = members[0].run.metrics["folds"]
  if how == "best":
    weights = np.eye(len(members))[_choices(members)]
  else:
    weights = np.full((len(folds), len(members)), 1 / len(members))
  config = _config(members, how)
  for folder in folders:
    if workdir.resolve().is_relative_to(folder.resolve()):
      raise GaitjaxError(f"{workdir}: lies within the member {folder}. Choose another --workdir.")
  sources = identity.of_members([member.saved.folder for member in _used(members, weights)])
  fingerprint = members[0].run.config["data_fingerprint"]
  combined = Identity(config.to_dict(), fingerprint, {"sources": sources})
  with run_folder.claim(workdir, combined) as has_work:
    if has_work:
      _write(members, weights, config, workdir)
    return finishing.reported(workdir)


def _used(members: Sequence[_Member], weights: np.ndarray) -> list[_Member]:
  """A member that no fold chose is left out of the model."""
  return [members[place] for place in np.flatnonzero(weights.any(axis=0)).tolist()]


def _members(folders: Sequence[Path]) -> list[_Member]:
  if len({folder.resolve() for folder in folders}) < max(len(folders), 2):
    raise GaitjaxError("Give two or more runs, and each of them once.")
  runs = list(map(finished_run.read, folders))
  for run in runs:
    if run.metrics["leaks"]:
      raise GaitjaxError(
        f"{run.folder}: its protocol is leaky ({run.metrics['leaks'][0]}). Combine runs with "
        "folds by person."
      )
  models = [saved_model.load(folder) for folder in folders]
  for run, saved in zip(runs[1:], models[1:], strict=True):
    reason = comparison.why_unpaired(runs[0], run)
    validated = [walks for walks in map(_validated, (runs[0], run)) if walks]
    if not reason and len(set(validated)) > 1:
      reason = "they validate on other people"
    if reason:
      raise GaitjaxError(
        f"{runs[0].folder} and {run.folder} cannot be combined, as their splits differ: {reason}. "
        "Run both on the same data, task and protocol; to vary the seed, fix protocol.seed."
      )
    if _labels_moments(saved) != _labels_moments(models[0]):
      raise GaitjaxError(
        f"Of {runs[0].folder} and {run.folder}, one labels every half second and the other whole "
        "windows. Combine runs of one of the two kinds."
      )
  return list(map(_Member, comparison.names_of(folders), runs, models))


def _validated(run: FinishedRun) -> frozenset[tuple[str, str]]:
  """Returns each fold with each of its validation walks; none if the run has no such scores."""
  if not (run.folder / run_folder.VALIDATION).is_file():
    return frozenset()
  rows = files.read_csv(run.folder / run_folder.VALIDATION)
  return frozenset(zip(rows.fold, rows.walk, strict=True))


def _splits(members: Sequence[_Member]) -> pd.DataFrame:
  """A walk counts as trained on if any member trained on it."""
  splits = pd.concat(files.read_csv(member.run.folder / "splits.csv") for member in members)
  order = {"fold": int, "role": ["train", "validation", "test"].index}
  splits = splits.sort_values(list(order), key=lambda cells: cells.map(order[cells.name]))
  return splits.drop_duplicates(["fold", "walk"])


def _labels_moments(saved: saved_model.SavedModel) -> bool:
  if saved.members:
    return _labels_moments(saved.members[0])
  return issubclass(methods.class_of(saved.config), Moments)


def _choices(members: Sequence[_Member]) -> list[int]:
  """Returns each fold's member. It reads the validation scores alone; a tie goes to the first."""
  by_member = []
  for member in members:
    demerits: list[Any] = list(map(validation.demerit, member.run.metrics["folds"]))
    if None in demerits or not (member.run.folder / run_folder.VALIDATION).is_file():
      raise GaitjaxError(
        f"{member.run.folder}: has no validation score by person to choose on. A run on freezing "
        "episodes, with another protocol.validation, or from an earlier release has none. Run it "
        "again, or use --how=mean."
      )
    by_member.append(demerits)
  return [demerits.index(min(demerits)) for demerits in zip(*by_member, strict=True)]


def _config(members: Sequence[_Member], how: str) -> ConfigDict:
  first = members[0].run.config
  settings = {
    str(index): identity.settings_of(member.run.config) for index, member in enumerate(members)
  }
  shared = {key: first[key] for key in ("task", "seed", "protocol", "data")}
  config = ConfigDict(copy.deepcopy(shared) | {"member_count": len(members), "members": settings})
  schema.fill(config, migrations.OF_A_COMBINATION)
  config.update(name=migrations.COMBINED, kind=migrations.COMBINED, variant=(how,))
  config.data.repair = any(member.saved.data.repair for member in members)
  return config


def _mixed(tables: Sequence[pd.DataFrame], weights: np.ndarray, scoring: Scoring) -> pd.DataFrame:
  """Weighs the members' answers row by row, given [fold, member] weights."""
  keys = [name for name in ("fold", "walk", "start_s") if name in tables[0]]
  order = pd.MultiIndex.from_frame(tables[0][keys])
  aligned = [table.set_index(keys).loc[order] for table in tables]
  answers = [table[scoring.answer_columns].to_numpy(float) for table in aligned]
  by_row = weights[tables[0].fold.astype(int)]
  rows = scoring.with_answers(tables[0], np.einsum("rm,mrc->rc", by_row, answers))
  if scoring.classes:  # A member that answers alone keeps its own vote.
    for table, its_weights in zip(aligned, by_row.T, strict=True):
      rows["predicted"] = np.where(its_weights == 1, table.predicted, rows.predicted)
  return rows


def _validation_details(
  members: Sequence[_Member], weights: np.ndarray, workdir: Path
) -> list[dict[str, Any]]:
  """Writes `validation.csv` if all members have one, and returns what it adds to each fold."""
  paths = [member.run.folder / run_folder.VALIDATION for member in members]
  if not all(path.is_file() for path in paths):
    return [{} for _ in weights]
  tables = list(map(files.read_csv, paths))
  if len(set(map(len, tables))) > 1:
    return [{} for _ in weights]
  first = members[0].saved
  rows = _mixed(tables, weights, first.scoring)
  files.write_csv(workdir / run_folder.VALIDATION, rows)
  details = []
  for fold in range(len(weights)):
    scores = validation.scores(rows, fold, first.scoring)
    if first.task.has_threshold:
      of_fold = rows[rows.fold.astype(int) == fold]
      labels = of_fold.label.map(first.classes.index).to_numpy(int)
      answers = of_fold[first.scoring.answer_columns].to_numpy(float)
      subjects = of_fold.subject.to_numpy(str)
      scores["validation_scores"] = thresholds.validation_scores(subjects, labels, answers)
    details.append(scores)
  return details


def _facts(members: Sequence[_Member], weights: np.ndarray, how: str) -> dict[str, Any]:
  of_members = [member.run.metrics for member in members]
  listed = []
  for member, its_weights in zip(members, weights.T, strict=True):
    metrics = member.run.metrics
    listed.append({"name": member.name, "method": metrics["method"], "variant": metrics["variant"]})
    listed[-1]["folds"] = int(np.count_nonzero(its_weights))
  warnings = (warning for metrics in of_members for warning in metrics["warnings"])
  known = [
    known_people.of_run(member.run.folder, has_marks=member.saved.marks is not None)
    for member in members
  ]
  inherited = known_people.Known(
    ids=sorted({name for of_member in known for name in of_member.ids}),
    is_complete=all(of_member.is_complete for of_member in known),
  )
  return {key: of_members[0][key] for key in _SHARED_FACTS if key in of_members[0]} | {
    "format_version": migrations.FORMAT_VERSION,
    "method": migrations.COMBINED,
    "variant": [how],
    "task_name": members[0].saved.task_name,
    "members": listed,
    "subject_disjoint": all(metrics["subject_disjoint"] for metrics in of_members) or None,
    "inherited": inherited._asdict(),
    "synthetic": any(metrics["synthetic"] for metrics in of_members),
    "warnings": list(dict.fromkeys(warnings)),
    "published": [],
    "timing": {},
  }


def _write(
  members: Sequence[_Member], weights: np.ndarray, config: ConfigDict, workdir: Path
) -> None:
  first = members[0]
  (how,) = config.variant
  rows = _mixed([member.run.rows for member in members], weights, first.saved.scoring)
  allowance = first.run.metrics["allowance"]
  metrics = _facts(members, weights, how)
  metrics |= first.saved.scoring.of_table(rows, allowance, first.run.facts)
  details = _validation_details(members, weights, workdir)
  for fold, its_details, its_weights in zip(metrics["folds"], details, weights, strict=True):
    fold.update(its_details)
    if how == "best":
      fold["chosen"] = members[its_weights.argmax()].name
  metrics["sharpness"] = finishing.sharpness(rows, metrics)
  run_folder.copy_cohort_files(first.run.folder, workdir)
  files.write_csv(workdir / "splits.csv", _splits(members))
  files.write_csv(workdir / "predictions.csv", rows)
  _save_model(members, weights, config, metrics, workdir / "model")
  files.write_json(workdir / "metrics.json", metrics)


def _save_model(
  members: Sequence[_Member],
  weights: np.ndarray,
  config: ConfigDict,
  metrics: dict[str, Any],
  folder: Path,
) -> None:
  used = _used(members, weights)
  saved_model.copy_members([member.saved.folder for member in used], folder)
  settings = config.to_dict()
  del settings["members"]  # They name the cohort's folder, and each member has its own.
  saved = dataclasses.replace(
    used[0].saved,
    config=ConfigDict(settings),
    synthetic=metrics["synthetic"],
    score=finishing.headline(metrics),
    unproven=chance.doubt(metrics),
    sharpness=metrics["sharpness"],
    digests=sorted({digest for member in used for digest in member.saved.digests}),
    models=[{saved_model.WEIGHTS: of_fold} for of_fold in weights[:, weights.any(axis=0)]],
    marks=marks.united(member.saved.marks for member in used if member.saved.marks is not None),
    validation_scores=thresholds.of_folds(metrics["folds"]),
    members=[member.saved for member in used],
    scores_all_movement=all(member.saved.scores_all_movement for member in used),
  )
  saved_model.save(folder, saved)

"""Has this model seen this person? Their signals may show it, or their ID."""

import contextlib
import dataclasses
from pathlib import Path
from typing import NamedTuple

from gaitjax.data.cohorts import aliases, audit
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.prediction.scorer import Scorer
from gaitjax.stored import run_folder


class Known(NamedTuple):
  """The IDs that a model has seen, with those of the models that it started from.

  Attributes:
    is_complete: Whether all of their IDs are here, and the model has all of their marks.
  """

  ids: list[str]
  is_complete: bool


def of_run(folder: Path, *, has_marks: bool) -> Known:
  """A bare `model/`, or one that gaitjax carries, names nobody."""
  if not (run_folder.is_finished(folder) and (folder / "config.json").is_file()):
    return Known([], is_complete=False)
  metrics = run_folder.read_metrics(folder)
  inherited = Known(**metrics["inherited"])
  is_pooled = len(run_folder.read_config(folder)["data"]["paths"]) > 1
  # Only the first has those who were never tested. Not every stored run has it.
  has_everyone = (folder / run_folder.WALK_FACTS).is_file()
  table = files.read_csv(folder / (run_folder.WALK_FACTS if has_everyone else "predictions.csv"))
  ids = {aliases.person_id(subject, pooled=is_pooled) for subject in table.subject}
  return Known(sorted({*ids, *inherited.ids}), has_marks and has_everyone and inherited.is_complete)


def left_out(cohort: Cohort, scorer: Scorer, known: Known, shared_ids: str, flag: str) -> Cohort:
  """Returns the cohort without the people whom a model has seen.

  Args:
    shared_ids: Whether an ID that it has seen is the `same` person here, or a `different` one.
    flag: How the user gives that.

  Raises:
    GaitjaxError: If that is needed, and not given.
  """
  cohort = _without(cohort, _has_known_signal(cohort, scorer), "having been trained on")
  table = cohort.table
  known_ids = set(known.ids)
  is_shared = [aliases.person_id(name, pooled=cohort.pooled) in known_ids for name in table.subject]
  if not any(is_shared):
    return cohort
  if shared_ids == "same":
    return _without(cohort, is_shared, "having an ID that was trained on")
  shared = table.subject[is_shared].unique()
  if shared_ids == "different":
    finding = f"{len(shared)} IDs that were trained on are stated to be other people here."
    return dataclasses.replace(cohort, findings=(*cohort.findings, finding))
  raise GaitjaxError(
    f"The model was trained on people with the IDs {audit.some_of(shared)}, which this cohort has "
    f"too. If they are the same people, give {flag}=same to leave them out. If two labs just use "
    f"the same IDs, give {flag}=different."
  )


def _has_known_signal(cohort: Cohort, scorer: Scorer) -> list[bool]:
  is_known = []
  for recording in cohort.recordings:
    with contextlib.suppress(GaitjaxError):  # What it cannot use may still be a part of a walk.
      recording = scorer.admit(recording)
    is_known.append(scorer.was_trained_on(recording))
  return is_known


def _without(cohort: Cohort, is_known: list[bool], why: str) -> Cohort:
  """One known walk gives a whole person away."""
  trained = cohort.table.group.isin(cohort.table.group[is_known])
  if not trained.any():
    return cohort
  names = ", ".join(cohort.table.subject[trained].unique())
  return cohort.where(~trained.to_numpy(), f"Left out, {why}: {names}.")

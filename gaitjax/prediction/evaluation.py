"""Scores a finished run on another labelled cohort."""

import dataclasses
from collections.abc import Sequence
from pathlib import Path, PureWindowsPath
from typing import Any

import numpy as np
import pandas as pd
import scipy.stats
from tqdm import tqdm

from gaitjax.data.cohorts import audit, columns, faulty
from gaitjax.data.cohorts.cohort import Cohort, read_cohort
from gaitjax.data.io import files
from gaitjax.data.io.cells import matching
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols
from gaitjax.evaluation.reference import LEAST_PEOPLE, Reference, abnormality
from gaitjax.methods.base import Moments
from gaitjax.prediction import known_people, pretrained
from gaitjax.prediction.assessment import Assessment, assess
from gaitjax.prediction.scorer import Scorer
from gaitjax.report import wording
from gaitjax.stored import facts, identity, migrations, run_folder
from gaitjax.stored.identity import Identity
from gaitjax.tasks import scoring
from gaitjax.tasks.labels import Labels, WindowLabels

_CONFOUNDERS = ("age", "speed_mps")


def evaluate(
  run: Path,
  path: Path,
  workdir: Path,
  hints: Hints,
  *,
  local_reference: bool | None = None,
  trust_code: bool = False,
  shared_ids: str = "",
  keep: Sequence[str] = (),
) -> dict[str, Any]:
  """Writes `predictions.csv`, `metrics.json` and `config.json`, and returns the metrics.

  By default, `local_reference` is taken on another device, if there are controls enough for it.
  `shared_ids` and `keep` are as the settings of these names in `data`.
  """
  choices = pretrained.scorers(run, trust_code)
  saved = choices[0].saved
  axes = hints.axes or saved.data.axes
  hints = dataclasses.replace(hints, axes=axes, repair=saved.data.repair, needs_labels=True)
  sensor = None if pretrained.is_meant(run) else choices[0].sensor
  cohort = read_cohort(path, sensor, hints, any_diagnosis=True)
  _require_walks(path, cohort)
  choices = choices if sensor else pretrained.scorers(run, trust_code, cohort.sensor.name)
  scorer = max(
    (pretrained.best_for(recording, choices) for recording in cohort.recordings), key=choices.index
  )
  seen = known_people.of_run(run, has_marks=scorer.saved.marks is not None)
  cohort, _ = audit.audit(scorer.task.with_controls_labelled(cohort), keep=keep)
  cohort = known_people.left_out(cohort, scorer, seen, shared_ids, "--shared-ids")
  cohort = _usable(cohort, scorer, keep)
  _require_walks(path, cohort)
  known, labels = _with_the_runs_classes(cohort, scorer)
  _require_walks(path, known)
  if local_reference is None:
    local_reference = _needs_and_has_a_reference(scorer, known, labels)
  options = {"local_reference": local_reference, "shared_ids": shared_ids, "keep": tuple(keep)}
  evaluated = _identity(scorer, cohort, labels, options).on(labels.fingerprint(known))
  run_folder.has_work(workdir, evaluated)
  others = cohort.where(~cohort.table.walk.isin(known.table.walk).to_numpy())
  assessments = _assessed(scorer, known, local_reference)
  others = others.admitted(lambda recording: _scorable(scorer, recording))
  other_assessments = _assessed(scorer, others, local_reference)
  decide = _by_reference(path, known, labels, assessments) if local_reference else None
  rows, metrics = scoring.score(
    known.table,
    labels,
    protocols.Protocol(vote="mean"),
    [_tested(assessments, labels)],
    decide,
    scorer.rule,
    allowance=1.0,
  )
  classes = scorer.saved.classes
  other_rows = _rows_of_others(others, other_assessments, scorer, decide)
  has_healthy_first = not scorer.task.target
  described = dataclasses.replace(known, findings=cohort.findings, faults=others.faults)
  metrics = facts.of(scorer.saved.config, described, labels, wording.EXTERNAL, leaks=[]) | metrics
  metrics |= {
    "synthetic": scorer.saved.synthetic or cohort.synthetic,
    "subject_disjoint": seen.is_complete or None,
    "run_score": scorer.saved.score,
    "first_model": scorer.origin(run),
    "warnings": [
      *_of_unknown_classes(others, scorer),
      *_warnings(scorer, [*assessments, *other_assessments], local_reference),
    ],
    "local_reference": local_reference,
    "others": _summary_of_others(other_rows, rows, classes) if has_healthy_first else {},
    "confounders": _confounders(known, labels) if has_healthy_first else {},
    "timing": {},
  }
  by_walk = zip(
    [*known.table.walk, *others.table.walk], [*assessments, *other_assessments], strict=True
  )
  is_reliable = {walk: not assessment.causes for walk, assessment in by_walk}
  table = pd.concat([rows, other_rows], ignore_index=True) if len(other_rows) else rows
  place = len(table.columns) - len(columns.carried(cohort.table))
  table.insert(place, "reliable", table.walk.map(is_reliable))
  with run_folder.claim(workdir, evaluated):  # Finished or not, it is quick to write again.
    _write(workdir, known, table, metrics)
  return metrics


def _identity(scorer: Scorer, cohort: Cohort, labels: Labels, options: dict[str, Any]) -> Identity:
  """`cohort` still has the people who get an answer but no score."""
  config = scorer.saved.config.to_dict()
  config["code_folder"] = ""
  if scorer.members:
    config["members"] = {
      str(at): member.saved.config.to_dict() for at, member in enumerate(scorer.members)
    }
  digests = {
    "data": identity.of_other_data(cohort, labels) | {identity.RECORDINGS: cohort.fingerprint()},
    "sources": {"the model's weights": identity.of_weights(scorer.saved.folder)},
  }
  return Identity(config | options | {migrations.EVALUATED: True}, digests=digests)


def _write(
  workdir: Path, cohort: Cohort, predictions: pd.DataFrame, metrics: dict[str, Any]
) -> None:
  files.write_csv(workdir / "predictions.csv", predictions)
  tested = ((0, "test", walk) for walk in range(len(cohort.table)))
  files.write_csv(workdir / "splits.csv", run_folder.splits_table(cohort.table, tested))
  run_folder.write_walk_facts(workdir, cohort)
  files.write_json(workdir / "metrics.json", metrics)


def _usable(cohort: Cohort, scorer: Scorer, keep: Sequence[str]) -> Cohort:
  def admit(recording: Recording) -> Recording:
    admitted = scorer.admit(recording)
    scorer.task.for_training(admitted)  # It raises if the task finds no example.
    return admitted

  if faulty.marked(cohort, keep).any():
    cohort = faulty.without(cohort, scorer.task.class_of_each(cohort.table), keep)
  return cohort.admitted(admit)


def _scorable(scorer: Scorer, recording: Recording) -> Recording:
  """A walk with no label is scored as `predict` would, which may find no part of it to score."""
  if not isinstance(scorer.method, Moments):
    scorer.task.for_prediction(recording, all_movement=scorer.saved.scores_all_movement)
  return recording


def _require_walks(path: Path, cohort: Cohort) -> None:
  if not cohort.recordings:
    message = f"{path}: no walk is left that is new, readable and of a class of the run."
    raise GaitjaxError("\n  ".join([message, *cohort.faults[:5], *cohort.findings[-2:]]))


def _with_the_runs_classes(cohort: Cohort, scorer: Scorer) -> tuple[Cohort, Labels]:
  classes = scorer.saved.classes
  cohort, labels = scorer.task.label(cohort)
  if isinstance(labels, WindowLabels) and not scorer.saved.scores_all_movement:
    labels = dataclasses.replace(labels, scorable=labels.walking)
  if not classes:
    return cohort, labels
  alike = [matching(name, classes) for name in labels.classes]
  index = np.array([classes.index(names[0]) if names else -1 for names in alike], int)
  keep = index[labels.of_walks] >= 0
  return cohort.where(keep), dataclasses.replace(
    labels, classes=tuple(classes), of_walks=index[labels.of_walks][keep]
  )


def _assessed(scorer: Scorer, cohort: Cohort, referenced: bool) -> list[Assessment]:
  recordings = tqdm(cohort.recordings, "Scoring", unit="walk", leave=False, delay=1, disable=None)
  bodies = columns.for_a_method(cohort.table, scorer.columns)
  return [
    assess(scorer, recording, bodies[at : at + 1], referenced=referenced)
    for at, recording in enumerate(recordings)
  ]


def _tested(assessments: list[Assessment], labels: Labels) -> scoring.FoldPredictions:
  courses = [assessment.course for assessment in assessments]
  walk = np.repeat(np.arange(len(assessments)), [len(course.windows) for course in courses])
  windows = np.concatenate([course.windows for course in courses])
  whole = np.array([assessment.probabilities for assessment in assessments])[walk]
  ballots = whole if labels.task.by_walk else windows
  moments = [course.moments for course in courses if course.moments is not None]
  states = np.concatenate(moments) if moments else None
  return scoring.FoldPredictions(0, 0, np.arange(len(walk)), walk, windows, ballots, states)


def _needs_and_has_a_reference(scorer: Scorer, cohort: Cohort, labels: Labels) -> bool:
  if not scorer.has_healthy or all(map(scorer.knows_device, cohort.recordings)):
    return False
  return cohort.table.group[labels.of_walks == 0].nunique() > LEAST_PEOPLE


def _by_reference(
  path: Path, cohort: Cohort, labels: Labels, assessments: list[Assessment]
) -> scoring.Decide:
  if not labels.has_healthy:
    raise GaitjaxError("This run has no class of healthy people. Leave out --local-reference.")
  healthy = np.flatnonzero(labels.of_walks == 0).tolist()
  reference = Reference(
    str(path),
    cohort.table.group[healthy].tolist(),
    [float(abnormality(assessments[at].probabilities)) for at in healthy],
  )
  return lambda probabilities, person: reference.place(probabilities, person).predicted


def _rows_of_others(
  cohort: Cohort, assessments: list[Assessment], scorer: Scorer, decide: scoring.Decide | None
) -> pd.DataFrame:
  classes = scorer.saved.classes
  rows = cohort.table[["walk", "subject", "group"]].assign(fold=0)
  if not classes:
    estimates = [assessment.probabilities[0] for assessment in assessments]
    rows = rows.assign(label=np.nan, predicted=estimates)
    return rows.join(cohort.table[columns.carried(cohort.table)])
  diagnoses = cohort.table.diagnosis.map(
    lambda name: f"{name}, no label" if name in classes else name
  )
  labels = _own_classes(cohort, scorer)
  if not scorer.task.target:
    labels = labels.fillna(diagnoses)
  rows["label"] = labels.fillna("no label")
  probabilities_by_walk = np.reshape(
    [assessment.probabilities for assessment in assessments], (-1, len(classes))
  )
  best = (
    map(decide, probabilities_by_walk, rows.group)
    if decide
    else probabilities_by_walk.argmax(axis=1)
  )
  rows["predicted"] = [classes[at] for at in best]
  rows[[f"p_{name}" for name in classes]] = probabilities_by_walk
  return rows.join(cohort.table[columns.carried(cohort.table)])


def _own_classes(cohort: Cohort, scorer: Scorer) -> pd.Series:
  """Returns what the task calls the walks that are in no class of the run; None for no label."""
  task = scorer.task
  has_values = not task.target or columns.has_values(cohort.table, task.target)
  if task.has_classes and task.by_walk and has_values:
    return task.class_of_each(cohort.table).astype(object)
  return pd.Series(None, cohort.table.index, object)


def _of_unknown_classes(cohort: Cohort, scorer: Scorer) -> list[str]:
  by_class = cohort.table.subject.groupby(_own_classes(cohort, scorer))
  return [
    f"Some people are not scored, as the run has no class {name!r}: {', '.join(subjects.unique())}."
    for name, subjects in by_class
  ]


def _auc(lower: np.ndarray, higher: np.ndarray) -> float | None:
  if not (len(lower) and len(higher)):
    return None
  return float(scipy.stats.mannwhitneyu(higher, lower).statistic / len(lower) / len(higher))


def _summary_of_others(
  others: pd.DataFrame, known: pd.DataFrame, classes: list[str]
) -> dict[str, Any]:
  """For each other diagnosis: how often each class is named, and the AUC against the healthy."""

  def by_subject(rows: pd.DataFrame) -> np.ndarray:
    return np.asarray(1 - rows.groupby("subject")[f"p_{classes[0]}"].mean())

  healthy = by_subject(known[known.label == classes[0]])
  return {
    str(label): {
      "subjects": rows.subject.nunique(),
      "walks_called": {name: int((rows.predicted == name).sum()) for name in classes},
      "auc": _auc(healthy, by_subject(rows)),
    }
    for label, rows in others.groupby("label")
  }


def _confounders(cohort: Cohort, labels: Labels) -> dict[str, float]:
  """Returns each column's AUC, whichever way round, for the first class against the rest."""
  people = (
    cohort.table.assign(ill=labels.of_walks > 0).groupby("subject")[[*_CONFOUNDERS, "ill"]].mean()
  )
  ill = people.ill > 0.5
  aucs = {
    name: _auc(people[name][~ill].dropna(), people[name][ill].dropna()) for name in _CONFOUNDERS
  }
  return {name: max(auc, 1 - auc) for name, auc in aucs.items() if auc is not None}


def _warnings(scorer: Scorer, assessments: list[Assessment], referenced: bool) -> list[str]:
  warnings = []
  if not referenced and not all(
    scorer.knows_device(assessment.recording) for assessment in assessments
  ):
    warnings.append(
      "These recordings are from another device than the training walks. The AUC may carry over, "
      "but the threshold behind the other scores does not. That takes a local reference, of "
      f"{LEAST_PEOPLE + 1} controls or more."
      if scorer.task.has_classes
      else "These recordings are from another device than the training walks, so expect a bias."
    )
  doubtful = [assessment.recording.name for assessment in assessments if assessment.causes]
  if doubtful:
    example = PureWindowsPath(doubtful[0]).name  # This goes into exports, so it has no folder.
    warnings.append(
      f"{len(doubtful)} of {len(assessments)} walks are not reliable, such as {example}. "
      "They are scored all the same, and marked in predictions.csv."
    )
  return warnings

"""Joins the folds' test predictions, and scores them by window, walk and subject."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.evaluation import (
  episodes,
  grading,
  intervals,
  metrics,
  protocols,
  reference,
  regression,
  spans,
  votes,
)
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.evaluation.protocols import Protocol
from gaitjax.tasks.base import Labels, Task, WindowLabels

# Gives the class of one person's [class] probabilities.
Decide = Callable[[np.ndarray, str], int]


@dataclasses.dataclass(frozen=True)
class FoldPredictions:
  """A fold's test examples.

  Attributes:
    examples: Their indices among all the cohort's examples.
    walk: Each example's walk.
    probabilities: Each example's own.
    votes: What each example adds to its walk's result: the same, unless the method scores a walk
      as a whole, in which case all of a walk's examples carry that score.
    moments: The [example, moment, state] probabilities of a method that labels every moment.
  """

  fold: int
  repeat: int
  examples: np.ndarray
  walk: np.ndarray
  probabilities: np.ndarray
  votes: np.ndarray
  moments: np.ndarray | None = None


@dataclasses.dataclass(frozen=True)
class _OutOfFold:
  """All that is scored. Where windows have the labels, `walks` has a row for each window too.

  Attributes:
    people: The names that `LabelsAndPredictions.person` indexes.
    rows: The table of `predictions.csv`, in the order of `walks`.
    row_of_window: The row that each window counts in.
    allowance: See `protocols.allowance`.
    speed_mps: Each row's walking speed, which grades are set beside.
    patients: The walks of those who have Parkinson's disease.
  """

  task: Task
  classes: tuple[str, ...]
  people: np.ndarray
  windows: LabelsAndPredictions
  walks: LabelsAndPredictions
  rows: pd.DataFrame
  row_of_window: np.ndarray
  allowance: float
  timelines: episodes.Timelines | None = None
  decide: Decide | None = None
  speed_mps: np.ndarray | None = None
  rule: spans.Rule = spans.USUAL_RULE
  patients: Sequence[str] = ()

  def summary(self) -> dict[str, Any]:
    """Returns the levels of `metrics.json`, and with several labs each lab's own."""
    summary = self._levels(np.ones(len(self.rows), bool)) | {"allowance": self.allowance}
    if self.task.target:
      summary["positive"] = self.task.positive_class(self.classes)
    is_patient = self.rows.walk.isin(self.patients).to_numpy()
    if self.task.target and is_patient.any() and not is_patient.all():
      summary["patients_alone"] = self._levels(is_patient)["subject"]
    labs = columns.labs(self.rows)
    if len(labs) > 1:
      summary["by_lab"] = {
        lab: self._levels((self.rows[columns.LAB] == lab).to_numpy()) for lab in labs
      }
    return summary

  def _levels(self, kept: np.ndarray) -> dict[str, Any]:
    """Scores some of the rows, with intervals over their own people."""
    in_windows = kept[self.row_of_window]
    levels = {"window": self.windows.where(in_windows)}
    if self.task.by_walk:
      levels["walk"] = self.walks.where(kept)
      subjects = subjects_of(levels["walk"], self.rows[kept])
      levels["subject"] = _decided(subjects, self.people, self.decide)
    present = np.unique(levels["window"].person)
    counts = intervals.counts(len(present))
    summary: dict[str, Any] = {"walk": None, "subject": None}
    positive = place_of(self.task.positive_class(self.classes), self.classes)
    for name, level in levels.items():
      levels[name] = dataclasses.replace(level, person=np.searchsorted(present, level.person))
      summary[name] = metrics.summarise(
        levels[name], self.classes, self.allowance, ordered=self.task.ordered, positive=positive
      )
    windows = levels["window"]
    if not self.task.by_walk:
      summary["patients"] = {
        str(name): _brief(windows.where(windows.person == index))
        | {"freezes": int(windows.label[windows.person == index].sum())}
        for index, name in enumerate(self.people[present])
      }
    if self.task.ordered:
      speeds = pd.Series(np.nan if self.speed_mps is None else self.speed_mps, self.rows.index)
      speed_mps = speeds[kept].groupby(_subject_numbers(self.rows[kept])).mean().to_numpy()
      first_grade = int(self.task.healthy in self.classes)
      summary["patients_alone"] = grading.patients_alone(
        levels["subject"], first_grade, speed_mps, self.allowance
      )
    if self.timelines:
      timelines = self.timelines.where(in_windows)
      trials = episodes.by_trial(timelines, windows.person, self.rule)
      summary["episodes"] = intervals.of(
        episodes.scores(timelines, windows, counts, trials), self.allowance
      )
      if summary["episodes"]["false_per_hour"] == 0:
        hours = trials["duration_s"].sum() / 3600
        summary["episodes"]["ci"]["false_per_hour"] = intervals.of_no_event(hours, self.allowance)
      times = episodes.by_person(trials).astype(object).replace({np.nan: None}).to_dict("records")
      for patient, its_times in zip(summary["patients"].values(), times, strict=True):
        patient.update(its_times)
    return summary


def place_of(name: str | None, classes: Sequence[str]) -> int | None:
  return None if name is None else classes.index(name)


def _brief(outcomes: LabelsAndPredictions) -> dict[str, Any]:
  everyone = np.ones((1, outcomes.person.max() + 1))
  plain = metrics.weighted_scores(outcomes, everyone, ordered=False).plain
  kept = {key: plain[key] for key in ("accuracy", "balanced_accuracy", "auc")}
  return intervals.first_values(kept) | {"count": len(outcomes.label)}


def _decided(
  outcomes: LabelsAndPredictions, people: np.ndarray, decide: Decide | None
) -> LabelsAndPredictions:
  if not decide:
    return outcomes
  classes = map(decide, outcomes.probabilities, people[outcomes.person])
  return dataclasses.replace(outcomes, predicted=np.fromiter(classes, int))


def score(
  table: pd.DataFrame,
  labels: Labels,
  protocol: Protocol,
  tested: Sequence[FoldPredictions],
  decide: Decide | None = None,
  rule: spans.Rule = spans.USUAL_RULE,
  allowance: float | None = None,
) -> tuple[pd.DataFrame, dict[str, Any]]:
  """Returns the table of `predictions.csv`, and the levels and folds of `metrics.json`.

  Where the labels are those of windows, the table has a row for each window, and there is no score
  by walk or subject, but one for each patient's windows. `decide` takes the place of the vote.
  `allowance` is 1 for a model that was trained elsewhere; by default, it is the protocol's.
  """
  allowance = allowance or protocols.allowance(protocol, len(tested))
  if not labels.task.has_classes:
    return _score_numbers(table, labels, protocol, tested, allowance)
  walk = np.concatenate([result.walk for result in tested])
  fold = np.concatenate([np.full(len(result.walk), result.fold) for result in tested])
  repeat = np.array([result.repeat for result in tested])[fold]
  probabilities = np.concatenate([result.probabilities for result in tested])
  people, person = np.unique(table.group.to_numpy(str)[walk], return_inverse=True)
  examples = np.concatenate([result.examples for result in tested])
  label = labels.of_windows[examples] if isinstance(labels, WindowLabels) else labels.of_walks[walk]
  site = columns.site_of_each(table)[walk]
  is_repeated = pd.Series(examples).duplicated().to_numpy()
  predicted = probabilities.argmax(axis=1)
  windows = LabelsAndPredictions(person, label, predicted, probabilities, site, is_repeated)

  by_walk = labels.task.by_walk
  classes = labels.classes
  ballots = np.concatenate([result.votes for result in tested])
  unit = walk if by_walk else examples
  row_of_window = np.unique(repeat * (unit.max() + 1) + unit, return_inverse=True)[1]
  walks, first = _pooled(windows, row_of_window, ballots, protocol.vote)
  windows = _decided(windows, people, decide)
  walks = _decided(walks, people, decide)

  known = table.iloc[walk[first]].reset_index(drop=True)
  rows = known[["walk", "subject", "group"]].copy()
  spread = by_walk and protocol.name in ("window", "within_walk")
  rows["fold"] = pd.array([None] * len(first) if spread else fold[first], dtype="Int64")
  rows["label"] = np.array(classes)[walks.label]
  rows["predicted"] = np.array(classes)[walks.predicted]
  rows[[f"p_{name}" for name in classes]] = walks.probabilities
  timelines = None
  if isinstance(labels, WindowLabels):
    rows["start_s"] = labels.starts_s[examples[first]].round(3)
    timelines = _timelines(
      labels, tested, repeat * len(table) + walk, windows, episodes.off_medication(table)[walk]
    )
  if protocol.repeats > 1:
    rows["repeat"] = repeat[first]
  rows = rows.join(known[columns.carried(table)])

  folds = []
  for index, result in enumerate(tested):
    in_fold = fold == index
    row = {"fold": index, "repeat": result.repeat, "window": _brief(windows.where(in_fold))}
    if by_walk:
      row["walk"] = _brief(
        _pooled(windows.where(in_fold), walk[in_fold], ballots[in_fold], protocol.vote)[0]
      )
    folds.append(row)
  speed_mps = known.speed_mps.to_numpy(float) if "speed_mps" in known else None
  results = _OutOfFold(
    labels.task,
    classes,
    people,
    windows,
    walks,
    rows,
    row_of_window,
    allowance,
    timelines,
    decide,
    speed_mps,
    rule,
    _patients(table),
  )
  return rows, results.summary() | {"folds": folds}


def _patients(table: pd.DataFrame | None) -> list[str]:
  """Older runs did not keep the diagnosis."""
  if table is None or "diagnosis" not in table:
    return []
  return table.walk[table.diagnosis == "parkinson"].tolist()


def _score_numbers(
  table: pd.DataFrame,
  labels: Labels,
  protocol: Protocol,
  tested: Sequence[FoldPredictions],
  allowance: float,
) -> tuple[pd.DataFrame, dict[str, Any]]:
  """A walk's estimate is the mean of its windows' votes."""
  windows = pd.concat(
    table.iloc[fold.walk].assign(
      fold=fold.fold,
      repeat=fold.repeat,
      label=labels.of_walks[fold.walk],
      predicted=fold.probabilities[:, 0],
      vote=fold.votes[:, 0],
    )
    for fold in tested
  )
  windows = windows.rename_axis("row").reset_index()
  by_walk = windows.groupby(["repeat", "row"])
  rows = by_walk.first().assign(predicted=by_walk.vote.mean()).reset_index()
  if protocol.name in ("window", "within_walk"):
    rows["fold"] = None
  names = ["walk", "subject", "group", "fold", "label", "predicted"]
  if protocol.repeats > 1:
    names.append("repeat")
  rows = rows[[*names, *columns.carried(table)]]
  return rows, regression.summary(windows, rows, _patients(table), allowance)


def score_table(
  rows: pd.DataFrame,
  task: Task,
  classes: tuple[str, ...],
  allowance: float,
  facts: pd.DataFrame | None = None,
  decide: Decide | None = None,
) -> dict[str, Any]:
  """As `score`, from a `predictions.csv` and the walks' facts. Episodes get no score."""
  rows = rows.replace({columns.LAB: {"": None}})
  if not task.has_classes:
    return regression.summary(rows, rows, _patients(facts), allowance)
  outcomes = _of_rows(rows, list(classes), facts)
  folds = []
  for fold, fold_rows in rows.groupby(rows.fold.astype(int)):
    brief = _brief(outcomes.where(fold_rows.index.to_numpy()))
    row = {"fold": fold, "repeat": int(fold_rows["repeat"].iloc[0]) if "repeat" in fold_rows else 0}
    folds.append(row | dict.fromkeys(("window", "walk") if task.by_walk else ("window",), brief))
  people = np.unique(rows.group.to_numpy(str))
  results = _OutOfFold(
    task,
    classes,
    people,
    outcomes,
    outcomes,
    rows,
    np.arange(len(rows)),
    allowance,
    decide=decide,
    patients=_patients(facts),
  )
  if facts is not None:
    speeds = pd.to_numeric(facts.set_index("walk").speed_mps, errors="coerce")
    results = dataclasses.replace(results, speed_mps=speeds[rows.walk].to_numpy(float))
  return results.summary() | {"folds": folds}


def _timelines(
  labels: WindowLabels,
  tested: Sequence[FoldPredictions],
  trial: np.ndarray,
  windows: LabelsAndPredictions,
  off: np.ndarray,
) -> episodes.Timelines:
  """A method that scores whole windows names a freeze within walking only, as when it predicts."""
  examples = np.concatenate([result.examples for result in tested])
  starts_s = labels.starts_s[examples]
  walking = labels.walking[examples]
  labelled = labels.of_moments[examples]
  moments = [result.moments for result in tested if result.moments is not None]
  if moments:
    called = np.concatenate(moments)[..., -1] > 0.5
  else:
    called = np.broadcast_to((walking & (windows.predicted == 1))[:, None], labelled.shape)
  shares = labelled if labels.frozen_shares is None else labels.frozen_shares[examples]
  return episodes.Timelines(trial, starts_s, walking, labelled, called, shares, off)


def answer_columns(classes: Sequence[str]) -> list[str]:
  return [f"p_{name}" for name in classes] or ["predicted"]


def with_answers(rows: pd.DataFrame, answers: np.ndarray, classes: Sequence[str]) -> pd.DataFrame:
  """Returns the rows with [row, class] probabilities, or with [row, 1] estimates."""
  if not classes:
    return rows.astype({"label": float}).assign(predicted=answers[:, 0])
  probabilities = dict(zip(answer_columns(classes), answers.T, strict=True))
  return rows.assign(predicted=np.array(classes)[answers.argmax(axis=1)], **probabilities)


def labelled_rows(rows: pd.DataFrame, classes: list[str]) -> pd.DataFrame:
  """An evaluation's `predictions.csv` also lists the people who have no label."""
  return rows[rows.label.isin(classes) if classes else rows.label != ""]


def from_table(
  rows: pd.DataFrame,
  classes: list[str],
  facts: pd.DataFrame | None = None,
  decide: Decide | None = None,
) -> LabelsAndPredictions | regression.Estimates:
  """Returns the subjects, or the labelled windows, of a `predictions.csv` read as text."""
  rows = labelled_rows(rows, classes)
  if not classes:
    return regression.by_subject(rows)
  outcomes = _of_rows(rows, classes, facts)
  if "start_s" in rows:
    return outcomes
  return _decided(subjects_of(outcomes, rows), np.unique(rows.group.to_numpy(str)), decide)


def by_local_reference(rows: pd.DataFrame, classes: list[str]) -> Decide:
  """Decides as an evaluation did that placed each person among its table's other healthy ones."""
  healthy = rows[rows.label == classes[0]]
  scores = reference.abnormality(healthy[answer_columns(classes)].to_numpy(float))
  controls = reference.Reference("predictions.csv", healthy.group.tolist(), scores.tolist())
  return lambda probabilities, person: controls.place(probabilities, person).predicted


def _of_rows(
  rows: pd.DataFrame, classes: list[str], facts: pd.DataFrame | None
) -> LabelsAndPredictions:
  person = np.unique(rows.group.to_numpy(str), return_inverse=True)[1]
  label, predicted = (
    rows[name].map(classes.index).to_numpy(int) for name in ("label", "predicted")
  )
  probabilities = rows[[f"p_{name}" for name in classes]].to_numpy(float)
  if facts is not None:
    rows = rows.assign(study=rows.walk.map(facts.set_index("walk").study))
  is_repeated = rows.duplicated([name for name in ("walk", "start_s") if name in rows]).to_numpy()
  site = columns.site_of_each(rows)
  return LabelsAndPredictions(person, label, predicted, probabilities, site, is_repeated)


def subjects_of(walks: LabelsAndPredictions, rows: pd.DataFrame) -> LabelsAndPredictions:
  """Averages each subject's walks. A subject graded anew at a later visit counts once a grade."""
  return _pooled(walks, _subject_numbers(rows), walks.probabilities, "mean")[0]


def _subject_numbers(rows: pd.DataFrame) -> np.ndarray:
  keys = [name for name in ("repeat", "subject", "label") if name in rows]
  return np.asarray(rows.groupby(keys).ngroup())


def _pooled(
  parts: LabelsAndPredictions, groups: np.ndarray, ballots: np.ndarray, rule: str
) -> tuple[LabelsAndPredictions, np.ndarray]:
  _, means, predicted = votes.pool(groups, ballots, rule)
  first = np.unique(groups, return_index=True)[1]
  return dataclasses.replace(parts.where(first), predicted=predicted, probabilities=means), first

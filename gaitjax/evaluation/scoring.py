"""Joins the folds' test predictions, and scores them by window, walk and subject."""

import dataclasses
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.cohorts import columns
from gaitjax.evaluation import episodes, grading, metrics, votes
from gaitjax.evaluation.metrics import Outcomes
from gaitjax.evaluation.protocols import Protocol
from gaitjax.tasks import spans
from gaitjax.tasks.base import Labels, Task, WindowLabels

# Gives the class of one person's [class] probabilities.
Decide = Callable[[np.ndarray, str], int]


@dataclasses.dataclass(frozen=True)
class Tested:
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
class _Results:
  """All that is scored. Where windows have the labels, `walks` has a row for each window too.

  Attributes:
    people: The names that `Outcomes.person` indexes.
    rows: The table of `predictions.csv`, in the order of `walks`.
    row_of_window: The row that each window counts in.
    speed_mps: Each row's walking speed, which grades are set beside.
  """

  task: Task
  classes: tuple[str, ...]
  people: np.ndarray
  windows: Outcomes
  walks: Outcomes
  rows: pd.DataFrame
  row_of_window: np.ndarray
  timelines: episodes.Timelines | None = None
  decide: Decide | None = None
  speed_mps: np.ndarray | None = None
  rule: spans.Rule = spans.USUAL_RULE

  def summary(self) -> dict[str, Any]:
    """Returns the levels of `metrics.json`, and with several labs each lab's own."""
    summary = self._levels(np.ones(len(self.rows), bool))
    if len(labs := columns.labs(self.rows)) > 1:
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
    counts = metrics.bootstrap_counts(len(present))
    summary: dict[str, Any] = {"walk": None, "subject": None}
    for name, own in levels.items():
      levels[name] = own = dataclasses.replace(own, person=np.searchsorted(present, own.person))
      summary[name] = metrics.summarise(own, self.classes, counts, ordered=self.task.ordered)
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
      summary["patients_alone"] = grading.patients_alone(levels["subject"], first_grade, speed_mps)
    if self.timelines:
      resampled = episodes.resampled(self.timelines.where(in_windows), windows, counts, self.rule)
      summary["episodes"] = metrics.with_intervals(resampled)
    return summary


def _brief(outcomes: Outcomes) -> dict[str, Any]:
  everyone = np.ones((1, outcomes.person.max() + 1))
  plain = metrics.weighted_scores(outcomes, everyone, ordered=False)["plain"]
  kept = {key: plain[key] for key in ("accuracy", "balanced_accuracy", "auc")}
  return metrics.first_values(kept) | {"count": len(outcomes.label)}


def _decided(outcomes: Outcomes, people: np.ndarray, decide: Decide | None) -> Outcomes:
  if not decide:
    return outcomes
  classes = map(decide, outcomes.probabilities, people[outcomes.person])
  return dataclasses.replace(outcomes, predicted=np.fromiter(classes, int))


def score(
  table: pd.DataFrame,
  labels: Labels,
  protocol: Protocol,
  tested: Sequence[Tested],
  decide: Decide | None = None,
  rule: spans.Rule = spans.USUAL_RULE,
) -> tuple[pd.DataFrame, dict[str, Any]]:
  """Returns the table of `predictions.csv`, and the levels and folds of `metrics.json`.

  Where the labels are those of windows, the table has a row for each window, and there is no score
  by walk or subject, but one for each patient's windows. `decide` takes the place of the vote.
  """
  walk = np.concatenate([t.walk for t in tested])
  fold = np.concatenate([np.full(len(t.walk), t.fold) for t in tested])
  repeat = np.array([t.repeat for t in tested])[fold]
  probabilities = np.concatenate([t.probabilities for t in tested])
  people, person = np.unique(table.group.to_numpy(str)[walk], return_inverse=True)
  examples = np.concatenate([t.examples for t in tested])
  label = labels.of_windows[examples] if isinstance(labels, WindowLabels) else labels.of_walks[walk]
  windows = Outcomes(person, label, probabilities.argmax(axis=1), probabilities)

  by_walk, classes = labels.task.by_walk, labels.classes
  ballots, unit = np.concatenate([t.votes for t in tested]), walk if by_walk else examples
  row_of_window = np.unique(repeat * (unit.max() + 1) + unit, return_inverse=True)[1]
  walks, first = _pooled(windows, row_of_window, ballots, protocol.vote)
  windows, walks = _decided(windows, people, decide), _decided(walks, people, decide)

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
    own = fold == index
    row = {"fold": index, "repeat": result.repeat, "window": _brief(windows.where(own))}
    if by_walk:
      row["walk"] = _brief(_pooled(windows.where(own), walk[own], ballots[own], protocol.vote)[0])
    folds.append(row)
  speed_mps = known.speed_mps.to_numpy(float) if "speed_mps" in known else None
  results = _Results(
    labels.task,
    classes,
    people,
    windows,
    walks,
    rows,
    row_of_window,
    timelines,
    decide,
    speed_mps,
    rule,
  )
  return rows, results.summary() | {"folds": folds}


def score_table(rows: pd.DataFrame, task: Task, classes: tuple[str, ...]) -> dict[str, Any]:
  """As `score`, from a `predictions.csv` alone. A row is one window; episodes get no score."""
  rows = rows.replace({columns.LAB: {"": None}})
  outcomes, folds = _of_rows(rows, list(classes)), []
  for fold, own in rows.groupby(rows.fold.astype(int)):
    brief = _brief(outcomes.where(own.index.to_numpy()))
    row = {"fold": fold, "repeat": int(own["repeat"].iloc[0]) if "repeat" in own else 0}
    folds.append(row | dict.fromkeys(("window", "walk") if task.by_walk else ("window",), brief))
  people = np.unique(rows.group.to_numpy(str))
  results = _Results(task, classes, people, outcomes, outcomes, rows, np.arange(len(rows)))
  return results.summary() | {"folds": folds}


def _timelines(
  labels: WindowLabels,
  tested: Sequence[Tested],
  trial: np.ndarray,
  windows: Outcomes,
  off: np.ndarray,
) -> episodes.Timelines:
  """A method that scores whole windows names a freeze within walking only, as when it predicts."""
  at = np.concatenate([t.examples for t in tested])
  starts_s, walking, labelled = labels.starts_s[at], labels.walking[at], labels.of_moments[at]
  if moments := [t.moments for t in tested if t.moments is not None]:
    called = np.concatenate(moments)[..., -1] > 0.5
  else:
    called = np.broadcast_to((walking & (windows.predicted == 1))[:, None], labelled.shape)
  shares = labelled if labels.frozen_shares is None else labels.frozen_shares[at]
  return episodes.Timelines(trial, starts_s, walking, labelled, called, shares, off)


def from_table(rows: pd.DataFrame, classes: list[str]) -> Outcomes:
  """Returns the subjects, or the labelled windows, of a `predictions.csv` read as text."""
  rows = rows[rows.label.isin(classes)]  # An evaluation also lists people with other diagnoses.
  outcomes = _of_rows(rows, classes)
  return outcomes if "start_s" in rows else subjects_of(outcomes, rows)


def _of_rows(rows: pd.DataFrame, classes: list[str]) -> Outcomes:
  person = np.unique(rows.group.to_numpy(str), return_inverse=True)[1]
  label, predicted = (
    rows[name].map(classes.index).to_numpy(int) for name in ("label", "predicted")
  )
  probabilities = rows[[f"p_{name}" for name in classes]].to_numpy(float)
  return Outcomes(person, label, predicted, probabilities)


def subjects_of(walks: Outcomes, rows: pd.DataFrame) -> Outcomes:
  """Averages each subject's walks. A subject graded anew at a later visit counts once a grade."""
  return _pooled(walks, _subject_numbers(rows), walks.probabilities, "mean")[0]


def _subject_numbers(rows: pd.DataFrame) -> np.ndarray:
  keys = [name for name in ("repeat", "subject", "label") if name in rows]
  return np.asarray(rows.groupby(keys).ngroup())


def _pooled(
  parts: Outcomes, groups: np.ndarray, ballots: np.ndarray, rule: str
) -> tuple[Outcomes, np.ndarray]:
  _, means, predicted = votes.pool(groups, ballots, rule)
  first = np.unique(groups, return_index=True)[1]
  return Outcomes(parts.person[first], parts.label[first], predicted, means), first

"""All the out-of-fold classes of a run, and their scores by window, walk and subject."""

import dataclasses
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.evaluation import (
  episodes,
  grading,
  intervals,
  medication,
  metrics,
  spans,
  votes,
)
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.tasks.scoring import Decide

if TYPE_CHECKING:
  from gaitjax.tasks.base import Task


@dataclasses.dataclass(frozen=True)
class OutOfFold:
  """All that is scored. Where windows have the labels, `walks` has a row for each window too.

  Attributes:
    people: The names that `LabelsAndPredictions.person` indexes.
    rows: The table of `predictions.csv`, in the order of `walks`.
    row_of_window: The row that each window counts in.
    allowance: See `protocols.allowance`.
    speed_mps: Each row's walking speed, which grades are set beside.
    patients: The walks of those who have Parkinson's disease.
  """

  task: "Task"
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
      levels["subject"] = decided(subjects, self.people, self.decide)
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
        str(name): brief(windows.where(windows.person == index))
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
      by_person = episodes.by_person(trials)
      for prefix, seconds in (("", "called_s"), ("labelled_", "sampled_s")):
        shares = medication.shares(
          trials["person"], trials["off"], trials[seconds], trials["duration_s"]
        )
        test = medication.paired_test(shares)
        summary["episodes"][f"{prefix}off_minus_on"] = test["change"]
        summary["episodes"]["ci"][f"{prefix}off_minus_on"] = test["ci"]
        if test["people"]:
          by_person = by_person.join(shares.add_prefix(prefix).add_suffix("_share"))
      times = by_person.astype(object).replace({np.nan: None}).to_dict("records")
      for patient, its_times in zip(summary["patients"].values(), times, strict=True):
        patient.update(its_times)
    return summary


def place_of(name: str | None, classes: Sequence[str]) -> int | None:
  return None if name is None else classes.index(name)


def brief(outcomes: LabelsAndPredictions) -> dict[str, Any]:
  everyone = np.ones((1, outcomes.person.max() + 1))
  plain = metrics.weighted_scores(outcomes, everyone, ordered=False).plain
  kept = {key: plain[key] for key in ("accuracy", "balanced_accuracy", "auc")}
  return intervals.first_values(kept) | {"count": len(outcomes.label)}


def decided(
  outcomes: LabelsAndPredictions, people: np.ndarray, decide: Decide | None
) -> LabelsAndPredictions:
  if not decide:
    return outcomes
  classes = map(decide, outcomes.probabilities, people[outcomes.person])
  return dataclasses.replace(outcomes, predicted=np.fromiter(classes, int))


def subjects_of(walks: LabelsAndPredictions, rows: pd.DataFrame) -> LabelsAndPredictions:
  """Averages each subject's walks. A subject graded anew at a later visit counts once a grade."""
  return pooled(walks, _subject_numbers(rows), walks.probabilities, "mean")[0]


def _subject_numbers(rows: pd.DataFrame) -> np.ndarray:
  keys = [name for name in ("repeat", "subject", "label") if name in rows]
  return np.asarray(rows.groupby(keys).ngroup())


def pooled(
  parts: LabelsAndPredictions, groups: np.ndarray, ballots: np.ndarray, rule: str
) -> tuple[LabelsAndPredictions, np.ndarray]:
  _, means, predicted = votes.pool(groups, ballots, rule)
  first = np.unique(groups, return_index=True)[1]
  return dataclasses.replace(parts.where(first), predicted=predicted, probabilities=means), first

"""When does this person freeze? It is asked of every moment, standing included."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import wall_clock
from gaitjax.data.io.stamps import HOUR_S
from gaitjax.data.sensors.inertial import labelling, wear
from gaitjax.data.sensors.inertial.channels import FREEZE_WINDOW_S, STATES, WINDOW_MOMENTS
from gaitjax.data.sensors.recording import FREEZE, Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import spans
from gaitjax.tasks import diary, freezing, windows
from gaitjax.tasks.diagnosis import is_control
from gaitjax.tasks.labels import WindowLabels


class Episodes(freezing.FreezingTask):
  name = "episodes"
  title = "freezing, by episodes"
  outcome = "the times at which a person is frozen"
  by_walk = False
  classes = ("no_freeze", "freeze")
  question = "Question: when is this person frozen?"

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    """The labels lie in the recordings, so the table makes no difference between walks."""
    return np.zeros(len(table))

  def class_of_each(self, table: pd.DataFrame) -> pd.Series:
    return table.diagnosis

  def window_starts(self, recording: Recording) -> np.ndarray:
    rows = windows.window_rows(recording)
    starts = [
      np.arange(segment.start, segment.stop - rows + 1, rows) for segment in recording.segments
    ]
    return np.concatenate([np.empty(0, int), *starts])

  def with_controls_labelled(self, cohort: Cohort) -> Cohort:
    recordings = []
    for recording, is_healthy in zip(cohort.recordings, is_control(cohort.table), strict=True):
      if is_healthy and FREEZE not in recording.channels:
        recording = recording.labelled_throughout(frozen=False)
      recordings.append(recording)
    return dataclasses.replace(cohort, recordings=tuple(recordings))

  def for_training(self, recording: Recording) -> windows.Windows:
    return super().for_training(recording.labelled_part())

  def label(self, cohort: Cohort) -> tuple[Cohort, WindowLabels]:
    """A window, or a moment, is a freeze if more than half of it is."""
    known = np.array([FREEZE in recording.channels for recording in cohort.recordings], bool)
    cohort = freezing.labelled_only(cohort, known)
    labelled = tuple(recording.labelled_part() for recording in cohort.recordings)
    cohort = dataclasses.replace(cohort, recordings=labelled)
    short = np.array([not len(self.window_starts(recording)) for recording in cohort.recordings])
    if short.all():
      raise GaitjaxError(f"No labelled recording lasts {FREEZE_WINDOW_S:g} s. Record longer walks.")
    cohort = freezing.without(cohort, short, f"having no stretch of {FREEZE_WINDOW_S:g} s")
    flags = np.concatenate([self._flags(recording) for recording in cohort.recordings])
    cohort = self.in_windows(cohort)
    windowed: Any = cohort.recordings
    shares = flags.reshape(len(flags), WINDOW_MOMENTS, -1).mean(axis=2)
    return cohort, WindowLabels(
      self,
      self.classes,
      of_walks=np.zeros(len(windowed), int),
      of_windows=(flags.mean(axis=1) > 0.5) * 1,
      starts_s=np.array(
        [segment.start_s for recording in windowed for segment in recording.segments]
      ),
      walking=np.concatenate([recording.walking() for recording in windowed]),
      scorable=np.concatenate([recording.moving() for recording in windowed]),
      of_moments=shares > 0.5,
      frozen_shares=shares,
    )

  def _flags(self, recording: Recording) -> np.ndarray:
    rows = self.window_starts(recording)[:, None] + np.arange(windows.window_rows(recording))
    return recording.values[rows, -1] > 0.5

  def findings(
    self,
    recording: Recording,
    time_s: np.ndarray,
    probabilities: np.ndarray,
    rule: spans.Rule,
    left_out_s: np.ndarray,
  ) -> dict[str, Any]:
    unworn_s = wear.unworn_s(recording)
    if probabilities.shape[1] == len(STATES):
      findings = spans.of_moments(time_s, probabilities, rule, np.r_[unworn_s, left_out_s])
    else:
      unworn = int(np.diff(unworn_s).sum() // FREEZE_WINDOW_S)
      findings = spans.of_windows(
        time_s, probabilities, len(self.window_starts(recording)) - unworn
      )
    if len(left_out_s):
      findings["left_out"] = spans.listed(left_out_s)
    share = labelling.labelled_share(recording)
    if share is not None:
      findings["labelled_share"] = share
    hours = diary.by_hour(recording, spans.frozen_s(time_s, probabilities, rule), left_out_s)
    if hours:
      findings["diary"] = hours
    has_a_clock = "start_time" in recording.facts
    return _with_clock_times(findings, recording.facts) if has_a_clock else findings


def _with_clock_times(findings: dict[str, Any], facts: dict[str, str]) -> dict[str, Any]:
  timed = findings | {"start_time": wall_clock.at(facts, 0)}
  timed["episodes"] = [
    episode | {"start_time": wall_clock.at(facts, episode["start_s"])}
    for episode in findings["episodes"]
  ]
  if "diary" in findings:
    timed["diary"] = [
      hour | {"start_time": wall_clock.at(facts, hour["hour"] * HOUR_S)}
      for hour in findings["diary"]
    ]
  return timed


TASK = Episodes()

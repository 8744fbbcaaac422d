"""When does this person freeze? It is asked of every moment, standing included."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.cohorts.cohort import Cohort
from gaitjax.errors import GaitjaxError
from gaitjax.sensors.inertial import wear
from gaitjax.sensors.inertial.channels import FREEZE_WINDOW_S, STATES, WINDOW_MOMENTS
from gaitjax.sensors.recording import FREEZE, Recording
from gaitjax.tasks import diary, freezing, spans, windows
from gaitjax.tasks.base import WindowLabels
from gaitjax.tasks.diagnosis import is_control


class Episodes(freezing.FreezingTask):
  name, title, by_walk = "episodes", "freezing, by episodes", False
  classes = ("no_freeze", "freeze")
  question = (
    "Question: is this 5-second window a freezing episode (frozen for over half of it)? "
    "That is not the question of Borzì et al. 2019, whose data are private."
  )

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    """The labels lie in the recordings, so the table makes no difference between walks."""
    return np.zeros(len(table))

  def window_starts(self, recording: Recording) -> np.ndarray:
    rows = windows.window_rows(recording)
    return np.array(
      [at for s in recording.segments for at in range(s.start, s.stop - rows + 1, rows)], int
    )

  def with_controls_labelled(self, cohort: Cohort) -> Cohort:
    recordings = (
      own.labelled_throughout(frozen=False) if control and FREEZE not in own.channels else own
      for own, control in zip(cohort.recordings, is_control(cohort.table), strict=True)
    )
    return dataclasses.replace(cohort, recordings=tuple(recordings))

  def for_training(self, recording: Recording) -> windows.Windows:
    return super().for_training(recording.labelled_part())

  def label(self, cohort: Cohort) -> tuple[Cohort, WindowLabels]:
    """A window, or a moment, is a freeze if more than half of it is."""
    known = np.array([FREEZE in own.channels for own in cohort.recordings], bool)
    cohort = freezing.labelled_only(cohort, known)
    labelled = tuple(own.labelled_part() for own in cohort.recordings)
    cohort = dataclasses.replace(cohort, recordings=labelled)
    short = np.array([not len(self.window_starts(own)) for own in cohort.recordings])
    if short.all():
      raise GaitjaxError(f"No labelled recording lasts {FREEZE_WINDOW_S:g} s. Record longer walks.")
    cohort = freezing.without(cohort, short, f"having no stretch of {FREEZE_WINDOW_S:g} s")
    flags = np.concatenate([self._flags(own) for own in cohort.recordings])
    cohort = self.in_windows(cohort)
    cut: Any = cohort.recordings
    shares = flags.reshape(len(flags), WINDOW_MOMENTS, -1).mean(axis=2)
    return cohort, WindowLabels(
      self,
      self.classes,
      of_walks=np.zeros(len(cut), int),
      of_windows=(flags.mean(axis=1) > 0.5) * 1,
      starts_s=np.array([segment.start_s for own in cut for segment in own.segments]),
      walking=np.concatenate([own.walking() for own in cut]),
      of_moments=shares > 0.5,
      frozen_shares=shares,
    )

  def _flags(self, recording: Recording) -> np.ndarray:
    rows = self.window_starts(recording)[:, None] + np.arange(windows.window_rows(recording))
    return recording.values[rows, -1] > 0.5

  def findings(
    self, recording: Recording, time_s: np.ndarray, along: np.ndarray, rule: spans.Rule
  ) -> dict[str, Any]:
    unworn_s = wear.unworn_s(recording)
    if along.shape[1] == len(STATES):
      findings = spans.of_moments(time_s, along, rule, unworn_s)
    else:
      unworn = int(np.diff(unworn_s).sum() // FREEZE_WINDOW_S)
      findings = spans.of_windows(time_s, along, len(self.window_starts(recording)) - unworn)
    hours = diary.by_hour(recording, spans.frozen_s(time_s, along, rule))
    return findings | ({"diary": hours} if hours else {})


TASK = Episodes()

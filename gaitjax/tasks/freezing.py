"""What the two questions about freezing share: both are asked of 5-second windows."""

import abc
import dataclasses

import numpy as np

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.tasks import windows
from gaitjax.tasks.base import Task


class FreezingTask(Task):
  setting = "freezing"
  outcome = "freezing of gait"
  sensor_name = "inertial"
  classes: tuple[str, str]

  @abc.abstractmethod
  def window_starts(self, recording: Recording) -> np.ndarray:
    """Returns the first row of each window."""

  def may_have(self, classes: list[str]) -> bool:
    return tuple(classes) == self.classes

  def for_training(self, recording: Recording) -> windows.Windows:
    """The labels are taken out of the signals, so that no method can read them."""
    starts = self.window_starts(recording)
    if not len(starts):
      raise windows.no_walking(recording)
    return windows.cut(recording.without_labels(), starts)

  def for_prediction(self, recording: Recording, *, all_movement: bool = False) -> Recording:
    whole = self.for_training(recording.without_labels())
    return windows.moving_only(whole) if all_movement else windows.walking_only(whole)

  def in_windows(self, cohort: Cohort) -> Cohort:
    return dataclasses.replace(cohort, recordings=tuple(map(self.for_training, cohort.recordings)))


def labelled_only(cohort: Cohort, known: np.ndarray) -> Cohort:
  if not known.any():
    raise GaitjaxError(
      "The task freezing needs labels: a freezer column in recordings.csv (data.labels=patient), "
      "or a freeze column in each recording or a NAME_events.tsv beside it (data.labels=episodes)."
    )
  return without(cohort, ~known, "having no label")


def without(cohort: Cohort, left_out: np.ndarray, why: str) -> Cohort:
  if not left_out.any():
    return cohort
  return cohort.where(~left_out, f"Left out, {why}: {', '.join(cohort.table.walk[left_out])}.")

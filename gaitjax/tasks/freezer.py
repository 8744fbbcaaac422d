"""Is this patient a freezer? It is asked of the middle of each walking bout."""

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.sensors.inertial.bouts import bouts_of
from gaitjax.data.sensors.recording import Recording
from gaitjax.tasks import freezing, windows
from gaitjax.tasks.labels import Labels


class Freezer(freezing.FreezingTask):
  name = "freezer"
  title = "freezing, by patient"
  outcome = "whether a patient is a freezer, from the middle 5 s of each walking bout"
  classes = ("non_freezer", "freezer")
  healthy = "non_freezer"
  question = (
    "Question: is this patient a freezer, by the middle 5 s of each walking bout? "
    "That is the question of Borzì et al. 2019, but this is not their data, which are private."
  )

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    return table.freezer.to_numpy(float)

  def class_name(self, grade: float) -> str:
    return self.classes[int(grade)]

  def window_starts(self, recording: Recording) -> np.ndarray:
    rows = windows.window_rows(recording)
    return np.asarray((bouts_of(recording).sum(axis=1) - rows) // 2)

  def admit(self, recording: Recording) -> Recording:
    self.for_training(recording)
    return recording

  def label(self, cohort: Cohort) -> tuple[Cohort, Labels]:
    cohort = freezing.labelled_only(cohort, ~np.isnan(self.grades(cohort.table)))
    labels = Labels(self, self.classes, self.grades(cohort.table).astype(int))
    return self.in_windows(cohort), labels


TASK = Freezer()

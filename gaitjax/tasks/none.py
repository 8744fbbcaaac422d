"""No question: a network is pretrained without labels, for `train.init_from`."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.tasks.base import Task
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.targets import NO_LABEL, Reconstruction, Targets


class NoTask(Task):
  name = setting = title = "none"
  outcome = "nothing"
  sensor_name = ""
  has_labels = False
  has_classes = False

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    return np.full(len(table), np.nan)

  def label(self, cohort: Cohort) -> tuple[Cohort, Labels]:
    return cohort, Labels(self, (), np.full(len(cohort.table), NO_LABEL))

  def targets(self, classes: Sequence[str]) -> Targets:
    return Reconstruction(outputs=2)

  def controls(self, table: pd.DataFrame, of_walks: np.ndarray) -> np.ndarray:
    return np.ones(len(table), bool)

  def may_have(self, classes: list[str]) -> bool:
    return not classes


TASK = NoTask()

"""At which Hoehn and Yahr stage is this person?"""

import numpy as np
import pandas as pd

from gaitjax.tasks.base import Task
from gaitjax.tasks.diagnosis import has_another_disease, is_control


class HoehnYahr(Task):
  name = setting = title = "hoehn_yahr"
  outcome = "the Hoehn and Yahr stage"
  ordered = True
  healthy = "healthy"

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    return np.where(is_control(table), 0, table.hoehn_yahr.mask(has_another_disease(table)))

  def class_name(self, grade: float) -> str:
    return super().class_name(grade) if grade else "healthy"


TASK = HoehnYahr()

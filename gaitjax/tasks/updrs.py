"""In which of El Maachi, Bilodeau and Bouachir 2020's five classes is this person's UPDRS?"""

import itertools

import numpy as np
import pandas as pd

from gaitjax.tasks.base import Task
from gaitjax.tasks.diagnosis import has_another_disease, is_control

_CUTS = (5, 15, 25, 35)


class Updrs(Task):
  name = setting = title = "updrs"
  outcome = "the class of the UPDRS total"
  ordered = True
  healthy = "1"

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    unknown = table.updrs.isna() | has_another_disease(table)
    grade = np.where(unknown, np.nan, np.digitize(table.updrs, _CUTS) + 1)
    return np.where(is_control(table), 1, grade)

  def classes_in_words(self, classes: list[str]) -> list[str]:
    middle = [f"{low} to under {high}" for low, high in itertools.pairwise(_CUTS)]
    ranges = [f"under {_CUTS[0]}, and every control", *middle, f"{_CUTS[-1]} or more"]
    return [f"{name} ({ranges[int(name) - 1]})" for name in classes]


TASK = Updrs()

"""Does this person have Parkinson's disease?"""

import numpy as np
import pandas as pd

from gaitjax.tasks.base import Task


def is_control(table: pd.DataFrame) -> np.ndarray:
  return (table.diagnosis == "control").to_numpy()


def has_another_disease(table: pd.DataFrame) -> np.ndarray:
  """Such a person is in neither class, and their stage or score says nothing of Parkinson's."""
  return (table.diagnosis.notna() & ~table.diagnosis.isin(["control", "parkinson"])).to_numpy()


class Diagnosis(Task):
  name = setting = title = "diagnosis"
  outcome = "the diagnosis of Parkinson's disease"
  healthy = "control"
  has_threshold = True

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    return np.where(table.diagnosis.isna() | has_another_disease(table), np.nan, ~is_control(table))

  def class_name(self, grade: float) -> str:
    return "parkinson" if grade else "control"


TASK = Diagnosis()

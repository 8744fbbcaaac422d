"""What the tasks on a column of the cohort's table share. `data.target` names the column."""

import dataclasses

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.errors import GaitjaxError
from gaitjax.tasks.base import Task
from gaitjax.tasks.diagnosis import is_control


@dataclasses.dataclass(frozen=True)
class ColumnTask(Task):
  target: str = ""
  positive: str = ""
  takes_a_target = True
  outcome = "the column"

  def about(self, target: str, positive: str) -> Task:
    return dataclasses.replace(self, target=target, positive=positive)

  def cells(self, table: pd.DataFrame) -> pd.Series:
    """Returns the column as text, which is empty where a value is missing."""
    column = table[columns.find(table, self.target)]
    if pd.api.types.is_float_dtype(column):
      return column.map("{:.12g}".format, na_action="ignore").astype(object).fillna("")
    return column.astype(object).fillna("").map(str)

  def controls(self, table: pd.DataFrame, of_walks: np.ndarray) -> np.ndarray:
    """No value of a column stands for health, so the diagnosis decides; without one, all count."""
    is_healthy = is_control(table)
    return is_healthy if is_healthy.any() else np.ones(len(table), bool)

  def too_few_values(self) -> GaitjaxError:
    return GaitjaxError(
      f"The column {self.target!r} has fewer than two different values, so there is nothing to "
      "learn. Fill it in, or name another in data.target."
    )

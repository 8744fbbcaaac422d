"""Which of its values does a column of the cohort's table hold for this walk?"""

import numpy as np
import pandas as pd

from gaitjax.cohorts.cohort import Cohort
from gaitjax.errors import GaitjaxError
from gaitjax.tasks.base import Labels
from gaitjax.tasks.columns import ColumnTask, as_number

_MOST_CLASSES = 20


class Classification(ColumnTask):
  name = setting = title = "classification"

  def _categories(self, table: pd.DataFrame) -> pd.Categorical:
    """`ON` and `on` are one class, as are `2` and `2.0`. Numbers keep their order."""
    cells = self.cells(table)
    given = cells[cells != ""]
    numbers = given.map(as_number).astype(float)
    if numbers.notna().all():
      names = numbers.sort_values().map("{:.12g}".format)
    else:
      spellings = given.groupby(given.str.casefold()).transform("min")
      names = spellings.sort_values(key=lambda spelt: spelt.str.casefold())
    return pd.Categorical(names.reindex(cells.index), names.unique())

  def class_of_each(self, table: pd.DataFrame) -> pd.Series:
    return pd.Series(self._categories(table), dtype=object)

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    codes = self._categories(table).codes
    return np.where(codes < 0, np.nan, codes)

  def label(self, cohort: Cohort) -> tuple[Cohort, Labels]:
    of_walks = self._categories(cohort.table)
    if len(of_walks.categories) > _MOST_CLASSES:
      raise GaitjaxError(
        f"The column {self.target!r} has {len(of_walks.categories)} different values, too many "
        "for classes. For a number, set --config.task=regression."
      )
    known = of_walks.codes >= 0
    labels = Labels(self, tuple(of_walks.categories), of_walks.codes[known].astype(int))
    return self.only_labelled(cohort, known), labels

  def may_have(self, classes: list[str]) -> bool:
    return len(classes) > 1


TASK = Classification()

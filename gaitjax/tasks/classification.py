"""Which of its values does a column of the cohort's table hold for this walk?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import column
from gaitjax.data.io.cells import matching, name_key
from gaitjax.errors import GaitjaxError
from gaitjax.tasks.columns import ColumnTask
from gaitjax.tasks.labels import Labels

_MOST_CLASSES = 20
_AFFIRMING = ("yes", "true", "1")


class Classification(ColumnTask):
  name = setting = title = "classification"

  def _categories(self, table: pd.DataFrame) -> pd.Categorical:
    """`ON` and `on` are one class, as are `2` and `2.0`. Numbers keep their order."""
    cells = self.cells(table)
    given = cells[cells != ""]
    numbers = pd.Series(column.numbers(given), given.index, float)
    if numbers.notna().all() and not any(map(column.unit_after, given)):
      names = numbers.sort_values().map("{:.12g}".format)
    else:
      spellings = given.groupby(given.map(name_key)).transform("min")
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

  def positive_class(self, classes: Sequence[str]) -> str | None:
    if not self.positive:
      affirming = [name for name in classes if name_key(name) in _AFFIRMING]
      return affirming[0] if len(classes) == 2 and len(affirming) == 1 else None
    named = matching(self.positive, classes)
    if len(classes) != 2 or not named:
      raise GaitjaxError(
        f"data.positive is {self.positive!r}, and the column {self.target!r} has the classes "
        f"{', '.join(map(repr, classes))}. Name one of two, or leave it out to score each class."
      )
    return named[0]

  def may_have(self, classes: list[str]) -> bool:
    return len(classes) > 1


TASK = Classification()

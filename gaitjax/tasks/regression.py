"""What number does a column of the cohort's table hold for this walk?"""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import column
from gaitjax.data.io.cells import is_missing
from gaitjax.errors import GaitjaxError
from gaitjax.tasks.columns import ColumnTask
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.scoring import Scoring
from gaitjax.tasks.targets import Numbers, Targets

_MOST_STRATA = 4
_LEAST_PEOPLE_A_STRATUM = 20


class Regression(ColumnTask):
  name = setting = title = "regression"
  has_classes = False

  def grades(self, table: pd.DataFrame) -> np.ndarray:
    cells = self.cells(table)
    numbers = column.numbers(cells)
    is_text = np.isnan(numbers) & ~cells.map(is_missing).to_numpy(bool)
    if is_text.any():
      first = is_text.argmax()
      cell = cells.iloc[first]
      raise GaitjaxError(
        f"{table.walk.iloc[first]}: its {self.target} is {cell!r}. {column.way_to_a_number(cell)}, "
        "or set --config.task=classification."
      )
    return numbers

  def label(self, cohort: Cohort) -> tuple[Cohort, Labels]:
    numbers = self.grades(cohort.table)
    known = ~np.isnan(numbers)
    return self.only_labelled(cohort, known), Labels(self, (), numbers[known])

  def class_of_each(self, table: pd.DataFrame) -> pd.Series:
    return table.diagnosis

  def targets(self, classes: Sequence[str]) -> Targets:
    return Numbers()

  def scoring(self, classes: Sequence[str]) -> Scoring:
    from gaitjax.tasks.number_scoring import NumberScoring  # SciPy is slow to import.

    return NumberScoring(self, ())

  def as_groups(self, labels: pd.Series) -> tuple[pd.Series, str]:
    return labels > labels.median(), f"a {self.target} above the median"

  def strata(self, table: pd.DataFrame, of_walks: np.ndarray) -> np.ndarray:
    """Equal groups of people, from the lowest mean value to the highest."""
    people = table.group.to_numpy(str)
    means = pd.Series(of_walks).groupby(people).mean()
    count = np.clip(len(means) // _LEAST_PEOPLE_A_STRATUM, 1, _MOST_STRATA)
    stratum = (means.rank(method="first") - 1) * count // len(means)
    return stratum[people].to_numpy(int)

  def may_have(self, classes: list[str]) -> bool:
    return not classes


TASK = Regression()

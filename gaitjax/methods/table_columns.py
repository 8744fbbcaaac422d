"""Columns of the cohort's table that a method or its objective reads, as numbers or as words."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.data.io import column
from gaitjax.data.io.cells import is_missing, name_key
from gaitjax.errors import GaitjaxError

# A column with more different numbers than this is a measure, and no set of classes.
_MOST_NUMBERED_CLASSES = 5


def as_text(table: pd.DataFrame) -> pd.DataFrame:
  return table.astype(object).fillna("").map(lambda cell: str(cell).strip())


def has_words(name: str, cells: pd.Series) -> bool:
  """Raises for a column of numbers with a word in it, of which each number would be a class."""
  numbers = column.numbers(cells)
  words = [cell for cell in cells[np.isnan(numbers)] if not is_missing(cell)]
  is_a_measure = len(set(numbers[~np.isnan(numbers)])) > _MOST_NUMBERED_CLASSES
  strays = [word for word in words if is_a_measure or column.is_unclear(word)]
  if strays:
    raise GaitjaxError(
      f"The column {name} holds numbers, but one of its cells is {strays[0]!r}. "
      f"{column.way_to_a_number(strays[0])}."
    )
  return bool(words)


def for_an_objective(
  table: pd.DataFrame, headings: Sequence[str], is_training: np.ndarray, is_seen: np.ndarray
) -> dict[str, tuple[np.ndarray, np.ndarray]]:
  """Returns each column's value for each walk, and whether that is known.

  A number is a z-score, and a word its place in the alphabetical order of the words. Both go by the
  training people alone.

  Args:
    is_training: Marks the fold's training walks.
    is_seen: Marks its validation walks too. All others count as missing.
  """
  table = columns.with_persons_facts(table)
  by_heading = {}
  for heading in headings:
    all_cells = as_text(table[[columns.find(table, heading, "data.columns")]]).iloc[:, 0]
    cells = all_cells.where(is_seen, "")
    if has_words(heading, all_cells):
      words = cells.map(lambda cell: None if is_missing(cell) else name_key(cell))
      index = pd.Index(sorted(words[is_training].dropna().unique())).get_indexer(pd.Index(words))
      by_heading[heading] = (np.maximum(index, 0).astype(np.int32), index >= 0)
    else:
      z_scores = _z_scores(column.numbers(cells), table.group.to_numpy(str), is_training)
      by_heading[heading] = (np.nan_to_num(z_scores).astype(np.float32), ~np.isnan(z_scores))
  return by_heading


def _z_scores(numbers: np.ndarray, people: np.ndarray, is_training: np.ndarray) -> np.ndarray:
  """Each person counts once, however many walks they have."""
  counts = is_training & ~np.isnan(numbers)
  if not counts.any():
    return np.full(len(numbers), np.nan)
  _, person, walks = np.unique(people[counts], return_inverse=True, return_counts=True)
  weights = 1 / walks[person]
  mean = np.average(numbers[counts], weights=weights)
  spread = np.sqrt(np.average((numbers[counts] - mean) ** 2, weights=weights))
  return np.asarray((numbers - mean) / (spread if spread > 1e-9 * abs(mean) else 1))

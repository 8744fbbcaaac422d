"""The columns of a cohort's table that travel to every output: `lab`, and those of the user's."""

import difflib
import re
from collections.abc import Iterable

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import headings, labels
from gaitjax.data.io import cells
from gaitjax.data.sensors.force import gait
from gaitjax.errors import GaitjaxError

LAB = "lab"
STANDARD = ("walk", *headings.TEXT_COLUMNS, *headings.NUMBER_COLUMNS, "group")
# What gaitjax's own tables call a column. A user's column of such a name gets a prefix.
_TAKEN = {
  *STANDARD,
  *gait.LABELS,
  *("fold", "role", "repeat", "start_s", "label", "predicted", "reliable", "cause", "warnings"),
  *("folds", "folds_agreeing", "episodes", "frozen_share", "still_share", "question"),
  *("reference_people", "reference_share_below", "error", "notice"),
  *("duration_s", "scored_s", "frozen_s", "labelled_share"),
}
_PREFIX = "cohort_"
# A database's export states these on a person's first row alone.
_OF_A_PERSON = ["gender", "age", "height_m", "weight_kg"]


def named(row: Iterable[tuple[str, str]]) -> dict[str, str]:
  """Returns a row's unknown cells under names that clash with no other; an empty one stays so."""
  cell_of_name: dict[str, str] = {}
  for name, cell in row:
    if cells.name_key(name) == LAB and LAB not in cell_of_name:
      name = LAB
    while name in _TAKEN or name in cell_of_name or re.match(r"p_", name):
      name = _PREFIX + name
    cell_of_name[name] = cell
  return cell_of_name


def carried(table: pd.DataFrame) -> list[str]:
  return [name for name in table.columns if name not in STANDARD]


def _filled_column(table: pd.DataFrame, heading: str) -> str | None:
  names = carried(table)
  alike = cells.matching(heading, names) or cells.matching(_PREFIX + heading, names)
  if len(alike) > 1:
    raise GaitjaxError(
      f"{heading!r} may be the column {' or '.join(map(repr, alike))}. Spell it as its heading is."
    )
  exact = [heading] if heading in STANDARD and heading != "group" else []
  for name in (*exact, *alike, headings.standard_name(heading)):
    if name in table.columns and table[name].notna().any():
      return str(name)
  return None


def has_values(table: pd.DataFrame, heading: str) -> bool:
  return bool(_filled_column(table, heading))


def find(table: pd.DataFrame, heading: str, setting: str = "data.target") -> str:
  """Returns the name that the table has for a column of the user's `recordings.csv`."""
  found = _filled_column(table, heading)
  if found:
    return found
  others = table.columns.difference(["walk", "file", "subject", "group"], sort=False)
  filled = [name for name in others if table[name].notna().any()]
  stem = cells.name_key(re.split(r"[(\[]", heading)[0])
  near = [name for name in filled if stem and cells.name_key(name).startswith(stem)]
  near = near or difflib.get_close_matches(heading, filled)
  guess = f" Did you mean {' or '.join(map(repr, near))}?" if near else ""
  raise GaitjaxError(
    f"{setting} is {heading!r}, but the cohort's table has no values in such a column.{guess} "
    f"Choose from: {', '.join(filled)}."
  )


def with_persons_facts(table: pd.DataFrame) -> pd.DataFrame:
  """Fills a subject's empty cells of sex, age and size from their first row that has them."""
  known = table[_OF_A_PERSON].mask(table[_OF_A_PERSON] == "")
  firsts = known.groupby(table.subject).transform("first")
  return table.assign(**known.fillna(firsts).fillna(table[_OF_A_PERSON]))


def for_a_method(table: pd.DataFrame, further: Iterable[str] = ()) -> pd.DataFrame:
  """Returns the `BODY_COLUMNS`, and any further ones under the names that they are asked by."""
  table = with_persons_facts(table)
  body = table[list(labels.BODY_COLUMNS)].copy()
  for heading in set(further) - set(body):
    name = _filled_column(table, heading)
    body[heading] = table[name] if name else None
  return body


def for_scoring(table: pd.DataFrame) -> pd.DataFrame:
  """Returns all that the scores and the output tables need of a cohort's table."""
  return table[["walk", "subject", "group", "diagnosis", "study", "speed_mps", *carried(table)]]


def labs(table: pd.DataFrame) -> list[str]:
  return sorted(table[LAB].dropna().unique()) if LAB in table else []


def lab_of_each(table: pd.DataFrame) -> np.ndarray:
  """Walks with no lab count as one lab, whose name is empty."""
  return table[LAB].fillna("").to_numpy(str) if LAB in table else np.full(len(table), "")


def site_of_each(table: pd.DataFrame) -> np.ndarray:
  """Numbers each walk's site: its lab and its study, as far as the table states them."""
  stated = table.reindex(columns=[LAB, "study"]).astype(object).fillna("").astype(str)
  return np.asarray(stated.groupby([LAB, "study"]).ngroup())

"""Who took part (a paper's Table 1), and how each class walks."""

from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.cohorts.labels import SEX_CODES
from gaitjax.data.sensors.force import gait
from gaitjax.report.tables import Table

_COUNTED = {"gender": "Sex", "hoehn_yahr": "Hoehn and Yahr stage", "study": "Study", "lab": "Lab"}
_MEASURES = {
  "age": ("Age (years)", 1),
  "height_m": ("Height (m)", 2),
  "weight_kg": ("Weight (kg)", 1),
  "speed_mps": ("Walking speed (m/s)", 2),
  "updrs": ("UPDRS total", 1),
  "tug_s": ("Timed Up and Go (s)", 1),
}
_MOST_VALUES = 30


def of(rows: pd.DataFrame, metrics: dict[str, Any]) -> list[Table]:
  """Takes the rows of `predictions.csv`, as text, with each walk's facts."""
  walks = rows.drop_duplicates("walk")
  walks = walks.mask(walks == "")
  groups = {}
  if "start_s" not in rows:  # Where each window has a label, people have none.
    by_class = dict(list(walks.groupby("label" if metrics["classes"] else "diagnosis")))
    groups = {name: by_class[name] for name in metrics["classes"] or by_class if name in by_class}
  return [_cohort(groups | {"All": walks}), _gait(groups or {"All": walks})]


def value_name(title: str, value: Any) -> str:
  if title == _COUNTED["gender"] and value in SEX_CODES:
    return f"code {value}"
  return str(value).removesuffix(".0")


def _cohort(groups: dict[str, pd.DataFrame]) -> Table:
  people = [walks.groupby("group").first() for walks in groups.values()]
  everyone = people[-1]
  lines: list[list[Any]] = [
    ["People", *map(len, people)],
    ["Subject IDs", *(walks.subject.nunique() for walks in groups.values())],
    ["Recordings", *map(len, groups.values())],
  ]
  for column, title in _COUNTED.items():
    values = sorted(groups["All"][column].dropna().unique()) if column in everyone else []
    if not 0 < len(values) <= _MOST_VALUES:
      continue
    for value in values:
      counts = (_count(group[column] == value) for group in people)
      lines.append([f"{title}: {value_name(title, value)}, n (%)", *counts])
    if everyone[column].isna().any():
      lines.append(
        [f"{title}: not stated, n (%)", *(_count(group[column].isna()) for group in people)]
      )
  for column, (title, digits) in _MEASURES.items():
    if everyone[column].notna().any():
      lines.append([f"{title}, mean (SD)", *(_mean(group[column], digits) for group in people)])
  note = "Each person counts once in a column, with the first value that their recordings state."
  if sum(map(len, people[:-1])) > len(everyone):
    note += " A person with recordings in two classes stands in both."
  return Table("cohort", "The cohort (Table 1)", note, ["Characteristic", *groups], lines)


def _count(is_counted: pd.Series) -> str:
  return f"{is_counted.sum()} ({is_counted.mean():.0%})"


def _mean(cells: pd.Series, digits: int) -> str:
  known = pd.to_numeric(cells, errors="coerce").dropna()
  if known.empty:
    return "not stated"
  spread = f" ({known.std():.{digits}f})" if len(known) > 1 else ""
  missing = f", {len(cells) - len(known)} missing" if len(known) < len(cells) else ""
  return f"{known.mean():.{digits}f}{spread}{missing}"


def _gait(groups: dict[str, pd.DataFrame]) -> Table:
  first, *others = groups
  names = [name for name in gait.LABELS if name in groups[first]]
  lines = []
  for name in (name for name in names if not name.startswith(("left_", "right_"))):
    label, unit = gait.LABELS[name]
    values = [walks[name].astype(float).groupby(walks.group).mean() for walks in groups.values()]
    means = (_mean(of_people, 3 if unit in ("s", "") else 1) for of_people in values)
    differences = (_standardised_difference(values[0], of_people) for of_people in values[1:])
    lines.append([f"{label} ({unit})" if unit else label, *means, *differences])
  header = ["Measure, mean (SD)", *groups, *(f"SMD, {name} minus {first}" for name in others)]
  note = (
    "Each person counts once in a class, with the mean of their recordings. SMD is the difference "
    "of the means over the root of the mean of the two variances."
  )
  return Table("gait", "Gait measures by class", note, header, lines)


def _standardised_difference(first: pd.Series, other: pd.Series) -> str:
  spread = np.sqrt((first.var() + other.var()) / 2)
  return f"{(other.mean() - first.mean()) / spread:.2f}" if spread > 0 else "n/a"

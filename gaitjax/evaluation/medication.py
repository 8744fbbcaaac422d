"""A study's usual question: is a patient frozen for longer off medication than on it?"""

from typing import Any

import numpy as np
import pandas as pd

from gaitjax.evaluation import intervals


def is_off(table: pd.DataFrame) -> np.ndarray:
  """Reads a column `medication`, if there is one: 1 for `off`, 0 for `on`, and else NaN."""
  names = table.columns[table.columns.str.lower() == "medication"]
  if names.empty:
    return np.full(len(table), np.nan)
  states = table[names[0]].map(lambda cell: {"on": 0, "off": 1}.get(str(cell).strip().lower()))
  return states.to_numpy(float)


def shares(
  person: np.ndarray, off: np.ndarray, frozen_s: np.ndarray, duration_s: np.ndarray
) -> pd.DataFrame:
  """Takes trials. Returns each person's share of time frozen `off` and `on`, or NaN."""
  seconds = pd.DataFrame({"frozen_s": frozen_s, "duration_s": duration_s})
  by_state = {}
  for state, value in (("off", 1), ("on", 0)):
    sums = seconds[off == value].groupby(person[off == value]).sum()
    by_state[state] = sums.frozen_s / sums.duration_s
  return pd.DataFrame(by_state, index=np.unique(person))


def paired_test(by_person: pd.DataFrame) -> dict[str, Any]:
  """Student's paired test of off minus on, among the `people` who have both.

  It is about these patients and not about a method, so it makes no allowance for the training.
  """
  changes = (by_person.off - by_person.on).dropna().to_numpy(float)
  if len(changes) < 2:
    mean = float(changes[0]) if len(changes) else None
    return {"people": len(changes), "change": mean, "ci": None, "p": None}
  counts = intervals.counts(len(changes))
  test = intervals.of_differences({"change": counts @ changes / counts.sum(axis=1)}, allowance=1.0)
  return {
    "people": len(changes),
    "change": test["change"],
    "ci": test["ci"]["change"],
    "p": test["p"]["change"],
  }

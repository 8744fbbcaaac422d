"""Each patient's time frozen off and on medication, from a run or from many predictions."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.sensors.recording import SYNTHETIC_NOTE
from gaitjax.evaluation import intervals, medication
from gaitjax.report import wording
from gaitjax.report.tables import Table


def of_run(metrics: Mapping[str, Any]) -> Table:
  patients = pd.DataFrame(metrics.get("patients", {})).T
  by_source = {}
  for source, prefix in (("the detector", ""), ("the labels", "labelled_")):
    names = {f"{prefix}{state}_share": state for state in ("off", "on")}
    if names.keys() <= set(patients):
      by_source[source] = patients[list(names)].rename(columns=names).astype(float)
  return _table(by_source)


def of_predictions(results: Sequence[Any]) -> Table:
  """It goes by the columns `subject` and `medication` of the folder's `recordings.csv`."""
  scored = [result for result in results if "frozen_share" in result and "columns" in result]
  columns = pd.DataFrame([result["columns"] for result in scored])
  if "subject" not in columns:
    return _table({})
  off = np.where(columns.subject.notna(), medication.is_off(columns), np.nan)
  is_reliable = np.array([result["reliable"] for result in scored])
  scored_s = np.array([result["scored_s"] for result in scored])
  frozen_s = np.array([result["frozen_share"] for result in scored]) * scored_s
  people = columns.subject.to_numpy(str)
  shares = medication.shares(people, np.where(is_reliable, off, np.nan), frozen_s, scored_s)
  doubted = int((~is_reliable & ~np.isnan(off)).sum())
  cautions = (
    [f"Recordings that are left out, as they are not reliable: {doubted}."] if doubted else []
  )
  if any(SYNTHETIC_NOTE in result["warnings"] for result in scored):
    cautions.append(wording.SYNTHETIC)
  return _table({"the detector": shares}, cautions)


def _table(by_source: Mapping[str, pd.DataFrame], cautions: Sequence[str] = ()) -> Table:
  """It has no rows unless someone has both states."""
  header = ["Person"]
  cells = []
  sentences = []
  for source, shares in by_source.items():
    header += [f"Off, by {source}", f"On, by {source}"]
    cells.append(shares.dropna(how="all").map(_percent))
    test = medication.paired_test(shares)
    if test["people"]:
      sentences.append(f"By {source}, {_in_words(test)}.")
  rows = pd.concat(cells, axis=1).reset_index().to_numpy().tolist() if sentences else []
  title = "Percent time frozen, off and on medication"
  return Table("medication", title, " ".join(sentences), header, rows, list(cautions))


def _percent(share: float) -> str:
  return "n/a" if np.isnan(share) else f"{share:.1%}"


def _in_words(test: Mapping[str, Any]) -> str:
  text = (
    f"off minus on is {100 * test['change']:+.1f} percentage points, as the mean of the people who "
    f"have both (n = {test['people']}"
  )
  if test["people"] < intervals.LEAST_PEOPLE:
    return f"{text}; a test needs {intervals.LEAST_PEOPLE})"
  if test["ci"]:
    text += "; 95% interval {:+.1f} to {:+.1f}".format(*(100 * bound for bound in test["ci"]))
  return f"{text}; paired t-test, p {wording.p_in_words(test['p'])})"

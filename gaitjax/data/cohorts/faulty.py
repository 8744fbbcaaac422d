"""Leaves out the recordings of broken equipment, or a model would learn who had which insole."""

from collections.abc import Collection

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import audit
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.sensors.doubts import OF_THE_EQUIPMENT

FAULTS = "a dead, stuck or saturated sensor, or wrong columns"


def marked(cohort: Cohort, keep: Collection[str] = ()) -> np.ndarray:
  """Marks the walks to leave out. `keep` names walks or subjects that stay in any case."""
  is_faulty = [
    any(doubt.kind in OF_THE_EQUIPMENT for doubt in recording.faults)
    for recording in cohort.recordings
  ]
  is_named = cohort.table.walk.isin(keep) | cohort.table.subject.isin(keep)
  return np.array(is_faulty, bool) & ~is_named.to_numpy()


def without(cohort: Cohort, classes: pd.Series, keep: Collection[str] = ()) -> Cohort:
  """`classes` has the name of each walk's class, by which those that are left out are counted."""
  is_faulty = marked(cohort, keep)
  if not is_faulty.any():
    return cohort
  by_class = pd.Series(is_faulty).groupby(classes.fillna("no label").to_numpy(str))
  counts = ", ".join(f"{walks.sum()} of {len(walks)} ({name})" for name, walks in by_class)
  return cohort.where(
    ~is_faulty,
    f"Left out, having {FAULTS}: recordings by class, {counts}.",
    f"Those are {audit.some_of(cohort.table.walk[is_faulty])}; data.keep overrules.",
  )

"""Whether the lab or the study gives the label away. A model can then score by recognising it."""

import numpy as np
import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.tasks.labels import Labels

_NAMED_FROM_AUC = 0.65


def lab_auc(labs: pd.Series, labels: np.ndarray) -> float:
  """Scores each unit by its lab's share of a class. Returns the mean AUC over the classes."""
  aucs = []
  for value in np.unique(labels):
    member = pd.Series(labels == value)
    ranks = member.groupby(labs.to_numpy()).transform("mean").rank()
    members = member.sum()
    others = (~member).sum()
    aucs.append((ranks[member].mean() - (members + 1) / 2) / others if others else 0.5)
  return float(np.mean(aucs))


def findings(cohort: Cohort, labels: Labels) -> list[str]:
  return [*_of_site(columns.LAB, cohort, labels), *_of_site("study", cohort, labels)]


def _of_site(site: str, cohort: Cohort, labels: Labels) -> list[str]:
  """Goes by subject, or by window where windows have the labels."""
  if site not in cohort.table or cohort.table[site].nunique() < 2:
    return []
  counts = [
    1 if labels.task.by_walk else len(recording.segments) for recording in cohort.recordings
  ]
  walk = np.repeat(np.arange(len(counts)), counts)
  units = cohort.table[["subject", site]].iloc[walk].assign(label=labels.of_examples(walk))
  units["label"], what = labels.task.as_groups(units.label)
  units = (units.drop_duplicates() if labels.task.by_walk else units).dropna()
  auc = lab_auc(units[site], units.label.to_numpy())
  if auc < _NAMED_FROM_AUC:
    return []
  return [
    f"The {site} alone predicts {what} with an AUC of {auc:.3f}, so a model can score by "
    f"recognising the {site}. Go by the scores within sites, or set protocol.name={site}."
  ]

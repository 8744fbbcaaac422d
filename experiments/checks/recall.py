"""How much of tDCS's frozen time two detectors find, and for whom.

Run `python -m experiments.checks.recall RUN BASELINE TDCS`. BASELINE is a model on RUN's folds.
Each trial is scored whole by the fold that tested it, against the set's own table of events.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments import records
from experiments.checks import unseen
from gaitjax.data.cohorts.cohort import Cohort, read_cohort
from gaitjax.data.io import sources
from gaitjax.evaluation import intervals, protocols
from gaitjax.prediction.assessment import assess
from gaitjax.prediction.scorer import Scorer
from gaitjax.training import devices

_LENGTHS_S = {"under 2 s": 2, "2 to 5 s": 5, "5 to 15 s": 15, "15 s or more": np.inf}


def _events(path: Path) -> pd.DataFrame:
  folder = sources.open_folder(path)
  with folder.files[folder.named("events.csv")[0]].open() as file:
    events = pd.read_csv(file, dtype={"Id": str}).dropna(subset="Type")
  events["labelled_s"] = events.Completion - events.Init
  edges_s = [0, *_LENGTHS_S.values()]
  events["length"] = pd.cut(events.labelled_s, edges_s, right=False, labels=list(_LENGTHS_S))
  events["kind"] = events.Kinetic.map({1: "trembling", 0: "akinetic"})
  return events


def _scored(
  cohort: Cohort, scorers: list[Scorer], events: pd.DataFrame
) -> tuple[pd.DataFrame, pd.Series]:
  """Returns the events with their `shared_s`, and each person's seconds that are called frozen."""
  tables = []
  called_s = []
  for walk, recording, scorer in zip(cohort.table.walk, cohort.recordings, scorers, strict=True):
    episodes = assess(scorer, recording, cohort.table[:1]).findings()["episodes"]
    spans_s = np.reshape([list(episode.values()) for episode in episodes], (-1, 2))
    its = events[events.Id == walk]
    inside_s = spans_s.clip(
      its.Init.to_numpy()[:, None, None], its.Completion.to_numpy()[:, None, None]
    )
    tables.append(its.assign(shared_s=np.diff(inside_s).sum(axis=(1, 2))))
    called_s.append(np.diff(spans_s).sum())
  found = pd.concat(tables).merge(cohort.table[["walk", "group"]], left_on="Id", right_on="walk")
  return found, pd.Series(called_s).groupby(cohort.table.group).sum()


def _resampled(found: pd.DataFrame, called_s: pd.Series) -> dict[str, np.ndarray]:
  counts = intervals.counts(len(called_s))

  def by_person(events: pd.DataFrame) -> np.ndarray:
    sums = events.groupby("group")[["shared_s", "labelled_s"]].sum()
    return np.asarray(sums.reindex(called_s.index, fill_value=0).T)

  def recall(events: pd.DataFrame) -> np.ndarray:
    shared_s, labelled_s = by_person(events)
    return np.asarray(counts @ shared_s / (counts @ labelled_s))

  shared_s, labelled_s = by_person(found)
  freezes = labelled_s > 0
  both_s = labelled_s + called_s.to_numpy()
  # `intervals` knows a share by its name, in lower case.
  with np.errstate(invalid="ignore"):
    scores = {
      "f1 by sample": 2 * counts @ shared_s / (counts @ both_s),
      "mean of each freezing patient's own f1": counts @ np.nan_to_num(2 * shared_s / both_s),
      "precision": counts @ shared_s / (counts @ called_s),
      "recall": recall(found),
      "mean of each freezing patient's own recall": counts @ np.nan_to_num(shared_s / labelled_s),
    }
    for name in (name for name in scores if name.startswith("mean")):
      scores[name] /= counts @ freezes
    for column in ("length", "kind"):
      groups = found.groupby(column, observed=True)
      scores |= {f"recall, {name}": recall(events) for name, events in groups}
  return scores


def main(run: str, baseline: str, path: str) -> None:
  devices.configure()
  cohort = read_cohort(Path(path))
  folds = unseen.folds_by_name(Path(run))[cohort.table.walk]
  events = _events(Path(path))
  scores = []
  for model in (run, baseline):
    by_fold = unseen.one_model_each(Scorer.load(Path(model)))
    scores.append(_resampled(*_scored(cohort, [by_fold[fold] for fold in folds], events)))
  ours, theirs = scores
  allowance = protocols.allowance(protocols.Protocol(), len(set(folds)))
  gaps = {name: ours[name] - theirs[name] for name in ours}
  entry: dict[str, Any] = {
    "detector": intervals.of(ours, allowance),
    "baseline": intervals.of(theirs, allowance),
    "difference": intervals.of_differences(gaps, allowance),
  }
  records.keep("recall", "tDCS", entry)


if __name__ == "__main__":
  main(*sys.argv[1:])

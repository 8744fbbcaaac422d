"""What freezing models find in people who do not freeze: `python -m experiments.checks.healthy`.

Give it the healthy walkers' zip, and then finished runs. Each trial is scored whole, by `predict`.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gaitjax
from experiments import record, records
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.evaluation import intervals
from gaitjax.training import devices


def summary(results: list[Any], trials: pd.DataFrame) -> dict[str, Any]:
  """Shares are of the trials that got an answer, with intervals over people."""
  answered = np.array(["error" not in result for result in results])
  scored = [result for result in results if "error" not in result]
  person, people = pd.factorize(trials.subject)
  weights = intervals.counts(len(people))[:, person[answered]]
  durations_s = trials.duration_s.to_numpy()[answered]
  frozen_s = np.array(
    [
      sum(episode["end_s"] - episode["start_s"] for episode in result["episodes"])
      for result in scored
    ]
  )
  shares = {
    "time_share": weights @ frozen_s / (weights @ durations_s),
    "trial_share": weights @ (frozen_s > 0) / weights.sum(axis=1),
  }
  counts = {"trials": len(scored), "reliable": sum(result["reliable"] for result in scored)}
  return intervals.of(shares, allowance=1.0) | counts


def main(path: str, *runs: str) -> None:
  devices.configure()
  cohort = read_cohort(Path(path))
  trials = cohort.table.assign(duration_s=cohort.durations_s)
  for run in map(Path, runs):
    results = list(gaitjax.Predictor(run).predict_all([path]))
    walks = [Path(result["file"]).stem for result in results]
    entry = summary(results, trials.set_index("walk").loc[walks])
    command = f"python -m experiments.checks.healthy {Path(path).name} RUN"
    (flags,) = record.entries([run])
    records.update(records.FOLDER / "healthy.json", flags, entry | {"command": command})


if __name__ == "__main__":
  main(*sys.argv[1:])

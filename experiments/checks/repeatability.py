"""Each measure's noise within one visit: `python -m experiments.checks.repeatability RUN ZIP`.

It takes walks 01 and 02 of study Ga for a repeat, which the set does not state. The score is that
of the run's test folds.
"""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import records
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.evaluation import intervals
from gaitjax.evaluation.episodes import icc


def agreement(first: np.ndarray, second: np.ndarray) -> dict[str, object]:
  """The smallest detectable change is 1.96 times the root mean square difference.

  That is 1.96 x sqrt(2) x the standard error of measurement, with any bias between the walks in it.
  """
  counts = intervals.counts(len(first))
  change = 1.96 * np.sqrt(counts @ (first - second) ** 2 / counts.sum(axis=1))
  figures = intervals.of({"icc": icc(first, second, counts), "detectable_change": change}, 1.0)
  return figures | {"pairs": len(first), "mean": float(np.mean([first, second]))}


def main(run: str, path: str) -> None:
  cohort = read_cohort(Path(path))
  walks = pd.DataFrame(map(cohort.sensor.parameters, cohort.recordings), cohort.table.walk)
  tested = pd.read_csv(Path(run, "predictions.csv")).set_index("walk")
  walks = walks.join(tested.p_parkinson, how="inner")
  first, second = (
    walks.filter(regex=f"^Ga.*_{number}$", axis=0).rename(lambda walk: walk[:-3])
    for number in ("01", "02")
  )
  both = first.index.intersection(second.index)
  for name in walks:
    figures = agreement(first[name][both].to_numpy(), second[name][both].to_numpy())
    records.keep("repeatability", str(name), figures)
    print(name, {key: value for key, value in figures.items() if key != "ci"})
  by_subject = walks.stride_variability_percent.groupby([tested.label, tested.subject]).mean()
  controls = by_subject["control"].to_numpy()
  patients = by_subject["parkinson"].to_numpy()
  summary = {"controls": np.median(controls), "patients": np.median(patients)}
  summary["auc"] = (patients[:, None] > controls).mean()
  records.keep("variability", "by subject", summary)
  print(summary)


if __name__ == "__main__":
  main(*sys.argv[1:])

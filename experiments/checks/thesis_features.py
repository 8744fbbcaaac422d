"""The features of Balaji 2021, summed up: `python -m experiments.checks.thesis_features ZIP`."""

import sys
from typing import Any

import numpy as np
import pandas as pd

from experiments import records
from experiments.checks.thesis_claims import first_walks
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS, SENSORS
from gaitjax.inputs.features import kinematic, sensor_means


def _by_group(table: pd.DataFrame, groups: Any) -> dict[str, Any]:
  return {
    str(name): {"count": len(group), "mean": group.mean().to_dict(), "sd": group.std().to_dict()}
    for name, group in table.groupby(np.asarray(groups))
  }


def main(path: str) -> None:
  cohort, labels = first_walks(path)
  means = pd.DataFrame(map(sensor_means.extract, cohort.recordings), columns=FORCE_CHANNELS)
  by_diagnosis = _by_group(means[list(SENSORS)], cohort.table.diagnosis)
  records.keep("thesis_features", "sensor means", {"groups": by_diagnosis})
  timings = np.array([kinematic.extract(recording) for recording in cohort.recordings])
  gait = pd.DataFrame(timings, columns=kinematic.NAMES[: timings.shape[1]])
  gait["speed_mps"] = cohort.table.speed_mps  # A walk without one counts in the timings alone.
  for name in ("step", "stride"):
    gait[f"{name}_length_m"] = gait.speed_mps * gait[f"{name}_s"]
  by_stage = _by_group(gait, np.array(labels.classes)[labels.of_walks])
  records.keep("thesis_features", "gait", {"groups": by_stage, "pearson": gait.corr().to_dict()})


if __name__ == "__main__":
  main(*sys.argv[1:])

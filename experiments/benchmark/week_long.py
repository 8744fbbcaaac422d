"""Scores long synthetic waist recordings: `python -m experiments.benchmark.week_long [HOURS...]`.

It runs on Linux, and a week's file takes 3.5 GB in the temporary folder.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pyarrow as pa
from pyarrow import csv

from experiments import records
from gaitjax.data.cohorts.cohort import synthetic_cohort

_NAMES = ("time_s", "acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z")
_REPEATED_S = 360


def write(path: Path, hours: float) -> None:
  """Six minutes of walking, resting and freezing, again and again, at 100 Hz."""
  values = synthetic_cohort(2, _REPEATED_S, "inertial").recordings[-1].values[:, :6]
  columns = list(values.astype(float).round(4).T)
  with path.open("wb") as file:
    for number in range(round(hours * 3600 / _REPEATED_S)):
      time_s = (number * len(values) + np.arange(len(values))) / 100
      options = csv.WriteOptions(include_header=not number)
      csv.write_csv(pa.table([time_s, *columns], _NAMES), file, options)


def _measure(path: Path) -> dict[str, float]:
  began = time.monotonic()
  command = [sys.executable, "-m", "gaitjax", "predict", "pretrained", str(path), "--json"]
  with subprocess.Popen([*command, f"--report={path.parent}"], stdout=subprocess.PIPE) as process:
    assert process.stdout
    result = json.loads(process.stdout.read())
    usage = os.wait4(process.pid, 0)[2]
  return {
    "seconds": round(time.monotonic() - began),
    "peak_memory_mb": usage.ru_maxrss // 2**10,
    "file_mb": path.stat().st_size // 2**20,
    "frozen_share": result["frozen_share"],
  }


def main(*hours: str) -> None:
  for length in hours or ("1", "10", "168"):
    with tempfile.TemporaryDirectory() as folder:
      path = Path(folder, "waist.csv")
      write(path, float(length))
      result = _measure(path)
    records.keep("week_long", length, result)
    print(length, result, flush=True)


if __name__ == "__main__":
  main(*sys.argv[1:])

"""Scores a synthetic day: `python -m experiments.benchmark.day_long RUN`, on Linux."""

import io
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from experiments import records
from gaitjax.cohorts.cohort import synthetic_cohort
from gaitjax.inference.scorer import Scorer
from gaitjax.stored import run_folder

_HOURS = 24
_FORMS = {
  "force": ("", 18, "%.2f"),
  "inertial": ("time_s\tacc_x\tacc_y\tacc_z\tgyr_x\tgyr_y\tgyr_z\n", 6, "%.4f"),
}


def main() -> None:
  run = Path(sys.argv[1])
  text = io.StringIO()
  kind = Scorer.load(run).sensor.name
  header, columns, digits = _FORMS[kind]
  np.savetxt(text, synthetic_cohort(2, 360, kind).recordings[-1].values[:, :columns], digits, "\t")
  rows = text.getvalue().splitlines()
  with tempfile.TemporaryDirectory() as folder:
    path = Path(folder, "day.txt")
    with path.open("w") as file:
      file.write(header)
      file.writelines(f"{n / 100:.2f}\t{rows[n % len(rows)]}\n" for n in range(_HOURS * 360_000))
    began = time.monotonic()
    subprocess.run(
      [sys.executable, "-m", "gaitjax", "predict", run, path, "--report", folder],
      check=True,
      stdout=subprocess.DEVNULL,
    )
    result = {
      "seconds": round(time.monotonic() - began),
      "peak_memory_mb": resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss // 2**10,
      "file_mb": path.stat().st_size // 2**20,
    }
  records.update(records.FOLDER / "day_long.json", run_folder.read_config(run)["name"], result)
  print(result)


if __name__ == "__main__":
  main()

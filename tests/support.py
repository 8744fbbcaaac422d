"""Cohorts on disk, and the command line in a process of its own."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from gaitjax.data import sensors
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.sensors.kind import Hints, Request

ROOT = Path(__file__).parent.parent
SMALL = "lpgnet:demo"
# The small models beside `stride` take half of its training.
MAIN_MODEL_ALONE = {"stride.second_opinions": False, "stride.short_walks": False}
HEADER = ["time", *(f"{side}{n}" for side in "LR" for n in range(1, 9)), "L_total", "R_total"]

# Collecting garbage, during the imports and at the exit, is a quarter of a short process.
COLLECT_SELDOM = "import atexit, gc; gc.set_threshold(50_000); atexit.register(gc.freeze)"
_LAUNCH = f"{COLLECT_SELDOM}; import runpy; runpy.run_path('launch.py', run_name='__main__')"

FORCE, INERTIAL = map(sensors.named, sensors.KINDS)


def read_force(source, rate_hz=None):
  return FORCE.read(Request(source, hints=Hints(rate_hz)))


def skip_rendering(patch):
  """Turning figures into pixels is a third of a small run."""
  patch.setattr("gaitjax.data.sensors.drawing.png", lambda figure: b"")


def small(path):
  return {"data.path": str(path), "protocol.folds": 3, "train.epochs": 6, "walk_train.epochs": 4}


def as_flags(settings):
  return [f"--config.{key}={value}" for key, value in settings.items()]


def flags(path, workdir, **more):
  return [f"--config={SMALL}", f"--workdir={workdir}", *as_flags(small(path) | more)]


def cells(values, rate_hz=100):
  """Returns a recording as rows of text, with its time column."""
  table = np.c_[np.arange(len(values)) / rate_hz, values]
  return [[f"{row[0]:.4f}", *(f"{x:.2f}" for x in row[1:])] for row in table.tolist()]


def text(rows, separator="\t", end="\n"):
  return "".join(separator.join(row) + end for row in rows)


def write_walk(path, values):
  path.write_text(text(cells(values)))
  return path


def write_cohort(folder, people=14, walk_s=20):
  cohort = synthetic_cohort(people, walk_s)
  table = cohort.table.drop(columns=["walk", "group"])
  table["file"] = [f"visit {index}.csv" for index in range(len(table))]
  for name, recording in zip(table.file, cohort.recordings, strict=True):
    write_walk(folder / name, recording.values)
  table.to_csv(folder / "recordings.csv", index=False)
  return folder


def start(*arguments, program=("-c", _LAUNCH), **environment):
  return subprocess.Popen(
    [sys.executable, *program, *map(str, arguments)],
    cwd=ROOT,
    env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"} | environment,
    stdout=subprocess.PIPE,
    stderr=subprocess.STDOUT,
    text=True,
  )


def finish(process):
  try:
    output = process.communicate(timeout=400)[0]
  finally:
    process.kill()
  assert process.returncode == 0, output
  return output


def snapshot(folder):
  return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def write_waist_cohort(folder, cohort, change=lambda name, table: table):
  header = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z", "freeze"]
  folder.mkdir()
  for recording in cohort.recordings:
    table = change(recording.name, pd.DataFrame(recording.values, columns=header))
    table.to_csv(folder / f"{recording.name}.csv", index=False, float_format="%.4f")
  listed = cohort.table[["subject", "freezer"]].assign(file=cohort.table.walk + ".csv", rate_hz=100)
  listed.to_csv(folder / "recordings.csv", index=False)
  return folder


def exhaustive(*cases):
  """Marks further cases of a test, which `make test` leaves out. A tuple is one case's values."""
  as_tuples = (case if isinstance(case, tuple) else (case,) for case in cases)
  return [pytest.param(*values, marks=pytest.mark.exhaustive) for values in as_tuples]

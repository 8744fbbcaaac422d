"""Our strides beside those of Moticon's reports and of Hausdorff et al.'s stride series.

Run `python -m experiments.checks.agreement FOLDER`, where the folder holds both zips.
"""

import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import records
from gaitjax.data.cohorts import listing
from gaitjax.data.io import sources
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.force.kind import KIND as FORCE
from gaitjax.data.sensors.recording import Recording

SECOND_COHORT = "gait-in-neurodegenerative-disease-database-1.0.0"
# The set's own description says that their right foot is bad.
_LEFT_OUT = ("als5", "park14", "hunt20")
# A recording's name, our median stride and stance, and the other's.
Pair = tuple[str, list[float], list[float]]


def _ours(recording: Recording, from_s: float = 0) -> list[float]:
  strides = gait.strides_of(recording)
  strides = strides.where(recording.clock_s(strides.strike) >= from_s)
  ends = (strides.next_strike, strides.toe_off)
  return [float(np.median(end - strides.strike)) / recording.rate_hz for end in ends]


def with_stride_series(path: Path) -> Iterator[Pair]:
  """The series leave out the first 20 s, and keep the turns."""
  folder = sources.open_folder(path)
  for entry in listing.list_recordings(folder).entries:
    if entry.walk not in _LEFT_OUT:
      with folder.files[folder.named(f"{entry.walk}.ts")[0]].open() as file:
        series = np.loadtxt(file)
      theirs = [float(np.median(series[:, at : at + 2])) for at in (1, 7)]
      yield entry.walk, _ours(FORCE.read(entry.request()), 20), theirs


def with_moticon(path: Path) -> Iterator[Pair]:
  folder = sources.open_folder(path)
  for entry in listing.list_for_prediction(path).entries:
    day, _, time = entry.walk.partition("_")
    for key in folder.named(f"gait_report_{day}_{time[:2]}_{time[2:4]}_{time[4:]}.xlsx"):
      with folder.files[key].open() as file:
        sheets = pd.read_excel(file, ["Left Steps", "Right Steps"], usecols=[1, 2])
      steps = [sheet.to_numpy(float) for sheet in sheets.values()]
      strides = [np.diff(foot[:, 0]) for foot in steps]
      stances = [foot[:, 1] - foot[:, 0] for foot in steps]
      theirs = [float(np.median(np.concatenate(times_s))) for times_s in (strides, stances)]
      yield entry.walk, _ours(FORCE.read(entry.request())), theirs


def main(folder: str) -> None:
  for name, pairs in {
    "Moticon's reports": with_moticon(Path(folder, "force-device-exports.zip")),
    "Hausdorff et al.'s series": with_stride_series(Path(folder, f"{SECOND_COHORT}.zip")),
  }.items():
    walks, ours, theirs = zip(*pairs, strict=True)
    records.keep("agreement", name, {"walks": walks, "ours": ours, "theirs": theirs})


if __name__ == "__main__":
  main(*sys.argv[1:])

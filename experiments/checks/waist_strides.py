"""Our stride times at the waist beside Voisard et al. 2023's annotated steps.

Run `python -m experiments.checks.waist_strides ZIP`.
"""

import json
import sys
import zipfile
from pathlib import Path

import numpy as np

import gaitjax
from experiments import records

_RATE_HZ = 100


def annotated_stride_s(trial: dict[str, list[list[int]]]) -> float:
  """Each swing ends in a heel strike. The median passes over the one stride that spans the turn."""
  strikes = (np.array(trial[f"{side}FootEvents"])[:, 1] for side in ("Left", "Right"))
  return float(np.median(np.concatenate([np.diff(of_foot) for of_foot in strikes])) / _RATE_HZ)


def errors(path: Path) -> np.ndarray:
  """Returns each trial's relative error; a trial without a stride time has an infinite one."""
  with zipfile.ZipFile(path) as archive:
    names = (name for name in archive.namelist() if name.endswith(".json"))
    theirs = {Path(name).stem: annotated_stride_s(json.loads(archive.read(name))) for name in names}
  return np.array(
    [
      gaitjax.gait_parameters(frame).get("stride_s", np.inf) / theirs[walk.removesuffix("_lb")] - 1
      for walk, frame in gaitjax.load_cohort(path).signals.items()
    ]
  )


def main(path: str) -> None:
  sizes = np.abs(errors(Path(path)))
  entry = {"trials": len(sizes), "within_3_percent": int((sizes <= 0.03).sum())}
  records.keep("waist_strides", "healthy walkers", entry | {"median_error": np.median(sizes)})
  print(entry, np.sort(sizes)[-3:])


if __name__ == "__main__":
  main(*sys.argv[1:])

"""Times whole processes beside pandas: `python -m experiments.benchmark.predict_wait ZIP [OLD]`.

Every process starts with an empty gaitjax cache. OLD is a checkout of an earlier release, which
then takes turns with this one.
"""

import dataclasses
import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import gaitjax
from experiments import records
from gaitjax.data.cohorts import memory
from gaitjax.data.cohorts.public.parkinsons import PHYSIONET_WALK
from gaitjax.data.sensors.kind import NO_HINTS
from gaitjax.prediction import pretrained
from gaitjax.prediction.assessment import assess
from gaitjax.stored import run_folder

_PANDAS = "import sys, pandas\nfor f in sys.argv[1:]: pandas.read_csv(f, sep='\\t', header=None)"
_HERE = Path(__file__).parents[2]


def _seconds(arguments: list[str], checkout: Path) -> float:
  with tempfile.TemporaryDirectory() as cache:
    began = time.monotonic()
    environment = os.environ | {"GAITJAX_CACHE": cache}
    command = [sys.executable, *arguments]
    subprocess.run(command, check=True, capture_output=True, cwd=checkout, env=environment)
    return time.monotonic() - began


def _warm_walk_ms(walks: list[str]) -> dict[str, float]:
  """LPGNet's paper times a walk of two minutes that is in memory."""
  predictor = gaitjax.Predictor("pretrained")
  times_s = []
  scorer = pretrained.carried("force")[0]
  for walk in [path for path in walks if Path(path).name.startswith("Ga")][:50]:
    recording = memory.one_entry(walk).read(scorer.sensor, NO_HINTS)
    began = time.perf_counter()
    assess(scorer, dataclasses.replace(recording), pd.DataFrame())
    scored = time.perf_counter()
    predictor.predict(walk)
    times_s.append((scored - began, time.perf_counter() - scored))
  return dict(zip(("in_memory_ms", "from_file_ms"), 1000 * np.median(times_s, axis=0), strict=True))


def main(physionet: str, old: str = "") -> None:
  with tempfile.TemporaryDirectory() as folder, zipfile.ZipFile(physionet) as archive:
    archive.extractall(folder)
    walks = sorted(
      str(path) for path in Path(folder).rglob("*.txt") if PHYSIONET_WALK.fullmatch(path.stem)
    )
    cases = {
      "`predict pretrained`, one walk": (["predict", "pretrained", walks[0]], walks[:1], 7),
      "`predict pretrained`, 300 walks": (["predict", "pretrained", *walks[:300]], walks[:300], 3),
      "`inspect`: read and audit the zip": (["inspect", str(Path(physionet).absolute())], walks, 3),
      "`--help`": (["--help"], [], 7),
    }
    for name, (words, files, rounds) in cases.items():
      ours = ["-m", "gaitjax", *words]
      rivals = {"gaitjax_s": (ours, _HERE), "pandas_s": (["-c", _PANDAS, *files], _HERE)}
      if old:
        rivals["old_s"] = (ours, Path(old))
      turns = [[_seconds(*rival) for rival in rivals.values()] for _ in range(rounds)]
      result: dict[str, Any] = dict(zip(rivals, np.median(turns, axis=0).round(2), strict=True))
      if old:
        result["old_commit"] = run_folder.checkout_commit(Path(old))
      records.keep("predict_wait", name, result)
      print(name, result, flush=True)
    records.keep("warm_walk", "stride", _warm_walk_ms(walks))


if __name__ == "__main__":
  main(*sys.argv[1:])

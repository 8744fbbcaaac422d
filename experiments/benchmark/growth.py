"""How time and memory grow with the cohort and the folds: `python -m experiments.benchmark.growth`.

Each size is a whole run of LPGNet's first stage for one epoch, on synthetic walks.
"""

import concurrent.futures
import multiprocessing
import tempfile
from typing import Any

import gaitjax
from experiments import records
from experiments.benchmark.training import peak_memory_mb
from gaitjax.training import devices

# 230 synthetic people walking for 108 s have as many walks and rows as the PhysioNet set.
_PEOPLE = 230
_WALK_S = 108


def _measure(times: int, folds: int) -> dict[str, Any]:
  devices.configure()
  settings = {"data.synthetic": True, "data.synthetic_people": times * _PEOPLE}
  settings |= {"data.synthetic_walk_s": _WALK_S, "protocol.folds": folds}
  config = gaitjax.load_config("lpgnet", settings | {"train.epochs": 1, "lpgnet.walk_stage": False})
  with tempfile.TemporaryDirectory() as folder:
    metrics = gaitjax.run(config, folder)
  return {
    "walks": metrics["cohort"]["walks"],
    "folds": folds,
    "epoch_s": round(metrics["timing"]["train_s"], 1),
    "peak_memory_mb": peak_memory_mb(),
  }


def main() -> None:
  # The first size is measured twice, so that the figure that is kept includes no compilation.
  for times, folds in ((1, 10), (1, 10), (1, 30), (10, 10)):
    with concurrent.futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
      result = pool.submit(_measure, times, folds).result()
    records.update(records.FOLDER / "growth.json", f"{times}x, {folds} folds", result)
    print(result, flush=True)


if __name__ == "__main__":
  main()

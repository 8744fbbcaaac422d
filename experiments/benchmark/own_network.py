"""Times and scores the README's own network: `python -m experiments.benchmark.own_network ZIP`.

Each seed is a process of its own. The first fills the caches, so the median time is without that.
"""

import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd

from experiments import predictions, records
from gaitjax.stored import finished_run

FLAGS = "--config=examples/my_config.py:robust"
_SEEDS = range(5)
_ROOT = Path(__file__).parents[2]


def main(path: str) -> None:
  seconds = []
  tables = []
  for seed in _SEEDS:
    with tempfile.TemporaryDirectory() as folder:
      settings = [f"--config.data.path={Path(path).resolve()}", f"--config.seed={seed}"]
      command = [sys.executable, "launch.py", FLAGS, *settings, f"--workdir={folder}"]
      began = time.monotonic()
      subprocess.run(command, check=True, cwd=_ROOT)
      seconds.append(time.monotonic() - began)
      tables.append(finished_run.read(Path(folder)).rows.assign(seed=seed))
  entry = {"task": "diagnosis", "protocol": "subject", "changes": {}, "seeds": list(_SEEDS)}
  entry |= predictions.keep(FLAGS, pd.concat(tables))
  scores = records.headline(predictions.scored(entry)["subject"])
  timing = {"median_s": statistics.median(seconds)}
  records.keep("own_network", FLAGS, entry | {"subject": scores} | timing)


if __name__ == "__main__":
  main(*sys.argv[1:])

"""Records a run that `gaitjax score` made: `python -m experiments.checks.outside SCORED RUN`.

`RUN` is a run of ours on the same folds, from which it gets its paired difference.
"""

import sys
from pathlib import Path

from experiments import records
from gaitjax.report import comparison
from gaitjax.stored import run_folder


def main(scored: str, run: str) -> None:
  ours, theirs = comparison.compare([Path(run), Path(scored)], paired=True)
  metrics = run_folder.read_metrics(Path(scored))
  entry = {key: metrics[key] for key in ("method", "task", "protocol", "leaks", "synthetic")}
  entry |= {level: records.brief(metrics[level]) for level in ("walk", "subject")}
  entry |= {"baseline": ours["title"], "difference": theirs["difference"]}
  records.keep("outside", metrics["method"], entry)


if __name__ == "__main__":
  main(*sys.argv[1:])

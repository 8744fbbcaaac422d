"""Records the ensembles and the nested search: `python -m experiments.checks.combined FOLDER`.

FOLDER is that of the finished sweep `robust_seeds`, `robust_search` or `robust_diagnosis`, and has
its name. A combination takes all the runs of its sweep, so no score has a say in its members.
"""

import argparse
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from experiments import records
from gaitjax.report import comparison
from gaitjax.runs import combining
from gaitjax.stored import finished_run
from gaitjax.stored.finished_run import FinishedRun

_HOW = {"robust_seeds": "mean", "robust_search": "best", "robust_diagnosis": "mean"}


def _entry(combined: FinishedRun, members: Sequence[FinishedRun]) -> dict[str, Any]:
  aucs = [member.metrics["subject"]["auc"] for member in members]
  best = members[aucs.index(max(aucs))]
  return {
    "subject": records.brief(combined.metrics["subject"]),
    "member_aucs": aucs,
    "folds_by_member": [member["folds"] for member in combined.metrics["members"]],
    "best_by_test": records.brief(best.metrics["subject"]),
    "best_by_test_minus_combined": records.headline(comparison.difference([best], [combined])),
  }


def main(argv: Sequence[str] | None = None) -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("folder", type=Path)
  folder = parser.parse_args(argv).folder
  how = _HOW[folder.name]
  runs = [path.parent for path in sorted(folder.glob("*/config.json"))]
  workdir = folder.with_name(f"{folder.name}_{how}")
  combining.combine(runs, how, workdir)
  entry = _entry(finished_run.read(workdir), list(map(finished_run.read, runs)))
  records.keep("combined", folder.name, entry | {"how": how})


if __name__ == "__main__":
  main()

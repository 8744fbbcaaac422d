"""`gaitjax combine`: makes one run of several on the same splits."""

import argparse
from pathlib import Path
from typing import Any


def add_to(commands: Any) -> Any:
  command = commands.add_parser("combine", help="make an ensemble of runs, or choose among them")
  command.add_argument("runs", type=Path, nargs="+", help="finished runs on the same splits")
  command.add_argument("--workdir", type=Path, required=True, help="the combined run's folder")
  command.add_argument(
    "--how",
    choices=("mean", "best"),
    default="mean",
    help="the mean of their probabilities, or in each fold the best on its validation people",
  )
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.report import terminal
  from gaitjax.runs import combining

  metrics = combining.combine(arguments.runs, arguments.how, arguments.workdir)
  print(f"{terminal.score_table(metrics)}\nReport: {arguments.workdir / 'report.html'}")
  return 0

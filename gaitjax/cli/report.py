"""`gaitjax report`: writes a run's page again, or compares runs."""

import argparse
import logging
from pathlib import Path
from typing import Any


def add_to(commands: Any) -> Any:
  command = commands.add_parser("report", help="write one run's page again, or compare several")
  command.add_argument("runs", type=Path, nargs="+", help="each is compared with the first")
  command.add_argument("--output", type=Path, default=Path("comparison.html"), metavar="HTML")
  command.add_argument("--unpaired", action="store_true", help="allow runs whose folds differ")
  command.add_argument(
    "--export", type=Path, metavar="FOLDER", help="write tables, vector figures and a methods text"
  )
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.data.io import outputs
  from gaitjax.report import comparison, export, page, terminal
  from gaitjax.stored import finished_run

  rows = []
  if arguments.export:
    export.check(arguments.export)
  if len(arguments.runs) == 1:
    metrics = finished_run.read(arguments.runs[0]).metrics
    for warning in metrics["warnings"]:
      logging.getLogger(__name__).warning("%s", warning)
    print(terminal.score_table(metrics))
    if outputs.can_write(arguments.runs[0] / "report.html") or not arguments.export:
      print(f"Report: {page.write_run_page(arguments.runs[0])}")
  else:
    outputs.COMPARISON.check(arguments.output)
    rows = comparison.compare(arguments.runs, paired=not arguments.unpaired)
    outputs.COMPARISON.write(arguments.output, page.comparison_page(rows))
    print(f"{terminal.comparison(rows)}\nReport: {arguments.output}")
  if arguments.export:
    count = export.write(arguments.export, arguments.runs, rows)
    print(f"Exported {count} files to {arguments.export}")
  return 0

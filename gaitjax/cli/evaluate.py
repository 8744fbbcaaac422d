"""`gaitjax evaluate`: scores a finished run on another labelled cohort."""

import argparse
import json
import logging
from pathlib import Path
from typing import Any

from gaitjax.cli import flags

_log = logging.getLogger(__name__)


def add_to(commands: Any) -> Any:
  command = commands.add_parser("evaluate", help="score a finished run on another labelled cohort")
  command.add_argument("run", type=Path, help="a run folder, a copy of its model/, or `pretrained`")
  command.add_argument("cohort", type=Path, help="a folder or zip with a recordings.csv")
  command.add_argument("--workdir", type=Path, required=True, help="the folder for the results")
  command.add_argument(
    "--local-reference",
    action=argparse.BooleanOptionalAction,
    help="place each person among the other controls (default: on another device)",
  )
  command.add_argument(
    "--shared-ids",
    choices=("same", "different"),
    default="",
    help="whether an ID that the run was trained on is the same person here",
  )
  command.add_argument(
    "--keep",
    type=lambda text: text.split(","),
    default=(),
    metavar="NAMES",
    help="walks or subjects to score in spite of a fault",
  )
  command.add_argument("--trust-code", action="store_true", help="import the run's own network")
  flags.add_reading(command)
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.prediction.evaluation import evaluate
  from gaitjax.report import page, terminal, wording

  names = ("local_reference", "trust_code", "shared_ids", "keep")
  options = {name: getattr(arguments, name) for name in names}
  metrics = evaluate(
    arguments.run, arguments.cohort, arguments.workdir, flags.hints(arguments), **options
  )
  report = page.write_run_page(arguments.workdir)
  for warning in [*metrics["warnings"], *(f"Skipped {fault}" for fault in metrics["skipped"])]:
    _log.warning("%s", warning)
  if arguments.json:
    print(json.dumps(metrics))
    return 0
  for finding in metrics["audit"]:
    _log.info("Audit: %s", finding)
  print(f"\n{terminal.score_table(metrics)}\n{wording.NOT_A_DIAGNOSIS}\nReport: {report}")
  return 0

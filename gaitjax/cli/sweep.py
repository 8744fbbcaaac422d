"""`gaitjax sweep`: runs or resumes the runs of a sweep file."""

import argparse
import functools
import re
from pathlib import Path
from typing import Any

from gaitjax.cli import flags
from gaitjax.errors import GaitjaxError


def add_to(commands: Any) -> Any:
  command = commands.add_parser(
    "sweep", help="run or resume all the runs of a sweep file", allow_abbrev=False
  )
  command.add_argument("file", type=Path)
  command.add_argument("--workdir", type=Path, help="holds the runs (default: runs/FILE's name)")
  command.add_argument(
    "--part", type=_part, default=(0, 1), metavar="I/N", help="do one of N shares of the runs"
  )
  return command


def _part(text: str) -> tuple[int, int]:
  """An array may count its tasks from 0 or from 1, so 0/N and N/N are the same share."""
  found = re.fullmatch(r"(\d+)/([1-9]\d*)", text)
  if not found or int(found[1]) > int(found[2]):
    raise argparse.ArgumentTypeError(f"{text!r} is no part. Give I/N with I up to N, such as 2/8")
  index, count = map(int, found.groups())
  return (index - 1) % count, count


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.runs import sweep as sweeps

  workdir = arguments.workdir or Path("runs", arguments.file.stem)
  is_switch = functools.partial(sweeps.is_switch, arguments.file)
  overrides = flags.overrides(arguments.rest, is_switch)
  outcome = sweeps.sweep(arguments.file, workdir, overrides, arguments.part)
  if outcome.table:
    print(f"Results: {outcome.table}")
  for page in outcome.pages:
    print(f"Report: {page}")
  failures = outcome.failures.values()
  if failures:
    raise GaitjaxError("\n  ".join([f"{len(failures)} of the runs failed:", *failures]))
  return 0

"""`gaitjax inspect`: shows what is read from a recording or a cohort."""

import argparse
import json
from pathlib import Path
from typing import Any

from gaitjax.cli import flags
from gaitjax.errors import GaitjaxError


def add_to(commands: Any) -> Any:
  command = commands.add_parser("inspect", help="show what is read from a file, folder or zip")
  command.add_argument("path", type=Path)
  command.add_argument("--plot", type=Path, metavar="PNG", help="draw a recording and its events")
  command.add_argument("--strides", type=Path, metavar="TABLE", help="write a row for each stride")
  flags.add_reading(command)
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.prediction.inspection import inspect
  from gaitjax.report import terminal

  inspected = inspect(arguments.path, flags.hints(arguments), arguments.plot, arguments.strides)
  print(json.dumps(inspected) if arguments.json else terminal.inspection(inspected))
  faults = inspected.get("faults")
  if faults:
    raise GaitjaxError(
      "\n  ".join([f"{len(faults)} of the files or rows cannot be used:", *faults])
    )
  return 0

"""`gaitjax example`: writes made-up recordings and cohorts."""

import argparse
from pathlib import Path
from typing import Any

_CONTENTS = """  walk.csv       a minute of force under the feet
  waist.csv      a minute from a sensor at the waist, with two freezes
  passes/        two people's short passes, for --pool
  cohort/        24 people's walks, with their recordings.csv
  waist_cohort/  6 people's waist recordings, with their freezes marked
  conditions/    6 patients off and on medication, with and without a second task"""


def add_to(commands: Any) -> Any:
  command = commands.add_parser("example", help="write made-up recordings to try and to copy from")
  command.add_argument("folder", type=Path, nargs="?", default=Path("example"))
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax.runs import example

  example.write(arguments.folder)
  print(f"Wrote SYNTHETIC recordings to {arguments.folder}:\n{_CONTENTS}")
  print(f"Next: gaitjax predict pretrained {arguments.folder / 'walk.csv'} --report")
  return 0

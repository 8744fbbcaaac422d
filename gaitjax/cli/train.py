"""`gaitjax train`: trains and scores one config."""

import argparse
import functools
import logging
from pathlib import Path
from typing import Any

from gaitjax.cli import flags


def add_to(commands: Any) -> Any:
  command = commands.add_parser(
    "train",
    help="train and score all folds of a config",
    epilog="Any setting can be overridden: --config.task=diagnosis --config.data.path=gait.zip",
    allow_abbrev=False,
  )
  command.add_argument(
    "--config",
    required=True,
    help="a name or file, and options, as convformer:cpu; or a run's config.json",
  )
  command.add_argument("--workdir", type=Path, help="the run folder (default: a new one in runs/)")
  command.add_argument(
    "--trust-code", action="store_true", help="import the code that a config.json names"
  )
  command.add_argument("--distributed", action="store_true", help="be one of several hosts")
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax import config as configs
  from gaitjax.report import terminal
  from gaitjax.runs.flow import run
  from gaitjax.stored import finished_run, run_folder
  from gaitjax.training import hosts

  is_switch = functools.partial(configs.is_switch, arguments.config)
  overrides = flags.overrides(arguments.rest, is_switch)
  config = configs.load_config(arguments.config, overrides, trust_code=arguments.trust_code)
  if arguments.distributed:
    hosts.join()
  if not hosts.is_first():
    logging.getLogger("gaitjax").setLevel(logging.ERROR)
  workdir = arguments.workdir or run_folder.default_workdir(config)
  metrics: dict[str, Any] = dict(run(config, workdir))
  part = metrics.get("part")
  if part:
    print(
      f"{workdir}: the folds {','.join(map(str, part['folds']))} of {part['of']} are done. "
      "When all are, run: gaitjax join --workdir=WHOLE PART..."
    )
  elif hosts.is_first() and config.task == "none":
    print(f"\nPretrained without labels. Train on with --config.train.init_from={workdir}")
  elif hosts.is_first():
    metrics = finished_run.read(workdir).metrics
    print(f"\n{terminal.score_table(metrics)}\nReport: {workdir / 'report.html'}")
  return 0

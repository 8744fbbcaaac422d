"""`gaitjax config`: lists a config's settings, each with its value and its help."""

import argparse
import functools
import textwrap
from typing import Any

from gaitjax.cli import flags
from gaitjax.errors import printable


def add_to(commands: Any) -> Any:
  command = commands.add_parser(
    "config",
    help="list a config's settings, with their values and their help",
    epilog="It takes the overrides that train takes: --config.task=diagnosis",
    allow_abbrev=False,
  )
  command.add_argument("config", help="a name or file, and options: lpgnet:robust")
  return command


def main(arguments: argparse.Namespace) -> int:
  from gaitjax import config as configs
  from gaitjax.config import listing

  is_switch = functools.partial(configs.is_switch, arguments.config)
  overrides = flags.overrides(arguments.rest, is_switch)
  # Nothing here imports the code that a `config.json` names.
  config = configs.load_config(arguments.config, overrides, trust_code=True)
  for entry in listing.entries(config):
    print(printable(f"{entry.key} = {entry.value}".rstrip()))
    for line in textwrap.wrap(entry.help, 96):
      print(f"    {line}")
  return 0

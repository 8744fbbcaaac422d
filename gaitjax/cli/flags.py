"""The flags that several commands share: absl's, a config's overrides, and hints for a reader."""

import argparse
import functools
import re
import sys
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any

from gaitjax.errors import GaitjaxError

if TYPE_CHECKING:
  from gaitjax.data.sensors.kind import Hints


_MAY_BE_JAXS = re.compile(r"--?(no)?(jax|mock_|eager_|pallas)")


@functools.cache
def _jaxs_config() -> Any:
  import jax

  jax.config.config_with_absl()
  return jax.config


def without_absls(argv: Sequence[str] | None) -> list[str]:
  """Reads in each `--flagfile`, acts on absl's and JAX's flags, and returns all the others."""
  from absl import flags
  from absl import logging as absl_logging

  for name in flags.FLAGS:  # A process may run several commands.
    flags.FLAGS[name].present = 0
  absl_logging.set_verbosity(absl_logging.WARNING)
  try:
    words = flags.FLAGS.read_flags_from_files(list(sys.argv[1:] if argv is None else argv))
    has_jax_flags = any(map(_MAY_BE_JAXS.match, words))
    jax_options = _jaxs_config().values.keys() if has_jax_flags else set()
    rest = flags.FLAGS(["gaitjax", *words], known_only=True)
    for name in jax_options & set(flags.FLAGS):
      if flags.FLAGS[name].present:
        _jaxs_config().update(name, flags.FLAGS[name].value)
  except (flags.Error, ValueError) as error:
    raise GaitjaxError(f"{str(error).rstrip('.')}. Correct the flag or its file.") from error
  return rest[1:]


def overrides(rest: Sequence[str], is_switch: Callable[[str], bool]) -> dict[str, str]:
  """Reads `--config.key=value`, `--config.key value`, `--config.switch` and `--noconfig.switch`."""
  settings = {}
  rest = list(rest)
  while rest:
    flag = rest.pop(0)
    match = re.fullmatch(r"--(no)?config\.([^=]*)(?:=(.*))?", flag, re.DOTALL)
    if not match:
      raise GaitjaxError(f"Unknown argument {flag!r}. Settings are given as --config.KEY=VALUE.")
    negated, key, value = match.groups()
    if value is None and not negated and rest and not rest[0].startswith("--"):
      value = rest.pop(0)
    if (value is None and not is_switch(key)) or (negated and value is not None):
      raise GaitjaxError(f"{flag}: give it one value, as in --config.{key}=VALUE.")
    settings[key] = str(not negated) if value is None else value
  return settings


def add_reading(command: argparse.ArgumentParser) -> None:
  command.add_argument("--json", action="store_true", help="print JSON, one object a line")
  command.add_argument("--rate-hz", type=float, help="for files without a time column")
  command.add_argument(
    "--axes", default="", help="a waist sensor's vertical, mediolateral and forward axis: y,x,z"
  )
  command.add_argument("--feet", default="", help="which foot each plate or signal carries: R,L")
  command.add_argument("--unit", default="", help="the forces' unit, if a file has none: N, kg, lb")
  command.add_argument("--placement", default="", help="where a worn sensor sat: waist, leg, ...")
  command.add_argument("--sensor", default="", help="of several in one table: a name or number")
  command.add_argument("--label-columns", default="", help="the columns in which 1 marks a freeze")
  command.add_argument(
    "--freeze-labels",
    default="",
    help="further words, or the tiers, that count in a table of events",
  )


def hints(arguments: argparse.Namespace) -> "Hints":
  from gaitjax.data.sensors.kind import Hints

  names = ("rate_hz", "axes", "feet", "unit", "placement", "label_columns", "freeze_labels")
  return Hints(worn_sensor=arguments.sensor, **{name: getattr(arguments, name) for name in names})

"""The `gaitjax` command: flags in, text out. Each subcommand is a file with `add_to` and `main`."""

import argparse
import importlib.metadata
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from typing import NoReturn

from gaitjax.cli import (
  console,
  evaluate,
  flags,
  inspect,
  join,
  predict,
  report,
  score,
  sweep,
  train,
)
from gaitjax.errors import GaitjaxError
from gaitjax.report import terminal
from gaitjax.training import devices, hosts

_COMMANDS = (train, inspect, predict, evaluate, score, report, sweep, join)
_RESUMABLE = (train.main, sweep.main)


def _parser() -> argparse.ArgumentParser:
  parser = argparse.ArgumentParser(
    prog="gaitjax",
    description="Parkinson's disease from gait. For research, not for diagnosis.",
    epilog="Every command also takes absl's flags: --flagfile=FILE, --verbosity=N and --jax_*.",
  )
  parser.add_argument("--version", action="version", version=f"gaitjax {_version()}")
  commands = parser.add_subparsers(dest="command", required=True)
  for command in _COMMANDS:
    command.add_to(commands).set_defaults(main=command.main)
  return parser


def _version() -> str:
  try:
    return importlib.metadata.version("gaitjax")
  except importlib.metadata.PackageNotFoundError:
    return "(not installed)"


def _terminate(number: int, _: object) -> NoReturn:
  """SLURM sends SIGTERM before it kills; it is taken as Ctrl-C is, but once only."""
  signal.signal(number, signal.SIG_IGN)
  raise KeyboardInterrupt(number)


def main(argv: Sequence[str] | None = None) -> int:
  """Runs a subcommand and returns the exit status."""
  parser, resumable = _parser(), False
  console.tolerate_any_text()
  try:
    arguments, rest = parser.parse_known_args(flags.without_absls(argv))
    arguments.rest, resumable = rest, arguments.main in _RESUMABLE
    if rest and not resumable:
      parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if resumable and threading.current_thread() is threading.main_thread():
      signal.signal(signal.SIGTERM, _terminate)
    console.set_up()
    devices.configure()
    return int(arguments.main(arguments))
  except BrokenPipeError:
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    return 1
  except (GaitjaxError, OSError) as error:
    print(terminal.printable(f"Error: {error}"), file=sys.stderr, flush=True)
    hosts.leave(str(error), 1)
    return 1
  except KeyboardInterrupt as stop:
    status = 128 + (stop.args[0] if stop.args else signal.SIGINT)
    resume = " Finished work is kept; the same command resumes it." * resumable
    print(f"\nInterrupted.{resume}", file=sys.stderr, flush=True)
    sys.stdout.flush()
    hosts.leave("it was interrupted.", status)
    os._exit(status)  # An orderly exit would wait for the computation that is under way.
  except Exception as error:
    if hosts.are_several():
      traceback.print_exc()
      hosts.leave(repr(error), 1)
    raise

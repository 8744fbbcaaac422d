"""The `gaitjax` command: flags in, text out. Each subcommand is a file with `add_to` and `main`.

A subcommand imports what it needs inside `main`, so that `--help` is instant.
"""

import argparse
import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import traceback
from collections.abc import Sequence
from typing import NoReturn

from gaitjax.cli import (
  combine,
  config,
  console,
  evaluate,
  example,
  export,
  flags,
  inspect,
  join,
  predict,
  report,
  score,
  sweep,
  train,
)
from gaitjax.errors import GaitjaxError, printable

_COMMANDS = (
  example,
  train,
  config,
  inspect,
  predict,
  evaluate,
  score,
  report,
  sweep,
  join,
  combine,
  export,
)
_RESUMABLE = (train.main, sweep.main)
_WITH_OVERRIDES = (*_RESUMABLE, config.main)
# SLURM sends the first before it kills, and a closed terminal the second, which Windows lacks.
_STOP_SIGNALS = [getattr(signal, name) for name in ("SIGTERM", "SIGHUP") if hasattr(signal, name)]


def _parser() -> argparse.ArgumentParser:
  parser = argparse.ArgumentParser(
    prog="gaitjax",
    description="Parkinson's disease from gait. For research, not for diagnosis.",
    epilog="Every command also takes absl's flags: --flagfile=FILE, --verbosity=N and --jax_*.",
  )
  parser.add_argument("--version", action=_Version, nargs=0, help="show the version and exit")
  commands = parser.add_subparsers(dest="command", required=True)
  for command in _COMMANDS:
    command.add_to(commands).set_defaults(main=command.main)
  return parser


class _Version(argparse.Action):
  def __call__(self, parser: argparse.ArgumentParser, *_: object) -> NoReturn:
    import importlib.metadata

    try:
      print("gaitjax", importlib.metadata.version("gaitjax"))
    except importlib.metadata.PackageNotFoundError:
      print("gaitjax (not installed)")
    parser.exit()


def _leave_with_other_hosts(cause: str, status: int) -> None:
  hosts = sys.modules.get("gaitjax.training.hosts")
  if hosts:
    hosts.leave(cause, status)


def _terminate(number: int, _: object) -> NoReturn:
  """It is taken as Ctrl-C is, but once only."""
  for stop_signal in _STOP_SIGNALS:
    signal.signal(stop_signal, signal.SIG_IGN)
  raise KeyboardInterrupt(number)


def _catch_stop_signals() -> None:
  for number in _STOP_SIGNALS:
    if number == signal.SIGTERM or signal.getsignal(number) != signal.SIG_IGN:  # As under nohup.
      signal.signal(number, _terminate)


def program(argv: Sequence[str] | None = None) -> int:
  """Runs `main` as a whole process, which may then be sparing with its garbage collector."""
  gc.set_threshold(50_000)  # Importing and tracing make many objects, and few of them are garbage.
  atexit.register(gc.freeze)
  return main(argv)


def main(argv: Sequence[str] | None = None) -> int:
  """Runs a subcommand and returns the exit status."""
  parser = _parser()
  resumable = False
  console.tolerate_any_text()
  try:
    arguments, rest = parser.parse_known_args(flags.without_absls(argv))
    arguments.rest = rest
    resumable = arguments.main in _RESUMABLE
    if rest and arguments.main not in _WITH_OVERRIDES:
      parser.error(f"unrecognized arguments: {' '.join(rest)}")
    if threading.current_thread() is threading.main_thread():
      _catch_stop_signals()
    from gaitjax.training import devices

    console.set_up()
    devices.configure_on_first_use()
    if resumable:
      devices.before_use()
    return int(arguments.main(arguments))
  except BrokenPipeError:
    console.silence(sys.stdout)
    return 1
  except (GaitjaxError, OSError) as error:
    print(printable(f"Error: {error}"), file=sys.stderr, flush=True)
    _leave_with_other_hosts(str(error), 1)
    return 1
  except MemoryError:
    print("Error: out of memory. Give fewer or shorter recordings, or free some.", file=sys.stderr)
    _leave_with_other_hosts("it ran out of memory.", 1)
    return 1
  except KeyboardInterrupt as stop:
    status = 128 + (stop.args[0] if stop.args else signal.SIGINT)
    resume = " Finished work is kept; the same command resumes it." if resumable else ""
    console.say_last(f"\nInterrupted.{resume}")
    with contextlib.suppress(OSError):
      sys.stdout.flush()
    _leave_with_other_hosts("it was interrupted.", status)
    os._exit(status)  # An orderly exit would wait for the computation that is under way.
  except Exception as error:
    hosts = sys.modules.get("gaitjax.training.hosts")
    if hosts and hosts.are_several():
      traceback.print_exc()
      hosts.leave(repr(error), 1)
    from gaitjax import users_code

    users_fault = users_code.in_users_code(error)
    if not users_fault or os.environ.get("JAX_TRACEBACK_FILTERING") == "off":
      raise
    print(printable(f"Error in your code: {users_fault}"), file=sys.stderr)
    return 1

"""Where log messages go."""

import contextlib
import io
import logging
import os
import sys
from typing import TextIO

from gaitjax.errors import printable

_DESTINATIONS = ("logtostderr", "alsologtostderr", "log_dir")


class _Terminal(logging.Handler):
  """Prints above the progress bar: news to standard output, warnings to standard error."""

  def emit(self, record: logging.LogRecord) -> None:
    from tqdm import tqdm

    warning = record.levelno >= logging.WARNING
    stream = sys.stderr if warning else sys.stdout
    tqdm.write(printable(("Warning: " if warning else "") + record.getMessage()), stream)
    stream.flush()


def _report_unraisable(unraisable: "sys.UnraisableHookArgs") -> None:
  """Orbax's other reads or writes of a checkpoint end after it has given up, which is no news."""
  if str(unraisable.exc_value) != "Event loop is closed":
    sys.__unraisablehook__(unraisable)


def tolerate_any_text() -> None:
  """A Windows console's code page lacks most letters; they are then written as escapes."""
  for stream in (sys.stdout, sys.stderr):
    if isinstance(stream, io.TextIOWrapper):
      stream.reconfigure(errors="backslashreplace")


def say_last(text: str) -> None:
  """Prints to standard error on the way out, when the terminal may have hung up."""
  with contextlib.suppress(OSError):
    print(text, file=sys.stderr, flush=True)


def silence(stream: TextIO) -> None:
  """For a pipe whose reader has gone."""
  os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())


def set_up() -> None:
  """Prints plain lines, unless a flag of absl's asks for its format and destination."""
  from absl import flags
  from absl import logging as absl_logging
  from absl.logging import converter

  log = logging.getLogger("gaitjax")
  given = flags.FLAGS
  log.handlers = [_Terminal()]
  log.propagate = False
  verbosity = given.verbosity if given["verbosity"].present else absl_logging.INFO
  log.setLevel(converter.absl_to_standard(verbosity))
  if any(given[name].present for name in _DESTINATIONS):
    absl_logging.use_absl_handler()
    handler = absl_logging.get_absl_handler()
    if given.log_dir:
      handler.use_absl_log_file("gaitjax")
    on_stderr = given.logtostderr or given.alsologtostderr
    log.handlers = [handler] if on_stderr else [*log.handlers, handler]
  sys.unraisablehook = _report_unraisable

"""JAX's persistent compilation cache, made to mend itself."""

import contextlib
import functools
import logging
import os
import re
import sys
import tempfile
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any

import jax

from gaitjax.io import files
from gaitjax.training import hosts

_log = logging.getLogger(__name__)
# With AVX-512, XLA takes two of its own tuning hints for instructions that the processor lacks, and
# warns of a crash at every load: https://github.com/openxla/xla/issues/44565.
_FALSE_ALARM = re.compile(rb"^.*Target machine feature \+prefer-no-(gather|scatter) .*\n", re.M)
_STDERR = 2
_stderr_lock = threading.Lock()


def enable() -> None:
  """Turns the cache on, in our folder unless the environment names another."""
  if not jax.config.values["jax_compilation_cache_dir"]:
    jax.config.update("jax_compilation_cache_dir", str(files.cache_dir() / "compiled"))
    shortest_s = float(os.environ.get("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", 0.2))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", shortest_s)
  _drop_damaged_entries()


@functools.cache
def _drop_damaged_entries() -> None:
  """JAX writes an entry in place and never replaces one, so a kill can spoil it for good."""
  try:
    # No public hook says which entry failed.
    from jax._src.compilation_cache import get_executable_and_time
  except ImportError:
    _log.debug("With this JAX, a damaged entry stays in the compilation cache until it is deleted.")
    return
  private: Any = sys.modules["jax._src.compilation_cache"]
  private.get_executable_and_time = functools.partial(_read_or_drop, get_executable_and_time)


@contextlib.contextmanager
def _without_false_alarms() -> Iterator[None]:
  """Filters the descriptor, since XLA logs from C++ and a log level would hide true alarms too."""
  with _stderr_lock, contextlib.ExitStack() as stack:
    with contextlib.suppress(OSError):  # With no room for a file, the alarms are only noise.
      # One of several hosts may exit at any moment, and its last message must not be held back.
      if sys.__stderr__ and not hosts.are_several():
        held = stack.enter_context(tempfile.TemporaryFile())
        stderr = stack.enter_context(open(os.dup(_STDERR), "wb", buffering=0))
        stack.callback(_pass_on, held, stderr)
        os.dup2(held.fileno(), _STDERR)
    yield


def _pass_on(held: IO[bytes], stderr: IO[bytes]) -> None:
  os.dup2(stderr.fileno(), _STDERR)
  held.seek(0)
  with contextlib.suppress(OSError):
    stderr.write(_FALSE_ALARM.sub(b"", held.read()))


def _read_or_drop(read: Callable[..., Any], cache_key: str, *arguments: Any, **options: Any) -> Any:
  try:
    with _without_false_alarms():
      return read(cache_key, *arguments, **options)
  except Exception:  # Damage surfaces as whatever zlib, Zstandard or XLA happen to raise.
    entry = Path(jax.config.values["jax_compilation_cache_dir"], f"{cache_key}-cache")
    with contextlib.suppress(OSError):
      entry.unlink()
      _log.warning("%s: this cache entry is damaged, so it is made again.", entry)
    return None, None

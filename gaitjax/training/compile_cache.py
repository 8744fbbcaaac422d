"""JAX's persistent compilation cache, made to mend itself."""

import contextlib
import functools
import logging
import os
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jax

from gaitjax.data.io import files

_log = logging.getLogger(__name__)


def enable() -> None:
  """Turns the cache on, in our folder unless the environment names another."""
  if not jax.config.values["jax_compilation_cache_dir"]:
    jax.config.update("jax_compilation_cache_dir", str(files.cache_dir() / "compiled"))
    shortest_s = float(os.environ.get("JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS", 0.2))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", shortest_s)
  if "JAX_PERSISTENT_CACHE_ENABLE_XLA_CACHES" not in os.environ:
    # JAX would put XLA's autotuning results there too, on which jobs that share a folder have died.
    jax.config.update("jax_persistent_cache_enable_xla_caches", "none")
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


def _read_or_drop(read: Callable[..., Any], cache_key: str, *arguments: Any, **options: Any) -> Any:
  try:
    return read(cache_key, *arguments, **options)
  except Exception:  # Damage surfaces as whatever zlib, Zstandard or XLA happen to raise.
    entry = Path(jax.config.values["jax_compilation_cache_dir"], f"{cache_key}-cache")
    with contextlib.suppress(OSError):
      entry.unlink()
      _log.warning("%s: this cache entry is damaged, so it is made again.", entry)
    return None, None

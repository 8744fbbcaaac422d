"""Sets up JAX for a launcher. JAX is slow to import, so that waits until something needs it."""

import contextlib
import os
import threading
from collections.abc import Iterator
from typing import Any

from gaitjax.data.io import threads
from gaitjax.training import forks

# Beyond this, a ten-fold run has no work for another device.
_MAX_CPU_DEVICES = 10
_asked_for = threading.Event()
_lock = threading.Lock()


def configure() -> None:
  """Makes each CPU core a device, and turns on the persistent compilation cache.

  Call it before JAX computes anything. What the environment already sets is left alone.
  """
  import jax

  from gaitjax.training import compile_cache

  flags = os.environ.get("XLA_FLAGS", "")
  if "xla_cpu_multi_thread_eigen" not in flags:
    os.environ["XLA_FLAGS"] = f"{flags} --xla_cpu_multi_thread_eigen=false".strip()
  if (
    "xla_force_host_platform_device_count" not in flags
    and jax.config.values["jax_num_cpu_devices"] < 0
  ):
    jax.config.update("jax_num_cpu_devices", min(threads.cores(), _MAX_CPU_DEVICES))
  compile_cache.enable()


def configure_on_first_use() -> None:
  _asked_for.set()


def before_use() -> None:
  with _lock:
    if _asked_for.is_set():
      configure()
      _asked_for.clear()


def in_use() -> dict[str, Any]:
  """A run says what it trains on, since JAX falls back to the CPU if a driver is too old."""
  import jax

  return {"device_kind": jax.devices()[0].device_kind, "device_count": jax.device_count()}


def matmul_precision() -> str:
  """By default a GPU or TPU multiplies float32 with fewer bits. We ask for all, unless told not."""
  import jax

  return str(jax.config.values["jax_default_matmul_precision"] or "highest")


@contextlib.contextmanager
def stated_precision() -> Iterator[None]:
  """Surrounds all training and prediction that uses JAX."""
  import jax

  forks.before_computing()
  before_use()
  with jax.default_matmul_precision(matmul_precision()):
    yield

"""Sets up JAX for a launcher. Nothing here runs on import."""

import contextlib
import os
from collections.abc import Iterator

import jax

from gaitjax.training import compile_cache, forks

# Beyond this, a ten-fold run has no work for another device.
_MAX_CPU_DEVICES = 10


def configure() -> None:
  """Makes each CPU core a device, and turns on the persistent compilation cache.

  Call it before JAX computes anything. What the environment already sets is left alone.
  """
  flags = os.environ.get("XLA_FLAGS", "")
  if "xla_cpu_multi_thread_eigen" not in flags:
    os.environ["XLA_FLAGS"] = f"{flags} --xla_cpu_multi_thread_eigen=false".strip()
  if (
    "xla_force_host_platform_device_count" not in flags
    and jax.config.values["jax_num_cpu_devices"] < 0
  ):
    affinity = getattr(os, "sched_getaffinity", None)
    cores = len(affinity(0)) if affinity else os.cpu_count() or 1
    jax.config.update("jax_num_cpu_devices", min(cores, _MAX_CPU_DEVICES))
  compile_cache.enable()


def matmul_precision() -> str:
  """By default a GPU or TPU multiplies float32 with fewer bits. We ask for all, unless told not."""
  return str(jax.config.values["jax_default_matmul_precision"] or "highest")


@contextlib.contextmanager
def stated_precision() -> Iterator[None]:
  """Surrounds all training and prediction."""
  forks.refuse_if_forked()
  with jax.default_matmul_precision(matmul_precision()):
    yield

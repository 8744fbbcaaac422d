"""Sets up JAX for a launcher. Nothing here runs on import."""

import os

import jax

from gaitjax import files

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
  if not jax.config.values["jax_compilation_cache_dir"]:
    jax.config.update("jax_compilation_cache_dir", str(files.cache_dir() / "compiled"))
    jax.config.update("jax_persistent_cache_min_compile_time_secs", 0.2)

"""Several hosts through `jax.distributed`: all train, and the first alone writes."""

import contextlib
import logging
import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils

from gaitjax.errors import GaitjaxError

_NO, _YES, _FAILED = range(3)
_FAILURE = "gaitjax/failure"
_LEFT = "gaitjax/left"
_POLL_S = 0.5
_GRACE_S = 20.0
_leaving = threading.Event()
_writing = threading.Event()
_log = logging.getLogger(__name__)


def join() -> None:
  """Joins the other processes: those that the environment names, else SLURM's or a TPU pod's."""
  count = os.environ.get("JAX_NUM_PROCESSES")
  index = os.environ.get("JAX_PROCESS_ID")
  on_sigterm = signal.getsignal(signal.SIGTERM)
  try:
    jax.distributed.initialize(
      num_processes=int(count) if count else None,
      process_id=int(index) if index else None,
      shutdown_timeout_seconds=3600,  # The others wait while the first host scores and writes.
    )
  except ValueError as error:
    raise GaitjaxError(
      f"--distributed found no cluster ({error}) Set JAX_COORDINATOR_ADDRESS, JAX_NUM_PROCESSES "
      "and JAX_PROCESS_ID, or start the command with srun."
    ) from error
  # JAX's preemption service, which Orbax needs, has taken SIGTERM. `cli` must save and leave on it.
  signal.signal(signal.SIGTERM, on_sigterm)
  cluster = _cluster()
  if cluster:
    threading.Thread(target=_follow_a_failure, args=(cluster,), daemon=True).start()
  else:
    _log.warning("With this JAX, the hosts cannot tell each other of a failure, and may wait long.")
  # On a TPU pod, JAX numbers the hosts by their places, and not as they joined.
  if is_first():
    _writing.set()
  if jax.default_backend() != "cpu" and not os.environ.get("JAX_COMPILATION_CACHE_DIR"):
    # Only one host writes the cache. If the others cannot read it, they wait in vain for that one
    # to tune its part of a program.
    jax.config.update("jax_compilation_cache_dir", None)
    jax.config.update("jax_enable_compilation_cache", False)


def _cluster() -> Any:
  """Returns JAX's private record of the cluster, whose client passes messages; None without one."""
  try:
    from jax._src.distributed import global_state
  except ImportError:
    return None
  return global_state if getattr(global_state, "client", None) is not None else None


def _follow_a_failure(cluster: Any) -> None:
  """Waits for any host to give up, and then has this one save its work and leave too."""
  while True:
    client = cluster.client
    if client is None:  # JAX has shut the cluster down.
      return
    try:
      status, _, cause = client.key_value_try_get(_FAILURE).partition(" ")
    except jax.errors.JaxRuntimeError:  # There is no such key yet.
      time.sleep(_POLL_S)
      continue
    if not _leaving.is_set():
      print(f"Error: {cause}", file=sys.stderr, flush=True)
      if _writing.is_set():  # No other has anything to save.
        signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGTERM)
        time.sleep(_GRACE_S)  # The main thread may be stuck in an exchange with another host.
      leave(cause, int(status))
    return


def leave(cause: str, status: int) -> None:
  """With several hosts, tells the others why, and ends this one without waiting for them."""
  cluster = _cluster() if are_several() else None
  if not cluster:
    return
  client = cluster.client
  _leaving.set()
  sys.stdout.flush()
  this_host = cluster.process_id
  count = cluster.num_processes
  with contextlib.suppress(jax.errors.JaxRuntimeError):  # The first cause is the one to keep.
    client.key_value_set(_FAILURE, f"{status} host {this_host} stopped: {cause}")
  with contextlib.suppress(jax.errors.JaxRuntimeError):
    client.key_value_set(f"{_LEFT}/{this_host}", "yes")
    if this_host == 0:  # Its process holds the messages, and JAX aborts a host that outlives it.
      for other in range(1, count):
        client.blocking_key_value_get(f"{_LEFT}/{other}", int(2000 * _GRACE_S))
      time.sleep(_POLL_S)
  os._exit(status)


def are_several() -> bool:
  return bool(jax.distributed.is_initialized())


def is_first() -> bool:
  return jax.process_index() == 0


def first_decides(decide: Callable[[], bool]) -> bool:
  """Calls `decide` on the first host, and gives all hosts its answer or its failure."""
  if jax.process_count() == 1:
    return decide()
  outcome = _FAILED
  try:
    if is_first():
      outcome = _YES if decide() else _NO
  finally:
    outcome = int(multihost_utils.broadcast_one_to_all(np.int32(outcome)))
  if outcome == _FAILED:
    raise GaitjaxError("The first host refused the run folder; see its message.")
  return outcome == _YES

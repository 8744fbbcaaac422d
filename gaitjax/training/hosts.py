"""Several hosts through `jax.distributed`: all train, and the first alone writes."""

import os
from collections.abc import Callable

import jax
import numpy as np
from jax.experimental import multihost_utils

from gaitjax.errors import GaitjaxError

_NO, _YES, _FAILED = range(3)


def join() -> None:
  """Joins the other processes: those that the environment names, else SLURM's or a TPU pod's."""
  count, index = os.environ.get("JAX_NUM_PROCESSES"), os.environ.get("JAX_PROCESS_ID")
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

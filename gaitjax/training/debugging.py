"""Trains one replica at a time with plain calls, so that JAX's own debugging flags work.

`--jax_disable_jit` cannot run a program that was compiled ahead of time, and `--jax_debug_nans`
cannot see into a compiled loop.
"""

import functools
from collections.abc import Mapping, Sequence

import jax
import jax.numpy as jnp

from gaitjax.training import step
from gaitjax.training.batch import Data
from gaitjax.training.schedule import Schedule
from gaitjax.training.trainer import Check, State, Trainer, Work


def is_asked_for() -> bool:
  flags = jax.config.values
  return any(flags[name] for name in ("jax_disable_jit", "jax_debug_nans", "jax_debug_infs"))


class Pool:
  """Stands in for `replicas.Pool`."""

  def __init__(self, trainer: Trainer, data: Data, states: Sequence[State]) -> None:
    self._trainer = trainer
    self._data = jax.tree.map(jnp.asarray, data)
    self._states = list(states)
    self._do_work = jax.jit(functools.partial(step.do_work, trainer))

  def group_size(self, active: int, sample: Work) -> int:
    return 1

  def run(self, works: Mapping[int, Work]) -> list[tuple[Schedule, Check]]:
    ((index, work),) = works.items()
    arguments = jax.tree.map(jnp.asarray, (self._data, self._states[index], work))
    state, check = jax.device_get(self._checked(*arguments))
    self._states[index] = state
    return [(state.schedule, check)]

  def _checked(self, data: Data, state: State, work: Work) -> tuple[State, Check]:
    """Work that meets a NaN is done again one operation at a time, which raises at the first."""
    try:
      result: tuple[State, Check] = self._do_work(data, state, work)
    except FloatingPointError:
      pass
    else:
      return result
    with jax.disable_jit():
      return step.do_work(self._trainer, data, state, work)

  def states(self) -> list[State]:
    return list(self._states)

"""Lays replicas over the devices: the axis outside the pure function that trains one."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from gaitjax.training.step import Check, Data, State, Trainer, Work

_AXIS = "replica"
_MEMORY_SHARE = 0.7


def resolve(strategy: str) -> str:
  """`cores` gives each device one replica at a time; `vmap` trains many side by side."""
  if strategy != "auto":
    return strategy
  return "cores" if jax.default_backend() == "cpu" else "vmap"


def stack(trees: Sequence[Any]) -> Any:
  return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def take(tree: Any, index: int) -> Any:
  return jax.tree.map(lambda leaf: leaf[index].copy(), tree)


@functools.cache
def program(trainer: Trainer, mesh: Mesh) -> Any:
  """Returns the jitted `(data, states, works) -> (states, checks)` for a group of replicas."""

  def on_device(data: Data, states: State, works: Work) -> tuple[State, Check]:
    run = functools.partial(trainer.do_work, data)
    if trainer.parallel:
      return jax.vmap(run)(states, works)
    result = run(*jax.tree.map(lambda leaf: leaf[0], (states, works)))
    return jax.tree.map(lambda leaf: leaf[None], result)

  spread = PartitionSpec(_AXIS)
  in_specs = (PartitionSpec(), spread, spread)
  return jax.jit(
    jax.shard_map(on_device, mesh=mesh, in_specs=in_specs, out_specs=spread, check_vma=False)
  )


def device_mesh(replicas: int) -> Mesh:
  """Leaves out idle devices, except across hosts, where every process must take part."""
  devices = jax.devices() if jax.process_count() > 1 else jax.devices()[:replicas]
  return Mesh(np.array(devices), (_AXIS,))


class Pool:
  """The devices, each holding the data once, and the program that runs on them."""

  def __init__(self, trainer: Trainer, data: Data, replicas: int, most_per_device: int = 0) -> None:
    self._mesh = device_mesh(replicas)
    self._program = program(trainer, self._mesh)
    self._data = self._place(data, PartitionSpec())
    self._per_device = most_per_device if trainer.parallel else 1
    self._replicas = replicas

  def group_size(self, active: int, sample: Callable[[], tuple[State, Work]]) -> int:
    """Returns how many replicas train at once, while `active` of them still train."""
    needed = math.ceil(active / self._mesh.size)
    if not self._per_device:
      self._per_device = self._fitting(needed, *sample())
    # Each new size is compiled, so a group shrinks only when it can halve.
    if active == self._replicas or needed <= self._per_device // 2:
      self._per_device = math.ceil(needed / math.ceil(needed / self._per_device))
    return self._per_device * self._mesh.size

  def run(self, pending: Sequence[tuple[State, Work]]) -> list[tuple[State, Check]]:
    """Takes each replica of a group to its next check; spare places get work with no windows."""
    state, work = pending[0]
    idle = (state, work.replace(train_count=np.int32(0), validation_count=np.int32(0)))  # type: ignore[attr-defined]
    group = [*pending, *[idle] * (self._per_device * self._mesh.size - len(pending))]
    result = self._program(self._data, *self._place(stack(group), PartitionSpec(_AXIS)))
    if jax.process_count() > 1:
      result = multihost_utils.process_allgather(result, tiled=True)
    result = jax.device_get(jax.block_until_ready(result))
    return [take(result, index) for index in range(len(pending))]

  def _place(self, tree: Any, spec: PartitionSpec) -> Any:
    sharding = NamedSharding(self._mesh, spec)
    return jax.tree.map(
      lambda leaf: jax.make_array_from_callback(leaf.shape, sharding, leaf.__getitem__), tree
    )

  def _fitting(self, needed: int, state: State, work: Work) -> int:
    """Returns how many replicas fit on a device, from what the compiler says that one needs."""
    limit_bytes = device_memory_bytes()
    if not limit_bytes or needed == 1:
      return needed
    group = self._place(stack([(state, work)] * self._mesh.size), PartitionSpec(_AXIS))
    memory = self._program.lower(self._data, *group).compile().memory_analysis()
    each_bytes = memory.temp_size_in_bytes + 2 * memory.output_size_in_bytes
    free_bytes = _MEMORY_SHARE * limit_bytes - memory.argument_size_in_bytes
    return int(np.clip(free_bytes // each_bytes, 1, needed))


def device_memory_bytes() -> int | None:
  """Returns an accelerator's memory; a CPU states none."""
  return (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit")

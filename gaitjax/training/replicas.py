"""Lays replicas over the devices: the axis outside the pure function that trains one."""

import dataclasses
import functools
import logging
import math
import time
from collections.abc import Mapping, Sequence
from typing import Any

import jax
import numpy as np
from jax.experimental import multihost_utils
from jax.sharding import Mesh, NamedSharding, PartitionSpec

from gaitjax.errors import GaitjaxError
from gaitjax.training import step
from gaitjax.training.batch import Data
from gaitjax.training.schedule import Schedule
from gaitjax.training.settings import Train
from gaitjax.training.trainer import Check, State, Trainer, Work, pick

_AXIS = "replica"
_MEMORY_SHARE = 0.7
_log = logging.getLogger(__name__)


def resolve(strategy: str) -> str:
  """`cores` gives each device one replica at a time; `vmap` trains many side by side."""
  if strategy != "auto":
    return strategy
  return "cores" if jax.default_backend() == "cpu" else "vmap"


def for_the_device(settings: Train) -> Train:
  """Micro-batches keep a CPU's activations in its cache. An accelerator is faster without them."""
  if jax.default_backend() == "cpu" or not settings.micro_batch:
    return settings
  _log.info("An accelerator takes each batch whole, so train.micro_batch is not used.")
  return dataclasses.replace(settings, micro_batch=0)


def stack(trees: Sequence[Any]) -> Any:
  return jax.tree.map(lambda *leaves: np.stack(leaves), *trees)


def take(tree: Any, index: int) -> Any:
  return jax.tree.map(lambda leaf: leaf[index].copy(), tree)


@functools.cache
def program(trainer: Trainer, mesh: Mesh) -> Any:
  """Returns the jitted `(data, states, works) -> (states, checks)`, which uses up its states."""

  def unless_done(data: Data, state: State, work: Work) -> tuple[State, Check]:
    after, check = step.do_work(trainer, data, state, work)
    return pick(state.schedule.done, state, after), check

  def on_device(data: Data, states: State, works: Work) -> tuple[State, Check]:
    if trainer.parallel:
      return jax.vmap(unless_done, (None, 0, 0))(data, states, works)
    result = step.do_work(trainer, data, *jax.tree.map(lambda leaf: leaf[0], (states, works)))
    return jax.tree.map(lambda leaf: leaf[None], result)

  spread = PartitionSpec(_AXIS)
  in_specs = (PartitionSpec(), spread, spread)
  mapped = jax.shard_map(on_device, mesh=mesh, in_specs=in_specs, out_specs=spread, check_vma=False)
  return jax.jit(mapped, donate_argnums=1)


def lowered(trainer: Trainer, mesh: Mesh, count: int, data: Data, state: State, work: Work) -> Any:
  """Returns the program for `count` replicas that are shaped like the one given."""

  def like(leaf: Any, spec: PartitionSpec, *leading: int) -> jax.ShapeDtypeStruct:
    sharding = NamedSharding(mesh, spec)
    return jax.ShapeDtypeStruct((*leading, *leaf.shape), leaf.dtype, sharding=sharding)

  shared = jax.tree.map(lambda leaf: like(leaf, PartitionSpec()), data)
  group = jax.tree.map(lambda leaf: like(leaf, PartitionSpec(_AXIS), count), (state, work))
  return program(trainer, mesh).lower(shared, *group)


def device_mesh(replicas: int) -> Mesh:
  """Leaves out idle devices, except across hosts, where every process must take part."""
  devices = jax.devices() if jax.process_count() > 1 else jax.devices()[:replicas]
  return Mesh(np.array(devices), (_AXIS,))


class Pool:
  """The devices, each holding the data once, and the states of the replicas that train on them.

  Replicas that run side by side stay on their devices for as long as the group stays the same.
  """

  def __init__(
    self, trainer: Trainer, data: Data, states: Sequence[State], most_per_device: int = 0
  ) -> None:
    self._trainer = trainer
    self._mesh = device_mesh(len(states))
    self._data = self._place(data, PartitionSpec())
    self._on_host = list(states)
    self._on_devices: State | None = None
    self._places: list[int] = []
    self._host_is_behind = False
    self._most_per_device = most_per_device if trainer.parallel else 1
    self._per_device = 0
    self._compiled: Any = None
    self._compile_s = 0.0
    self._idle_s = 0.0

  def group_size(self, active: int, sample: Work) -> int:
    """Returns how many replicas train at once, while `active` of them still train."""
    if self._most_per_device and not self._compiled:
      self._compile(min(self._most_per_device, self._share(len(self._on_host))), sample)
    elif not self._compiled or self._idle_s > self._compile_s:
      # The time that spare places have cost is the best guess of what they will still cost.
      self._compile(min(self._share(active), self._per_device or active), sample)
    return self._per_device * self._mesh.size

  def run(self, works: Mapping[int, Work]) -> list[tuple[Schedule, Check]]:
    """Takes these replicas to their next checks; spare places get work with no windows."""
    began = time.monotonic()
    size = self._per_device * self._mesh.size
    if not self._can_stay(works):
      self._send(list(works), size)
    first, *_ = works.values()
    idle = dataclasses.replace(first, train_count=np.int32(0), validation_count=np.int32(0))
    group = [works.get(index, idle) for index in self._places]
    group += [idle] * (size - len(group))
    # If the call is interrupted, the states on the host stand.
    before = self._on_devices
    self._on_devices = None
    after, checks = self._compiled(self._data, before, self._place(stack(group)))
    results = _fetched((after.schedule, checks))
    self._on_devices = after
    if not self._trainer.parallel or jax.process_count() > 1:
      # That is cheap on a CPU. Hosts can only do it all at once, and so not after an interruption.
      self._fetch_states()
    else:
      self._host_is_behind = True
    if self._host_is_behind and not self._most_per_device:
      spare_share = 1 - self._share(len(works)) / self._per_device
      self._idle_s += spare_share * (time.monotonic() - began)
    return [take(results, self._places.index(index)) for index in works]

  def states(self) -> list[State]:
    """Returns every replica's state, on the host."""
    if self._host_is_behind and self._on_devices is not None:
      self._fetch_states()
    return list(self._on_host)

  def _fetch_states(self) -> None:
    group = _fetched(self._on_devices)
    for place, index in enumerate(self._places):
      self._on_host[index] = take(group, place)
    self._host_is_behind = False

  def _share(self, active: int) -> int:
    """Rounds down, so that no device is idle: the replicas that are left over take turns."""
    return max(active // self._mesh.size, 1)

  def _can_stay(self, works: Mapping[int, Work]) -> bool:
    """Only a replica that is done comes through a call with no work unchanged."""
    if self._on_devices is None or not self._trainer.parallel:
      return False
    done = _fetched(self._on_devices.schedule.done)
    unfinished = {index for place, index in enumerate(self._places) if not done[place]}
    return unfinished == set(works)

  def _send(self, places: list[int], size: int) -> None:
    states = self.states()
    group = [states[index] for index in places]
    self._on_devices = None
    self._places = places
    self._on_devices = self._place(stack(group + group[:1] * (size - len(group))))

  def _place(self, tree: Any, spec: PartitionSpec | None = None) -> Any:
    sharding = NamedSharding(self._mesh, PartitionSpec(_AXIS) if spec is None else spec)
    return jax.tree.map(
      lambda leaf: jax.make_array_from_callback(leaf.shape, sharding, leaf.__getitem__), tree
    )

  def _compile(self, per_device: int, work: Work) -> None:
    """Compiles for so many replicas on a device, and again for fewer if they do not fit."""
    began = time.monotonic()
    state = self.states()[0]
    self._on_devices = None
    self._per_device = per_device
    count = per_device * self._mesh.size
    _log.debug("Compiling the step for %d replicas.", count)
    try:
      self._compiled = lowered(self._trainer, self._mesh, count, self._data, state, work).compile()
    except jax.errors.JaxRuntimeError as error:
      # XLA tries kernels out as it compiles, and words a lack of memory in several ways.
      if per_device == 1:
        raise
      if self._most_per_device:
        raise GaitjaxError(
          f"The step cannot be compiled for {per_device} replicas on a device "
          f"({str(error).splitlines()[0]}). Lower engine.replicas_per_device, or set it to 0."
        ) from error
      _log.info("%d replicas do not fit on a device, so half as many are tried.", per_device)
      self._compile(per_device // 2, work)
      return
    self._compile_s = time.monotonic() - began
    self._idle_s = 0.0
    fitting = max(math.floor(per_device * _share_that_fits(self._compiled)), 1)
    if fitting < per_device and not self._most_per_device:
      self._compile(fitting, work)


def _fetched(tree: Any) -> Any:
  if jax.process_count() > 1:
    tree = multihost_utils.process_allgather(tree, tiled=True)
  return jax.device_get(tree)


def _share_that_fits(compiled: Any) -> float:
  limit_bytes = device_memory_bytes()
  if not limit_bytes:
    return 1.0
  memory = compiled.memory_analysis()
  data_bytes = memory.argument_size_in_bytes - memory.alias_size_in_bytes
  group_bytes = memory.temp_size_in_bytes + memory.output_size_in_bytes
  return float(min((_MEMORY_SHARE * limit_bytes - data_bytes) / group_bytes, 1))


def device_memory_bytes() -> int | None:
  """Returns an accelerator's memory; a CPU states none."""
  return (jax.local_devices()[0].memory_stats() or {}).get("bytes_limit")

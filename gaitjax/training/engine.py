"""Trains replicas to the end of their schedules, with checkpoints and a progress bar."""

import contextlib
import dataclasses
import functools
import logging
import math
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jax
import numpy as np
from flax import struct

from gaitjax.errors import GaitjaxError
from gaitjax.training import checkpoints, curves, replicas
from gaitjax.training.curves import CURVES
from gaitjax.training.meter import Meter
from gaitjax.training.settings import Settings
from gaitjax.training.step import Check, Data, Input, State, Trainer, Variables, Work

_CHECK = "%s, check %d: loss %.3f; validation loss %.3f, accuracy %.3f"
_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Replica:
  """One network to train.

  Attributes:
    identity: Decides its first weights, batches and dropout, wherever it runs.
    train: The indices of its training windows.
    checkpoints: Replicas that name the same folder are saved together.
    events: Where its curves go, for TensorBoard.
    variables: Where it starts, if not from random weights.
    weights: The chance of each training window, if `Settings.draws` is set.
  """

  name: str
  identity: tuple[int, ...]
  learning_rate: float
  input_filter: Input
  train: np.ndarray
  validation: np.ndarray
  checkpoints: Path | None = None
  variables: Variables | None = None
  events: Path | None = None
  weights: np.ndarray | None = None


@struct.dataclass
class Progress:
  """A replica's state, and a row of `CURVES` for each check."""

  state: State
  curves: np.ndarray

  @property
  def checks(self) -> int:
    return int(np.asarray(self.state.schedule.checks))


def train(
  trainer: Trainer,
  data: Data,
  members: Sequence[Replica],
  *,
  most_per_device: int = 0,
  checkpoint_s: float = 30.0,
) -> list[Progress]:
  """Trains each replica from its checkpoint on. One that has stopped takes no more time."""
  folders: dict[Path, list[int]] = {}
  for index, member in enumerate(members):
    if member.checkpoints:
      folders.setdefault(member.checkpoints, []).append(index)
  progress = [start(trainer, member) for member in members]
  for folder, indices in folders.items():
    restored = checkpoints.restore(folder, replicas.stack([progress[i] for i in indices]))
    for place, index in enumerate(indices):
      progress[index] = replicas.take(restored, place)
  if done := sum(p.checks for p in progress):
    _log.info(
      "Resuming after %.3g epochs.", done / len(members) / trainer.settings.checks_per_epoch
    )

  written = [p.checks for p in progress]

  def counts() -> tuple[int, int]:
    most = trainer.settings.checks(trainer.settings.epochs)
    left = sum(most - p.checks for p in progress if not p.state.schedule.done)
    return sum(p.checks for p in progress), left

  def save() -> None:
    for index, (member, own) in enumerate(zip(members, progress, strict=True)):
      if member.events:
        curves.write(member.events, member.name, own.curves[: own.checks], written[index])
      written[index] = own.checks
    for folder, indices in folders.items():
      checkpoints.save(folder, replicas.stack([progress[i] for i in indices]))

  capacity = max(len(data.starts), trainer.settings.draws)

  def next_of(index: int) -> tuple[State, Work]:
    state, check = progress[index].state, progress[index].checks
    return state, plan_work(trainer.settings, members[index], check, capacity)

  pool = replicas.Pool(trainer, data, len(members), most_per_device)
  saved_at, unsaved = -math.inf, False
  with contextlib.closing(Meter(*counts())) as meter:
    try:
      while active := [i for i, p in enumerate(progress) if not p.state.schedule.done]:
        size = pool.group_size(len(active), functools.partial(next_of, active[0]))
        group = sorted(active, key=lambda i: progress[i].checks)[:size]
        began = time.monotonic()
        pending = [next_of(index) for index in group]
        results = pool.run(pending)
        seconds = (time.monotonic() - began) / len(group)
        for index, (_, work), (state, check) in zip(group, pending, results, strict=True):
          progress[index] = _record(progress[index], state, check, work.train_count, seconds)
          _log.debug(
            _CHECK, members[index].name, progress[index].checks, *dataclasses.astuple(check)
          )
        unsaved = True
        meter.update(*counts())
        if time.monotonic() - saved_at >= checkpoint_s:
          unsaved = False
          save()
          saved_at = time.monotonic()
    finally:  # Ctrl-C too keeps what is finished.
      if unsaved:
        save()
  for member, result in zip(members, progress, strict=True):
    if not result.state.schedule.best_check:
      raise GaitjaxError(f"Training diverged in {member.name}. Lower train.learning_rate.")
  return progress


@functools.cache
def _initialiser(trainer: Trainer) -> Any:
  def first(key: jax.Array, input_filter: Input, given: Variables | None) -> State:
    return trainer.start(given or trainer.init(jax.random.wrap_key_data(key), input_filter))

  # It runs once for a replica, so compiling it well would cost more than it saves.
  return jax.jit(first, compiler_options={"xla_backend_optimization_level": 0})


def _key(member: Replica, purpose: int) -> np.ndarray:
  return np.random.SeedSequence(member.identity, spawn_key=(purpose,)).generate_state(2)


def start(trainer: Trainer, member: Replica) -> Progress:
  state = _initialiser(trainer)(_key(member, 0), member.input_filter, member.variables)
  checks = trainer.settings.checks(trainer.settings.epochs)
  return Progress(jax.device_get(state), np.zeros((checks, len(CURVES)), np.float32))


def _span(settings: Settings, windows: int, check: int) -> tuple[int, int]:
  """Returns the part of an epoch's shuffled windows that comes before a check, in whole batches."""
  part, batches = check % settings.checks_per_epoch, math.ceil(windows / settings.batch)
  start, stop = (math.ceil(batches * n / settings.checks_per_epoch) for n in (part, part + 1))
  last = math.ceil((settings.epochs - check // settings.checks_per_epoch) * batches)
  return min(start * settings.batch, windows), min(min(stop, last) * settings.batch, windows)


def plan_work(settings: Settings, member: Replica, check: int, capacity: int) -> Work:
  """Returns the work before a replica's next check, in tables of one shape for all replicas."""
  epoch = check // settings.checks_per_epoch
  shuffle = np.random.default_rng(np.random.SeedSequence(member.identity, spawn_key=(2, epoch)))
  if settings.draws:
    order = shuffle.choice(member.train, settings.draws, p=member.weights)
  else:
    order = shuffle.permutation(member.train)
  start, stop = _span(settings, len(order), check)
  windows, validation = order[start:stop], member.validation
  if 0 < settings.validation_windows < len(validation):
    validation = validation[
      np.linspace(0, len(validation) - 1, settings.validation_windows, dtype=int)
    ]

  def table(indices: np.ndarray) -> tuple[np.ndarray, np.int32]:
    return np.pad(indices.astype(np.int32), (0, capacity - len(indices))), np.int32(len(indices))

  rate = np.float32(member.learning_rate)
  batches = math.ceil(len(order) / settings.batch)
  steps = map(
    np.int32, (epoch * batches + start // settings.batch, math.ceil(settings.epochs * batches))
  )
  return Work(
    _key(member, 1), rate, member.input_filter, *table(windows), *table(validation), *steps
  )


def _record(before: Progress, state: State, check: Check, windows: int, seconds: float) -> Progress:
  rows = before.curves.copy()
  rows[before.checks] = (*dataclasses.astuple(check), windows, seconds)
  return Progress(state, rows)

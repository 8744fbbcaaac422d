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
from flax import struct, traverse_util

from gaitjax.errors import GaitjaxError
from gaitjax.training import checkpoints, curves, replicas
from gaitjax.training.inputs import UNSCALED, Input, TargetScale
from gaitjax.training.meter import Meter
from gaitjax.training.settings import Settings
from gaitjax.training.step import Check, Data, State, Trainer, Variables, Work

# What a checkpoint keeps of each check.
CURVES = ("train_loss", "validation_loss", "validation_score", "windows", "seconds")
_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Replica:
  """One network to train.

  Attributes:
    identity: Decides its first weights, batches and dropout, wherever it runs.
    train: The indices of its training windows.
    checkpoints: Replicas that name the same folder are saved together.
    events: Where its curves go, for TensorBoard.
    settings: What TensorBoard shows beside them.
    variables: Where it starts. Whatever they lack gets random weights.
    weights: The chance of each training window, if they are drawn and not shuffled.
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
  target_scale: TargetScale = UNSCALED
  settings: str = ""


@struct.dataclass
class Progress:
  """A replica's state, and a row of `CURVES` for each check."""

  state: State
  curves: np.ndarray

  @property
  def checks(self) -> int:
    return int(np.asarray(self.state.schedule.checks))

  @property
  def is_done(self) -> bool:
    return bool(self.state.schedule.done)


def train(
  trainer: Trainer,
  data: Data,
  members: Sequence[Replica],
  *,
  most_per_device: int = 0,
  checkpoint_s: float = 30.0,
) -> list[Progress]:
  """Trains each replica from its checkpoint on. One that has stopped takes no more time."""
  progress = _restored(trainer, members)
  done = sum(replica.checks for replica in progress)
  if done:
    epochs = done / len(members) / trainer.settings.checks_per_epoch
    _log.info("Resuming after %.3g epochs.", epochs)
  saver = _Saver(members, progress)
  capacity = max(len(data.starts), trainer.settings.draws)

  def next_of(index: int) -> tuple[State, Work]:
    work = plan_work(trainer.settings, members[index], progress[index].checks, capacity)
    return progress[index].state, work

  pool = replicas.Pool(trainer, data, len(members), most_per_device)
  with contextlib.closing(Meter(*_checks_done_and_left(trainer, progress))) as meter:
    try:
      while not all(replica.is_done for replica in progress):
        active = [index for index, replica in enumerate(progress) if not replica.is_done]
        size = pool.group_size(len(active), functools.partial(next_of, active[0]))
        group = sorted(active, key=lambda index: progress[index].checks)[:size]
        began = time.monotonic()
        pending = [next_of(index) for index in group]
        results = pool.run(pending)
        seconds = (time.monotonic() - began) / len(group)
        for index, (_, work), (state, check) in zip(group, pending, results, strict=True):
          progress[index] = _record(progress[index], state, check, work.train_count, seconds)
          saver.note(index, progress[index].checks, _shown(check, data))
        meter.update(*_checks_done_and_left(trainer, progress))
        saver.save(progress, least_wait_s=checkpoint_s)
    finally:  # Ctrl-C too keeps what is finished.
      saver.save(progress)
  for member, result in zip(members, progress, strict=True):
    if not result.state.schedule.best_check:
      raise GaitjaxError(f"Training diverged in {member.name}. Lower train.learning_rate.")
  return progress


def score_name(data: Data) -> str:
  """What `Check.validation_score` is."""
  return "validation_mae" if data.has_numbers else "validation_accuracy"


def _shown(check: Check, data: Data) -> dict[str, float]:
  values = {name: float(value) for name, value in dataclasses.asdict(check).items()}
  values[score_name(data)] = values.pop("validation_score")
  if data.labels_by_row:  # There is no validation.
    return {name: value for name, value in values.items() if not name.startswith("validation")}
  return values


def _by_folder(members: Sequence[Replica]) -> dict[Path, list[int]]:
  """Returns the indices of the replicas that share each folder of checkpoints."""
  folders: dict[Path, list[int]] = {}
  for index, member in enumerate(members):
    if member.checkpoints:
      folders.setdefault(member.checkpoints, []).append(index)
  return folders


def _restored(trainer: Trainer, members: Sequence[Replica]) -> list[Progress]:
  progress = [start(trainer, member) for member in members]
  for folder, indices in _by_folder(members).items():
    stacked = checkpoints.restore(folder, replicas.stack([progress[index] for index in indices]))
    for place, index in enumerate(indices):
      progress[index] = replicas.take(stacked, place)
  return progress


def _checks_done_and_left(trainer: Trainer, progress: Sequence[Progress]) -> tuple[int, int]:
  most = trainer.settings.checks(trainer.settings.epochs)
  left = sum(most - replica.checks for replica in progress if not replica.is_done)
  return sum(replica.checks for replica in progress), left


class _Saver:
  """Writes checkpoints and learning curves, whenever there is new work in them."""

  def __init__(self, members: Sequence[Replica], progress: Sequence[Progress]) -> None:
    self._members = members
    self._saved_checks = [replica.checks for replica in progress]
    self._saved_at = -math.inf
    self._unwritten: list[dict[int, dict[str, float]]] = [{} for _ in members]

  def note(self, index: int, check: int, values: dict[str, float]) -> None:
    self._unwritten[index][check] = values
    listed = ", ".join(f"{name.replace('_', ' ')} {value:.3g}" for name, value in values.items())
    _log.debug("%s, check %d: %s", self._members[index].name, check, listed)

  def save(self, progress: Sequence[Progress], least_wait_s: float = 0.0) -> None:
    checks = [replica.checks for replica in progress]
    if checks == self._saved_checks or time.monotonic() - self._saved_at < least_wait_s:
      return
    self._saved_checks = checks  # Set first, so that a write that fails is not tried again.
    for member, scalars in zip(self._members, self._unwritten, strict=True):
      if member.events:
        curves.write(member.events, member.name, scalars, member.settings)
      scalars.clear()
    for folder, indices in _by_folder(self._members).items():
      checkpoints.save(folder, replicas.stack([progress[index] for index in indices]))
    self._saved_at = time.monotonic()


@functools.cache
def _initialiser(trainer: Trainer) -> Any:
  def first(key: jax.Array, input_filter: Input, given: Variables | None) -> State:
    random = trainer.init(jax.random.wrap_key_data(key), input_filter)
    merged = traverse_util.flatten_dict(random) | traverse_util.flatten_dict(given or {})
    return trainer.start(traverse_util.unflatten_dict(merged))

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
  part = check % settings.checks_per_epoch
  batches = math.ceil(windows / settings.batch)
  start, stop = (math.ceil(batches * n / settings.checks_per_epoch) for n in (part, part + 1))
  last = math.ceil((settings.epochs - check // settings.checks_per_epoch) * batches)
  return min(start * settings.batch, windows), min(min(stop, last) * settings.batch, windows)


def plan_work(settings: Settings, member: Replica, check: int, capacity: int) -> Work:
  """Returns the work before a replica's next check, in tables of one shape for all replicas."""
  epoch = check // settings.checks_per_epoch
  shuffle = np.random.default_rng(np.random.SeedSequence(member.identity, spawn_key=(2, epoch)))
  if settings.draws or member.weights is not None:
    order = shuffle.choice(member.train, settings.draws or len(member.train), p=member.weights)
  else:
    order = shuffle.permutation(member.train)
  start, stop = _span(settings, len(order), check)
  windows = order[start:stop]
  validation = member.validation
  if 0 < settings.validation_windows < len(validation):
    chosen = np.linspace(0, len(validation) - 1, settings.validation_windows, dtype=int)
    validation = validation[chosen]

  def padded(indices: np.ndarray) -> np.ndarray:
    return np.pad(indices.astype(np.int32), (0, capacity - len(indices)))

  batches = math.ceil(len(order) / settings.batch)
  return Work(
    key=_key(member, 1),
    learning_rate=np.float32(member.learning_rate),
    input_filter=member.input_filter,
    target_scale=member.target_scale,
    train=padded(windows),
    train_count=np.int32(len(windows)),
    validation=padded(validation),
    validation_count=np.int32(len(validation)),
    first_step=np.int32(epoch * batches + start // settings.batch),
    steps=np.int32(math.ceil(settings.epochs * batches)),
  )


def _record(before: Progress, state: State, check: Check, windows: int, seconds: float) -> Progress:
  rows = before.curves.copy()
  scores = (check.train_loss, check.validation_loss, check.validation_score)
  rows[before.checks] = (*scores, windows, seconds)
  return Progress(state, rows)

"""Trains replicas to the end of their schedules, with checkpoints and a progress bar."""

import concurrent.futures
import contextlib
import dataclasses
import functools
import logging
import math
import time
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import jax
import numpy as np
from flax import struct, traverse_util

from gaitjax.errors import GaitjaxError
from gaitjax.inputs.scaling import Scaling
from gaitjax.training import checkpoints, curves, debugging, replicas
from gaitjax.training.batch import Column, Data
from gaitjax.training.forward import Variables
from gaitjax.training.meter import Meter
from gaitjax.training.schedule import Schedule
from gaitjax.training.settings import Train
from gaitjax.training.trainer import Check, State, Trainer, Work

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
    scalars: Its values of some of `Train.scalars`, in place of the trainer's. All name the same.
  """

  name: str
  identity: tuple[int, ...]
  learning_rate: float
  scaling: Scaling
  train: np.ndarray
  validation: np.ndarray
  checkpoints: Path | None = None
  variables: Variables | None = None
  events: Path | None = None
  weights: np.ndarray | None = None
  target_scale: Any = None
  settings: str = ""
  scalars: Mapping[str, float] = dataclasses.field(default_factory=dict)
  columns: Mapping[str, Column] = dataclasses.field(default_factory=dict)


@struct.dataclass
class Progress:
  """A replica's state, and a row of `curve_names` for each check."""

  state: State
  curves: np.ndarray

  @property
  def checks(self) -> int:
    return _checks(self.state.schedule)


class TableSizes(NamedTuple):
  """How many windows the tables of a `Work` hold."""

  train: int
  validation: int


def train(
  trainer: Trainer,
  data: Data,
  members: Sequence[Replica],
  *,
  most_per_device: int = 0,
  checkpoint_s: float = 30.0,
) -> list[Progress]:
  """Trains each replica from its checkpoint on. One that has stopped takes no more time."""
  restored = _restored(trainer, members)
  schedules = [replica.state.schedule for replica in restored]
  histories = [replica.curves for replica in restored]
  done = sum(map(_checks, schedules))
  if done:
    epochs = done / len(members) / trainer.settings.checks_per_epoch
    _log.info("Resuming after %.3g epochs.", epochs)
  sizes = table_sizes(trainer, data, members)
  names = curve_names(trainer)
  states = [replica.state for replica in restored]
  pool: replicas.Pool | debugging.Pool
  if debugging.is_asked_for():
    pool = debugging.Pool(trainer, data, states)
  else:
    pool = replicas.Pool(trainer, data, states, most_per_device)

  def work_of(index: int) -> Work:
    return plan_work(trainer.settings, members[index], _checks(schedules[index]), sizes)

  def progress() -> list[Progress]:
    pairs = zip(pool.states(), histories, strict=True)
    return [Progress(state, history.copy()) for state, history in pairs]

  meter = Meter(*_checks_done_and_left(trainer, schedules))
  with contextlib.closing(meter), contextlib.closing(_Saver(members, restored)) as saver:
    has_diverged = False
    try:
      while not all(schedule.done for schedule in schedules):
        active = [index for index, schedule in enumerate(schedules) if not schedule.done]
        began = time.monotonic()
        size = pool.group_size(len(active), work_of(active[0]))
        group = sorted(active, key=lambda index: _checks(schedules[index]))[:size]
        works = {index: work_of(index) for index in group}
        results = pool.run(works)
        seconds = (time.monotonic() - began) / len(group)
        for index, (schedule, check) in zip(group, results, strict=True):
          fault = _divergence(trainer.settings, works[index], check)
          if fault:
            has_diverged = True
            raise _diverged(members[index], fault)
          shown = _shown(check, trainer)
          row = shown | {"windows": works[index].train_count, "seconds": seconds}
          histories[index][_checks(schedule) - 1] = [row.get(name, 0) for name in names]
          schedules[index] = schedule
          saver.note(index, _checks(schedule), shown)
        meter.update(*_checks_done_and_left(trainer, schedules))
        if saver.has_waited(checkpoint_s):
          saver.save(progress())
    finally:  # Ctrl-C too keeps what has reached the host.
      last = progress()
      if not has_diverged:  # Or the same command would go on from beyond the fault.
        saver.save(last)
  return last


def _divergence(settings: Train, work: Work, check: Check) -> str | None:
  """Says what was first not a finite number, if anything. Steps count from 1."""
  steps = math.ceil(work.train_count / settings.batch)
  if check.finite_steps < steps:
    step = work.first_step + check.finite_steps + 1
    return f"the loss or its gradient is not finite in step {step} of {work.steps}"
  if not np.isfinite([*check.train_terms.values(), *check.validation_terms.values()]).all():
    return (
      f"a term of the objective is not finite by step {work.first_step + steps} of {work.steps}"
    )
  if not np.isfinite(check.validation_loss):
    return f"the validation loss is not finite after step {work.first_step + steps} of {work.steps}"
  return None


def _diverged(member: Replica, fault: str) -> GaitjaxError:
  return GaitjaxError(
    f"Training diverged in {member.name}: {fault}. Lower train.learning_rate, or look for a "
    "logarithm, root or division at 0 in a loss or a network of your own; --jax_debug_nans names "
    "the line."
  )


def _checks(schedule: Schedule) -> int:
  return int(np.asarray(schedule.checks))


def curve_names(trainer: Trainer) -> list[str]:
  """Returns what a checkpoint keeps of each check."""
  names = ["train_loss", "validation_loss", trainer.targets.score_name, "windows", "seconds"]
  names = [name for name in names if name]  # Without labels there is no score.
  return names + [f"{side}_{term}" for term in trainer.terms for side in ("train", "validation")]


def _shown(check: Check, trainer: Trainer) -> dict[str, float]:
  values = {
    "train_loss": float(check.train_loss),
    "validation_loss": float(check.validation_loss),
    "learning_rate": float(check.learning_rate),
    "gradient_norm": float(check.gradient_norm),
  }
  if trainer.targets.score_name:
    values[trainer.targets.score_name] = float(check.validation_score)
  for term in trainer.terms:
    values[f"train_{term}"] = float(check.train_terms[term])
    values[f"validation_{term}"] = float(check.validation_terms[term])
  if trainer.validates:
    return values
  return {name: value for name, value in values.items() if not name.startswith("validation")}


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
      if not np.isfinite(progress[index].curves).all():
        raise _diverged(members[index], f"{folder} holds a loss that is not finite")
  return progress


def _checks_done_and_left(trainer: Trainer, schedules: Sequence[Schedule]) -> tuple[int, int]:
  most = trainer.settings.checks(trainer.settings.epochs)
  left = sum(most - _checks(schedule) for schedule in schedules if not schedule.done)
  return sum(map(_checks, schedules)), left


class _Saver:
  """Writes checkpoints and learning curves in a thread of its own, while training goes on."""

  def __init__(self, members: Sequence[Replica], progress: Sequence[Progress]) -> None:
    self._members = members
    self._saved_checks = [replica.checks for replica in progress]
    self._saved_at = -math.inf
    self._unwritten: list[dict[int, dict[str, float]]] = [{} for _ in members]
    self._writer = concurrent.futures.ThreadPoolExecutor(1)
    self._writing: concurrent.futures.Future[None] | None = None

  def note(self, index: int, check: int, values: dict[str, float]) -> None:
    self._unwritten[index][check] = values
    listed = ", ".join(f"{name.replace('_', ' ')} {value:.3g}" for name, value in values.items())
    _log.debug("%s, check %d: %s", self._members[index].name, check, listed)

  def has_waited(self, seconds: float) -> bool:
    """Raises the error of a write that has failed."""
    if self._writing and self._writing.done():
      self._finish_writing()
    return time.monotonic() - self._saved_at >= seconds

  def save(self, progress: Sequence[Progress]) -> None:
    """Starts to write, if there is new work."""
    self._finish_writing()
    checks = [replica.checks for replica in progress]
    if checks == self._saved_checks:
      return
    self._saved_checks = checks
    self._saved_at = time.monotonic()
    self._writing = self._writer.submit(self._write, progress, self._unwritten)
    self._unwritten = [{} for _ in self._members]

  def close(self) -> None:
    self._writer.shutdown()
    self._finish_writing()

  def _finish_writing(self) -> None:
    writing = self._writing
    self._writing = None
    if writing:
      writing.result()

  def _write(
    self, progress: Sequence[Progress], scalars: Sequence[dict[int, dict[str, float]]]
  ) -> None:
    for member, replica, by_check in zip(self._members, progress, scalars, strict=True):
      kept = {check: values for check, values in by_check.items() if check <= replica.checks}
      if member.events:
        curves.write(member.events, member.name, kept, member.settings)
    for folder, indices in _by_folder(self._members).items():
      checkpoints.save(folder, replicas.stack([progress[index] for index in indices]))


@functools.cache
def _initialiser(trainer: Trainer) -> Any:
  def first(key: jax.Array, scaling: Scaling, given: Variables | None) -> State:
    random = trainer.init(jax.random.wrap_key_data(key), scaling)
    merged = traverse_util.flatten_dict(random) | traverse_util.flatten_dict(given or {})
    return trainer.start(traverse_util.unflatten_dict(merged))

  # It runs once for a replica, so compiling it well would cost more than it saves.
  return jax.jit(first, compiler_options={"xla_backend_optimization_level": 0})


def _key(member: Replica, purpose: int) -> np.ndarray:
  return np.random.SeedSequence(member.identity, spawn_key=(purpose,)).generate_state(2)


def start(trainer: Trainer, member: Replica) -> Progress:
  state = _initialiser(trainer)(_key(member, 0), member.scaling, member.variables)
  checks = trainer.settings.checks(trainer.settings.epochs)
  return Progress(jax.device_get(state), np.zeros((checks, len(curve_names(trainer))), np.float32))


def _span(settings: Train, windows: int, check: int) -> tuple[int, int]:
  """Returns the part of an epoch's shuffled windows that comes before a check, in whole batches."""
  part = check % settings.checks_per_epoch
  batches = math.ceil(windows / settings.batch)
  start, stop = (math.ceil(batches * n / settings.checks_per_epoch) for n in (part, part + 1))
  last = math.ceil((settings.epochs - check // settings.checks_per_epoch) * batches)
  return min(start * settings.batch, windows), min(min(stop, last) * settings.batch, windows)


def table_sizes(trainer: Trainer, data: Data, members: Sequence[Replica]) -> TableSizes:
  """Side by side, a table's size is a loop's length. Else one size serves any split of the data."""
  settings = trainer.settings
  if not trainer.parallel:
    size = max(len(data.starts), settings.draws)
    return TableSizes(size, size)
  windows = settings.draws or max(len(member.train) for member in members)
  batches = math.ceil(windows / settings.batch)
  most_batches = min(batches / settings.checks_per_epoch, settings.epochs * batches)
  validation = max(len(member.validation) for member in members)
  validation = min(validation, settings.validation_windows or validation)
  return TableSizes(math.ceil(most_batches) * settings.batch, max(validation, 1))


def plan_work(settings: Train, member: Replica, check: int, sizes: TableSizes) -> Work:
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

  def padded(indices: np.ndarray, size: int) -> np.ndarray:
    return np.pad(indices.astype(np.int32), (0, size - len(indices)))

  batches = math.ceil(len(order) / settings.batch)
  return Work(
    key=_key(member, 1),
    learning_rate=np.float32(member.learning_rate),
    scaling=member.scaling,
    target_scale=member.target_scale,
    train=padded(windows, sizes.train),
    train_count=np.int32(len(windows)),
    validation=padded(validation, sizes.validation),
    validation_count=np.int32(len(validation)),
    first_step=np.int32(epoch * batches + start // settings.batch),
    steps=np.int32(math.ceil(settings.epochs * batches)),
    scalars={name: np.float32(value) for name, value in member.scalars.items()},
    columns=dict(member.columns),
  )

"""The pure functions that train one replica. They know nothing of folds or devices."""

import dataclasses
import functools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import optax
from flax import struct
from jax import Array

from gaitjax.models import fusion
from gaitjax.signal.fir import fir, stored
from gaitjax.training import optimizers, schedule
from gaitjax.training.force_input import ForceInput
from gaitjax.training.settings import Settings

Variables = dict[str, Any]
NO_LABEL = -1
_VALIDATION_BATCH = 64


@struct.dataclass
class Data:
  """What all replicas share: [row, channel] signals, and each window's first row and label.

  Attributes:
    walks: Each window's walk, counted from 0; only the monitor `walk_loss` needs them.
    labels_by_row: Whether `labels` has one for each row of the signals instead, or `NO_LABEL`. The
      network then gives [batch, time, class] logits, and there is no validation.
  """

  signals: Any
  starts: Any
  labels: Any
  walks: Any = None
  labels_by_row: bool = struct.field(pytree_node=False, default=False)


@struct.dataclass
class InputFilter:
  """Maps a window to `sum(taps[k] * window[t + k]) + offset`, channel by channel.

  One tap makes it a z-score, several a linear prediction residual, and zeros mask a sensor.
  """

  taps: Any
  offset: Any

  def __call__(self, windows: Array) -> Array:
    """Filters [batch, time, channel] windows."""
    chex.assert_shape(windows, (None, None, len(self.offset)))
    # XLA is quick to transpose a matrix that stands alone, and slow to turn three axes at once.
    turned = stored(stored(windows.reshape(len(windows), -1)).T)
    signals = turned.reshape(*windows.shape[1:], -1).swapaxes(0, 1)
    return (fir(self.taps, signals) + self.offset[:, None, None]).transpose(2, 1, 0)


Input = InputFilter | ForceInput


@struct.dataclass
class State:
  variables: Variables
  best: Variables
  optimizer: Any
  schedule: schedule.Schedule


@struct.dataclass
class Work:
  """A replica's work up to its next check. Of each table, the first `*_count` windows count.

  Attributes:
    first_step: The steps before this work, of `steps` in the whole training.
  """

  key: Any
  learning_rate: Any
  input_filter: Input
  train: Any
  train_count: Any
  validation: Any
  validation_count: Any
  first_step: Any
  steps: Any


@struct.dataclass
class Check:
  train_loss: Any
  validation_loss: Any
  validation_accuracy: Any


class _MicroBatch(NamedTuple):
  """Some of a batch's windows, each one's share in the batch's loss, and a key for dropout."""

  windows: Array
  weights: Array
  key: Array


def probabilities(logits: Array) -> Array:
  """Returns [batch, class] probabilities, averaged over the heads if there are several."""
  return jax.nn.softmax(logits.astype(jnp.float32)).reshape(-1, *logits.shape[-2:]).mean(axis=0)


def _pick(condition: Array, if_true: Any, if_false: Any) -> Any:
  return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


@dataclasses.dataclass(frozen=True)
class Trainer:
  """A network with its settings.

  Attributes:
    rows: The length of a window before the input filter.
    parallel: Whether a batch's micro-batches run side by side, as suits an accelerator, or in turn,
      which keeps a CPU's activations in its cache. The result is the same.
    kernels: `fused` or `jax`: how the layers run. The result is the same.
  """

  network: nn.Module
  settings: Settings
  rows: int
  parallel: bool = False
  kernels: str = "jax"

  def init(self, key: Array, input_filter: Input) -> Variables:
    window = input_filter(jnp.zeros((1, self.rows, len(input_filter.offset))))
    return dict(self.network.init(key, window, train=False))

  def start(self, variables: Variables) -> State:
    optimizer = optimizers.build(self.settings).init(variables["params"])
    return State(variables, variables, optimizer, schedule.Schedule())

  def do_work(self, data: Data, state: State, work: Work) -> tuple[State, Check]:
    """Trains on the work's windows, scores the validation windows, and follows the schedule."""
    size = self.settings.batch
    rate = work.learning_rate * state.schedule.rate_scale
    key = jax.random.fold_in(jax.random.wrap_key_data(work.key), state.schedule.checks)

    def step(index: Array, carry: tuple[Variables, Any, Array]) -> tuple[Variables, Any, Array]:
      variables, optimizer, total = carry
      windows, counts = _batch(work.train, work.train_count, index, size)
      loss, gradient, statistics = self.gradient(
        variables, data, work.input_filter, windows, counts, jax.random.fold_in(key, index)
      )
      params = variables["params"]
      update, optimizer = optimizers.build(self.settings).update(gradient, optimizer, params)
      step_rate = rate * optimizers.rate_share(self.settings, work.first_step + index, work.steps)
      params = jax.tree.map(lambda value, change: value + step_rate * change, params, update)
      return {**statistics, "params": params}, optimizer, total + loss * counts.sum()

    steps = (work.train_count + size - 1) // size
    carry = (state.variables, state.optimizer, jnp.float32(0))
    variables, optimizer, total = jax.lax.fori_loop(0, steps, step, carry)
    if data.labels_by_row:  # The training loss still shows whether it has diverged.
      loss = 0 * total
      accuracy = 0 * total
    else:
      loss, accuracy = self._validate(variables, data, work)
    score = -loss if self.settings.monitor.endswith("loss") else accuracy
    score = jnp.where(jnp.isfinite(loss), score, jnp.nan)
    after, improved, restart = schedule.advance(state.schedule, score, self.settings)
    best = _pick(improved, variables, state.best)
    state = State(_pick(restart, best, variables), best, optimizer, after)
    return state, Check(total / jnp.maximum(work.train_count, 1), loss, accuracy)

  def _inputs(
    self, data: Data, input_filter: Input, windows: Array, key: Array | None = None
  ) -> Array:
    """With a key, the windows are for training, and are augmented."""
    cut = functools.partial(jax.lax.dynamic_slice_in_dim, data.signals, slice_size=self.rows)
    chex.assert_rank([data.signals, windows], [2, 1])
    batch = jax.vmap(cut)(data.starts[windows])
    if key is not None and isinstance(input_filter, ForceInput):
      batch = input_filter.augmented(batch, jax.random.fold_in(key, 0), self.settings)
    else:
      batch = input_filter(batch)
    return batch.astype(self.settings.dtype)

  def _apply(self, variables: Variables, inputs: Array, **options: Any) -> Any:
    with fusion.using(self.kernels):
      return self.network.apply(variables, inputs, **options)

  def _cast(self, params: Any) -> Any:
    return jax.tree.map(lambda value: value.astype(self.settings.dtype), params)

  def _losses(self, logits: Array, labels: Array) -> Array:
    chex.assert_shape(logits, (..., len(labels), None))
    targets = jax.nn.one_hot(labels, logits.shape[-1])
    targets = optax.smooth_labels(targets, self.settings.label_smoothing)
    losses = optax.softmax_cross_entropy(logits.astype(jnp.float32), targets)
    return losses.reshape(-1, len(labels)).mean(axis=0)

  def _window_losses(self, logits: Array, data: Data, windows: Array) -> Array:
    if not data.labels_by_row:
      return self._losses(logits, data.labels[windows])
    labels = data.labels[data.starts[windows][:, None] + jnp.arange(self.rows)]
    losses = self._losses(logits.reshape(labels.size, -1), labels.ravel()).reshape(labels.shape)
    return (losses * (labels != NO_LABEL)).mean(axis=1)

  def gradient(
    self,
    variables: Variables,
    data: Data,
    input_filter: Input,
    windows: Array,
    counts: Array,
    key: Array,
  ) -> tuple[Array, Any, Variables]:
    """Returns a batch's mean loss, its gradient, and the batch-norm statistics after it.

    Args:
      windows: The [batch] indices of the windows.
      counts: Which of them count; the others only fill the batch.
    """
    chex.assert_equal_shape([windows, counts])
    statistics = {name: value for name, value in variables.items() if name != "params"}

    def loss(params: Any, part: _MicroBatch) -> tuple[Array, Variables]:
      logits, updated = self._apply(
        {**statistics, "params": self._cast(params)},
        self._inputs(data, input_filter, part.windows, part.key),
        train=True,
        rngs={"dropout": part.key},
        mutable=list(statistics),
      )
      return self._window_losses(logits, data, part.windows) @ part.weights, dict(updated)

    differentiate = functools.partial(jax.value_and_grad(loss, has_aux=True), variables["params"])
    batch = _MicroBatch(windows, counts / jnp.maximum(counts.sum(), 1), key)
    # Batch norm needs the whole batch.
    if statistics or not 0 < self.settings.micro_batch < len(windows):
      (value, statistics), gradient = differentiate(batch)
    else:
      zero = ((jnp.float32(0), statistics), jax.tree.map(jnp.zeros_like, variables["params"]))
      (value, statistics), gradient = self._summed(differentiate, batch, counts, zero)
    return value, gradient, statistics

  def _summed(
    self, differentiate: Callable[[_MicroBatch], Any], batch: _MicroBatch, counts: Array, zero: Any
  ) -> Any:
    """Adds up what `differentiate` gives for each micro-batch."""
    size = self.settings.micro_batch
    whole_parts, left_over = divmod(len(counts), size)
    stop = whole_parts * size
    keys = jax.random.split(batch.key, math.ceil(len(counts) / size))
    parts = _MicroBatch(
      windows=batch.windows[:stop].reshape(-1, size),
      weights=batch.weights[:stop].reshape(-1, size),
      key=keys[:whole_parts],
    )
    total = zero
    if left_over:  # That is a smaller part: padding it would cost time.
      total = differentiate(_MicroBatch(batch.windows[stop:], batch.weights[stop:], keys[-1]))
    if self.parallel:
      by_part = jax.vmap(differentiate)(parts)
      return jax.tree.map(lambda so_far, more: so_far + more.sum(axis=0), total, by_part)

    def add(index: Array, total: Any) -> Any:
      part = jax.tree.map(lambda leaf: leaf[index], parts)
      return jax.tree.map(jnp.add, total, differentiate(part))

    parts_that_count = (counts[:stop].sum() + size - 1) // size
    return jax.lax.fori_loop(0, parts_that_count, add, total)

  def _validate(self, variables: Variables, data: Data, work: Work) -> tuple[Array, Array]:
    variables = {**variables, "params": self._cast(variables["params"])}
    size = self.settings.batch if self.parallel else _VALIDATION_BATCH

    def logits_of(index: Array) -> tuple[Array, Array, Array]:
      windows, counts = _batch(work.validation, work.validation_count, index, size)
      inputs = self._inputs(data, work.input_filter, windows)
      return self._apply(variables, inputs, train=False), windows, counts

    def scores(logits: Array, labels: Array, counts: Array) -> Array:
      right = probabilities(logits).argmax(axis=-1) == labels
      return (jnp.stack([self._losses(logits, labels), right]) * counts).sum(axis=1)

    def add_windows(index: Array, totals: Array) -> Array:
      logits, windows, counts = logits_of(index)
      return totals + scores(logits, data.labels[windows], counts)

    def add_to_walks(index: Array, sums: Array) -> Array:
      logits, windows, counts = logits_of(index)
      mean = logits.reshape(-1, *logits.shape[-2:]).mean(axis=0)
      return sums.at[data.walks[windows]].add(jnp.c_[mean, jnp.ones(size)] * counts[:, None])

    steps = (work.validation_count + size - 1) // size
    count = work.validation_count
    if self.settings.monitor == "walk_loss":  # A walk's logits are the mean of its windows'.
      classes = jax.eval_shape(logits_of, steps)[0].shape[-1]
      sums = jax.lax.fori_loop(0, steps, add_to_walks, jnp.zeros((len(data.walks), classes + 1)))
      labels = jnp.zeros_like(data.labels).at[data.walks].set(data.labels)
      seen = sums[:, -1] > 0
      totals = scores(sums[:, :-1] / jnp.maximum(sums[:, -1:], 1), labels, seen)
      count = seen.sum()
    else:
      totals = jax.lax.fori_loop(0, steps, add_windows, jnp.zeros(2))
    loss, accuracy = totals / jnp.maximum(count, 1)
    return loss, accuracy


def _batch(table: Array, count: Array, index: Array, size: int) -> tuple[Array, Array]:
  """Returns a batch of windows, and which of them count.

  A short last batch is filled from the table's start, so that batch norm sees only its own fold.
  """
  places = index * size + jnp.arange(size)
  return table[places % jnp.maximum(count, 1)], places < count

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
from jax.typing import ArrayLike

from gaitjax.errors import GaitjaxError
from gaitjax.models import fusion
from gaitjax.training import augmentation, inputs, losses, optimizers, schedule
from gaitjax.training.inputs import Input, TargetScale
from gaitjax.training.settings import Settings

Variables = dict[str, Any]
NO_LABEL = -1
_VALIDATION_BATCH = 64
# The collections that a network fills in each call, and that are not stored.
SOWN = ("losses", "intermediates")


@struct.dataclass
class Data:
  """What all replicas share: [row, channel] signals, and each window's first row and label.

  Attributes:
    labels: Integers are classes, and floats are numbers to be estimated.
    walks: Each window's walk, counted from 0; only the monitor `walk_loss` needs them.
    labels_by_row: Whether `labels` has one for each row of the signals instead, or `NO_LABEL`. The
      network then gives [batch, time, class] logits, and there is no validation.
    content: What the channels are: all 18 of `force`, other `signals`, or `features`.
  """

  signals: Any
  starts: Any
  labels: Any
  walks: Any = None
  labels_by_row: bool = struct.field(pytree_node=False, default=False)
  content: str = struct.field(pytree_node=False, default="features")

  @property
  def has_numbers(self) -> bool:
    return bool(jnp.issubdtype(self.labels.dtype, jnp.floating))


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
    scalars: The settings in which the replicas differ.
  """

  key: Any
  learning_rate: Any
  input_filter: Input
  target_scale: TargetScale
  train: Any
  train_count: Any
  validation: Any
  validation_count: Any
  first_step: Any
  steps: Any
  scalars: dict[str, Any]


@struct.dataclass
class Check:
  """What a piece of work measured.

  Attributes:
    validation_score: The accuracy; for a number, the mean absolute error in its own unit.
    learning_rate: That of the last step, as is `gradient_norm`.
    finite_steps: The work's steps before the first whose loss or gradient was not a number.
  """

  train_loss: Any
  validation_loss: Any
  validation_score: Any
  learning_rate: Any
  gradient_norm: Any
  finite_steps: Any


class _Carry(NamedTuple):
  """What one step hands to the next."""

  variables: Variables
  optimizer: Any
  loss_sum: Array
  gradient_norm: Array
  finite_steps: Array


class _MicroBatch(NamedTuple):
  """Some of a batch's windows, each one's share in the batch's loss, and a key for dropout."""

  windows: Array
  weights: Array
  key: Array


class _Sums(NamedTuple):
  """What the validation adds up over its batches; `sown` is of the network's own terms."""

  scores: Array
  sown: Array


def answers(outputs: Array) -> Array:
  """Returns [batch, class] probabilities, or [batch, 1] numbers; the mean of the heads'."""
  outputs = outputs.astype(jnp.float32)
  by_head = outputs if outputs.shape[-1] == 1 else jax.nn.softmax(outputs)
  return by_head.reshape(-1, *outputs.shape[-2:]).mean(axis=0)


def pick(condition: ArrayLike, if_true: Any, if_false: Any) -> Any:
  return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)


@dataclasses.dataclass(frozen=True)
class Trainer:
  """A network with its settings.

  Attributes:
    rows: The length of a window before the input filter.
    parallel: Whether replicas run side by side. Loops then go through the whole of the work's
      tables, as an accelerator waits for the host in each turn of a loop of unknown length.
    kernels: How the layers run; see `fusion`.
  """

  network: nn.Module
  settings: Settings
  rows: int
  parallel: bool = False
  kernels: str = "jax"

  def init(self, key: Array, input_filter: Input) -> Variables:
    window = input_filter(jnp.zeros((1, self.rows, len(input_filter.offset))))
    variables = self.network.init(key, window, train=False)
    return {name: collection for name, collection in variables.items() if name not in SOWN}

  def start(self, variables: Variables) -> State:
    optimizer = optimizers.build(self.settings).init(variables["params"])
    return State(variables, variables, optimizer, schedule.Schedule())

  def do_work(self, data: Data, state: State, work: Work) -> tuple[State, Check]:
    """Trains on the work's windows, scores the validation windows, and follows the schedule."""
    settings = dataclasses.replace(self.settings, **work.scalars)
    return dataclasses.replace(self, settings=settings)._do_work(data, state, work)

  def _do_work(self, data: Data, state: State, work: Work) -> tuple[State, Check]:
    size = self.settings.batch
    key = jax.random.fold_in(jax.random.wrap_key_data(work.key), state.schedule.checks)
    steps = (work.train_count + size - 1) // size
    full_rate = work.learning_rate * state.schedule.rate_scale

    def rate_at(index: Array) -> Array:
      return full_rate * optimizers.rate_share(self.settings, work.first_step + index, work.steps)

    def step(index: Array, carry: _Carry) -> _Carry:
      windows, counts = _batch(work.train, work.train_count, index, size)
      step_key = jax.random.fold_in(key, index)
      loss, gradient, statistics = self.gradient(
        carry.variables, data, work.input_filter, windows, counts, step_key, work.target_scale
      )
      params = carry.variables["params"]
      optimizer = optimizers.build(self.settings, rate_at(index))
      update, optimizer_state = optimizer.update(gradient, carry.optimizer, params, value=loss)
      gradient_norm = jnp.sqrt(optax.tree.vdot(gradient, gradient))
      is_finite = jnp.isfinite(loss) & ~jnp.isnan(gradient_norm) & (carry.finite_steps == index)
      return _Carry(
        variables={**statistics, "params": optax.apply_updates(params, update)},
        optimizer=optimizer_state,
        loss_sum=carry.loss_sum + loss * counts.sum(),
        gradient_norm=gradient_norm,
        finite_steps=carry.finite_steps + is_finite,
      )

    first = _Carry(state.variables, state.optimizer, jnp.float32(0), jnp.float32(0), jnp.int32(0))
    last = self._over_batches(work.train, work.train_count, size, step, first)
    if data.labels_by_row:  # There is no validation.
      loss = jnp.float32(0)
      score = jnp.float32(0)
    else:
      loss, score = self._validate(last.variables, data, work)
    merit = -score if data.has_numbers else score
    if self.settings.monitor.endswith("loss"):
      merit = -loss
    after, improved, restart = schedule.advance(state.schedule, merit, self.settings)
    best = pick(improved, last.variables, state.best)
    state = State(pick(restart, best, last.variables), best, last.optimizer, after)
    train_loss = last.loss_sum / jnp.maximum(work.train_count, 1)
    last_rate = rate_at(steps - 1)
    return state, Check(train_loss, loss, score, last_rate, last.gradient_norm, last.finite_steps)

  def _over_batches(
    self, table: Array, count: Array, size: int, body: Callable[[Array, Any], Any], start: Any
  ) -> Any:
    """Calls `body(index, carry)` for each batch of a table's first `count` windows."""
    batches = (count + size - 1) // size
    if not self.parallel:
      return jax.lax.fori_loop(0, batches, body, start)

    def unless_past_the_end(index: Array, carry: Any) -> Any:
      return pick(index < batches, body(index, carry), carry)

    return jax.lax.fori_loop(0, math.ceil(len(table) / size), unless_past_the_end, start)

  def _cut(self, data: Data, windows: Array) -> Array:
    """Returns the [batch, time, channel] signals of the windows with these indices."""
    cut = functools.partial(jax.lax.dynamic_slice_in_dim, data.signals, slice_size=self.rows)
    chex.assert_rank([data.signals, windows], [2, 1])
    return inputs.laid_out(jax.vmap(cut)(data.starts[windows]))

  def _labels(self, data: Data, windows: Array) -> Array:
    if data.labels_by_row:
      return data.labels[data.starts[windows][:, None] + jnp.arange(self.rows)]
    return data.labels[windows]

  def _targets(self, labels: Array, scale: TargetScale) -> Array:
    """Returns a number's z-score, or a class as a one-hot row."""
    if jnp.issubdtype(labels.dtype, jnp.floating):
      return (labels - scale.mean) / scale.spread
    one_hot = jax.nn.one_hot(labels.ravel(), self.network.classes)
    return optax.smooth_labels(one_hot, self.settings.label_smoothing).reshape(*labels.shape, -1)

  def _augmented(
    self, data: Data, input_filter: Input, signals: Array, targets: Array, key: Array
  ) -> augmentation.Batch:
    """Returns what the network reads in training, and the targets that go with it."""
    stages = augmentation.stages(self.settings, data.content, key)
    for augment, its_key in stages.before_scaling:
      signals, targets = _same_shapes(augment(its_key, signals, targets), signals, targets)
    signals = input_filter.scaled(signals)
    for augment, its_key in stages.after_scaling:
      signals, targets = augment(its_key, signals, targets)
    return signals, targets

  def _apply(self, variables: Variables, signals: Array, **options: Any) -> Any:
    with fusion.using(self.kernels):
      return self.network.apply(variables, signals.astype(self.settings.dtype), **options)

  def _cast(self, params: Any) -> Any:
    return jax.tree.map(lambda value: value.astype(self.settings.dtype), params)

  def _losses(self, outputs: Array, targets: Array) -> Array:
    """Returns each example's loss, averaged over the network's heads."""
    for_numbers = targets.ndim == 1
    expected = (len(targets), self.network.classes)
    if outputs.shape[-2:] != expected:
      raise GaitjaxError(
        f"The network gives {list(outputs.shape)} for a batch of {len(targets)} windows. It must "
        f"give [batch, classes], here {list(expected)}."
      )
    loss = losses.chosen(self.settings.loss, for_numbers=for_numbers)
    outputs = outputs.astype(jnp.float32)
    if outputs.ndim == 3 and callable(self.settings.loss):  # Ours broadcast over the heads.
      loss = jax.vmap(loss, (0, None))
    values = loss(outputs[..., 0] if for_numbers else outputs, targets)
    if values.shape != outputs.shape[:-1]:
      raise GaitjaxError(
        f"train.loss: {self.settings.loss} gives the shape {list(values.shape)} for "
        f"{len(targets)} examples. Return one loss for each, and leave the mean to gaitjax."
      )
    return values.reshape(-1, len(targets)).mean(axis=0)

  def _window_losses(self, data: Data, outputs: Array, targets: Array, labels: Array) -> Array:
    if not data.labels_by_row:
      return self._losses(outputs, targets)
    by_row = self._losses(outputs.reshape(labels.size, -1), targets.reshape(labels.size, -1))
    return (by_row.reshape(labels.shape) * (labels != NO_LABEL)).mean(axis=1)

  def gradient(
    self,
    variables: Variables,
    data: Data,
    input_filter: Input,
    windows: Array,
    counts: Array,
    key: Array,
    target_scale: TargetScale = inputs.UNSCALED,
  ) -> tuple[Array, Any, Variables]:
    """Returns a batch's mean loss, its gradient, and the batch-norm statistics after it.

    Args:
      windows: The [batch] indices of the windows.
      counts: Which of them count; the others only fill the batch.
    """
    chex.assert_equal_shape([windows, counts])
    statistics = {name: value for name, value in variables.items() if name != "params"}

    def loss(params: Any, part: _MicroBatch) -> tuple[Array, Variables]:
      labels = self._labels(data, part.windows)
      signals, targets = self._augmented(
        data,
        input_filter,
        self._cut(data, part.windows),
        self._targets(labels, target_scale),
        part.key,
      )
      outputs, updated = self._apply(
        {**statistics, "params": self._cast(params)},
        signals,
        train=True,
        rngs={"dropout": part.key},
        mutable=[*statistics, "losses"],
      )
      total = self._window_losses(data, outputs, targets, labels) @ part.weights
      total += _sown_loss(updated) * part.weights.sum()
      return total, {name: updated[name] for name in statistics}

    differentiate = functools.partial(jax.value_and_grad(loss, has_aux=True), variables["params"])
    batch = _MicroBatch(windows, counts / jnp.maximum(counts.sum(), 1), key)
    may_split = 0 < self.settings.micro_batch < len(windows)
    if may_split and not statistics and self._goes_by_example(variables, input_filter):
      zero = ((jnp.float32(0), statistics), jax.tree.map(jnp.zeros_like, variables["params"]))
      (value, statistics), gradient = self._summed(differentiate, batch, counts, zero)
    else:  # Batch norm needs the whole batch too.
      (value, statistics), gradient = differentiate(batch)
    return value, gradient, statistics

  def _goes_by_example(self, variables: Variables, input_filter: Input) -> bool:
    """Whether no example's loss can depend on another, so that a batch may be taken in parts."""
    if callable(self.settings.loss) or self.settings.augment:
      return False

    def sown(key: Array) -> Any:
      window = input_filter(jnp.zeros((1, self.rows, len(input_filter.offset))))
      mutable = [*variables.keys() - {"params"}, "losses"]
      return self._apply(variables, window, train=True, rngs={"dropout": key}, mutable=mutable)[1]

    return "losses" not in jax.eval_shape(sown, jax.random.key(0))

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

    def add(index: Array, total: Any) -> Any:
      part = jax.tree.map(lambda leaf: leaf[index], parts)
      return jax.tree.map(jnp.add, total, differentiate(part))

    parts_that_count = (counts[:stop].sum() + size - 1) // size
    return jax.lax.fori_loop(0, parts_that_count, add, total)

  def _validate(self, variables: Variables, data: Data, work: Work) -> tuple[Array, Array]:
    variables = {**variables, "params": self._cast(variables["params"])}
    size = self.settings.batch
    if not self.parallel and self._goes_by_example(variables, work.input_filter):
      size = _VALIDATION_BATCH

    def outputs_of(index: Array) -> tuple[Array, Array, Array, Array]:
      windows, counts = _batch(work.validation, work.validation_count, index, size)
      signals = work.input_filter.scaled(self._cut(data, windows))
      outputs, sown = self._apply(variables, signals, train=False, mutable=["losses"])
      return outputs, _sown_loss(sown) * counts.sum(), windows, counts

    def scores(outputs: Array, labels: Array, counts: Array) -> Array:
      targets = self._targets(labels, work.target_scale)
      if data.has_numbers:
        score = jnp.abs(answers(outputs)[:, 0] - targets) * work.target_scale.spread
      else:
        score = answers(outputs).argmax(axis=-1) == labels
      return (jnp.stack([self._losses(outputs, targets), score]) * counts).sum(axis=1)

    def add_windows(index: Array, sums: _Sums) -> _Sums:
      outputs, sown, windows, counts = outputs_of(index)
      return _Sums(sums.scores + scores(outputs, data.labels[windows], counts), sums.sown + sown)

    def add_to_walks(index: Array, sums: _Sums) -> _Sums:
      outputs, sown, windows, counts = outputs_of(index)
      mean = outputs.reshape(-1, *outputs.shape[-2:]).mean(axis=0)
      counted = jnp.c_[mean, jnp.ones(size)] * counts[:, None]
      return _Sums(sums.scores.at[data.walks[windows]].add(counted), sums.sown + sown)

    count = work.validation_count
    if self.settings.monitor == "walk_loss":  # A walk's outputs are the mean of its windows'.
      nothing = _Sums(jnp.zeros((len(data.walks), self.network.classes + 1)), jnp.float32(0))
      by_walk, sown = self._over_batches(work.validation, count, size, add_to_walks, nothing)
      labels = jnp.zeros_like(data.labels).at[data.walks].set(data.labels)
      seen = by_walk[:, -1] > 0
      totals = scores(by_walk[:, :-1] / jnp.maximum(by_walk[:, -1:], 1), labels, seen)
      count = seen.sum()
    else:
      nothing = _Sums(jnp.zeros(2), jnp.float32(0))
      totals, sown = self._over_batches(work.validation, count, size, add_windows, nothing)
    loss, score = totals / jnp.maximum(count, 1)
    return loss + sown / jnp.maximum(work.validation_count, 1), score


def _sown_loss(collections: Variables) -> Array:
  """Adds up the mean of each term that the network has sown."""
  terms = jax.tree.leaves(collections.get("losses", {}))
  return sum((jnp.mean(term).astype(jnp.float32) for term in terms), jnp.float32(0))


def _same_shapes(augmented: Any, signals: Array, targets: Array) -> augmentation.Batch:
  shapes = [leaf.shape for leaf in jax.tree.leaves(augmented)]
  if shapes != [signals.shape, targets.shape]:
    raise GaitjaxError(
      f"train.augment returned the shapes {shapes}. It must return the windows and the targets, "
      f"in the shapes that it got: {signals.shape} and {targets.shape}."
    )
  return augmented[0], augmented[1]


def _batch(table: Array, count: Array, index: Array, size: int) -> tuple[Array, Array]:
  """Returns a batch of windows, and which of them count.

  A short last batch is filled from the table's start, so that batch norm sees only its own fold.
  """
  places = index * size + jnp.arange(size)
  return table[places % jnp.maximum(count, 1)], places < count

"""What the step works with: the parts that are compiled in, and the values that it is handed."""

import dataclasses
import math
from collections.abc import Callable
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax import struct
from jax import Array
from jax.typing import ArrayLike

from gaitjax.inputs.scaling import Scaling
from gaitjax.inputs.sensor_changes import NO_CHANGES, SensorChanges
from gaitjax.training import augmentation, frozen, objectives, optimizers, schedule
from gaitjax.training.batch import Batch, Column, Data, Draw, Targets
from gaitjax.training.forward import OBJECTIVE, SOWN, Layer, Network, Variables, statistics_of
from gaitjax.training.settings import Train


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
    target_scale: What the `Targets` have fitted on the fold's training examples.
    first_step: The steps before this work, of `steps` in the whole training.
    scalars: The settings in which the replicas differ.
    columns: What the objective gets of the cohort's table.
  """

  key: Any
  learning_rate: Any
  scaling: Scaling
  target_scale: Any
  train: Any
  train_count: Any
  validation: Any
  validation_count: Any
  first_step: Any
  steps: Any
  scalars: dict[str, Any]
  columns: dict[str, Column]


@struct.dataclass
class Check:
  """What a piece of work measured.

  Attributes:
    validation_score: The mean of the `Targets`' scores.
    learning_rate: That of the last step, as is `gradient_norm`.
    finite_steps: The work's steps before the first whose loss or gradient was not a number.
    train_terms: The means of the objective's named terms, as `validation_terms` are.
  """

  train_loss: Any
  validation_loss: Any
  validation_score: Any
  learning_rate: Any
  gradient_norm: Any
  finite_steps: Any
  train_terms: dict[str, Any]
  validation_terms: dict[str, Any]


@dataclasses.dataclass(frozen=True)
class Trainer:
  """A network with its settings.

  Attributes:
    rows: The length of a window before the scaling.
    parallel: Whether replicas run side by side. Loops then go through the whole of the work's
      tables, as an accelerator waits for the host in each turn of a loop of unknown length.
    kernels: How the layers run; see `fusion`.
    sensor_changes: How the input's windows may be augmented.
    terms: The names of the objective's terms. `step.set_up` finds them, and the next two.
    layers: The objective's own.
    people: How many people the examples are of.
  """

  network: nn.Module
  settings: Train
  targets: Targets
  rows: int
  parallel: bool = False
  kernels: str = "jax"
  sensor_changes: SensorChanges = NO_CHANGES
  validates: bool = True
  terms: tuple[str, ...] = ()
  layers: tuple[Layer, ...] = ()
  people: int = 0

  @property
  def objective(self) -> objectives.Objective:
    return objectives.chosen(self.settings, self.targets.name)

  def init(self, key: Array, scaling: Scaling) -> Variables:
    variables = self.network.init(key, self._any_window(scaling), train=False)
    kept: Variables = {name: part for name, part in variables.items() if name not in SOWN}
    if self.layers:
      keys = jax.random.split(key, len(self.layers))
      by_name = {layer.name: layer.init(key) for layer, key in zip(self.layers, keys, strict=True)}
      kept["params"] = {**kept["params"], OBJECTIVE: by_name}
    return kept

  def no_terms(self) -> dict[str, Array]:
    return dict.fromkeys(self.terms, jnp.float32(0))

  def start(self, variables: Variables) -> State:
    frozen.require_some(self.settings.frozen, variables["params"])
    optimizer = optimizers.build(self.settings).init(variables["params"])
    return State(variables, variables, optimizer, schedule.Schedule())

  def bound(self, variables: Variables, key: Array | None = None) -> Network:
    """With a key, the network is training."""
    return Network(self.network, variables, self.settings.dtype, self.kernels, key)

  def batch(self, data: Data, work: Work, draw: Draw, step: Any, key: Array | None = None) -> Batch:
    """With a key, the batch is augmented. `step` counts from the start of the training."""
    labels = self.targets.labels_of(data, draw.indices, self.rows)
    targets = self.targets.encoded(labels, work.target_scale, self.settings.label_smoothing)
    windows = data.cut(draw.indices, self.rows)
    if key is None:
      windows = work.scaling.scaled(windows)
    else:
      windows, targets = augmentation.around_the_scaling(
        self.settings, self.sensor_changes, work.scaling, key, windows, targets
      )
    walk = data.walks[draw.indices]
    return Batch(
      windows=windows,
      targets=targets,
      weights=draw.weights,
      labelled=self.targets.labelled(labels),
      person=data.people[draw.indices],
      people=self.people,
      walk=walk,
      progress=step / work.steps,
      columns={name: column.values[walk] for name, column in work.columns.items()},
      known={name: column.known[walk] for name, column in work.columns.items()},
    )

  def goes_by_example(self, variables: Variables, scaling: Scaling) -> bool:
    """Whether no example's loss can depend on another, so that a batch may be taken in parts."""
    if not self.objective.goes_by_example or self.settings.augment:
      return False

    def sown(key: Array) -> list[Array]:
      network = self.bound(variables, key)
      network(self._any_window(scaling))
      return network.sown

    return not jax.eval_shape(sown, jax.random.key(0))

  def splits_batches(self, variables: Variables, scaling: Scaling) -> bool:
    """Batch norm needs the whole batch too."""
    is_asked_for = 0 < self.settings.micro_batch < self.settings.batch
    return (
      is_asked_for and not statistics_of(variables) and self.goes_by_example(variables, scaling)
    )

  def over_batches(
    self, table: Array, count: Array, size: int, body: Callable[[Array, Any], Any], start: Any
  ) -> Any:
    """Calls `body(index, carry)` for each batch of a table's first `count` windows."""
    batches = (count + size - 1) // size
    if not self.parallel:
      return jax.lax.fori_loop(0, batches, body, start)

    def unless_past_the_end(index: Array, carry: Any) -> Any:
      return pick(index < batches, body(index, carry), carry)

    return jax.lax.fori_loop(0, math.ceil(len(table) / size), unless_past_the_end, start)

  def _any_window(self, scaling: Scaling) -> Array:
    return scaling(jnp.zeros((1, self.rows, scaling.channels)))


def pick(condition: ArrayLike, if_true: Any, if_false: Any) -> Any:
  return jax.tree.map(lambda a, b: jnp.where(condition, a, b), if_true, if_false)

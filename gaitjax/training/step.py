"""The pure function that trains one replica. It knows nothing of folds, devices or tasks.

A step draws a batch, differentiates the objective, and applies the optimiser.
"""

import dataclasses
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import optax
from jax import Array

from gaitjax.errors import GaitjaxError
from gaitjax.settings import enforce, one_of
from gaitjax.training import batch, frozen, optimizers, schedule, validation
from gaitjax.training.batch import Data, Draw
from gaitjax.training.forward import Layer, Variables, statistics_of
from gaitjax.training.settings import MONITORS
from gaitjax.training.trainer import Check, State, Trainer, Work, pick


class _Carry(NamedTuple):
  """What one step hands to the next."""

  variables: Variables
  optimizer: Any
  loss_sum: Array
  term_sums: dict[str, Array]
  gradient_norm: Array
  finite_steps: Array


class Gradient(NamedTuple):
  """A batch's loss with its terms, its gradient, and the batch-norm statistics after it."""

  loss: Array
  terms: dict[str, Array]
  by_parameter: Any
  statistics: Variables


def do_work(trainer: Trainer, data: Data, state: State, work: Work) -> tuple[State, Check]:
  """Trains on the work's windows, scores the validation windows, and follows the schedule."""
  settings = dataclasses.replace(trainer.settings, **work.scalars)
  trainer = dataclasses.replace(trainer, settings=settings)
  key = jax.random.fold_in(jax.random.wrap_key_data(work.key), state.schedule.checks)
  full_rate = work.learning_rate * state.schedule.rate_scale

  def rate_at(index: Array) -> Array:
    return full_rate * optimizers.rate_share(settings, work.first_step + index, work.steps)

  def step(index: Array, carry: _Carry) -> _Carry:
    draw = batch.draw(work.train, work.train_count, index, settings.batch)
    step_key = jax.random.fold_in(key, index)
    of_batch = gradient(trainer, carry.variables, data, work, draw, index, step_key)
    loss, terms, slopes, statistics = of_batch
    params = carry.variables["params"]
    optimizer = optimizers.build(settings, rate_at(index))
    update, optimizer_state = optimizer.update(slopes, carry.optimizer, params, value=loss)
    gradient_norm = jnp.sqrt(optax.tree.vdot(slopes, slopes))
    is_finite = jnp.isfinite(loss) & ~jnp.isnan(gradient_norm) & (carry.finite_steps == index)
    stepped = {**statistics, "params": optax.apply_updates(params, update)}
    count = jnp.count_nonzero(draw.weights)
    return _Carry(
      variables=frozen.kept(settings.frozen, carry.variables, stepped),
      optimizer=optimizer_state,
      loss_sum=carry.loss_sum + loss * count,
      term_sums={name: carry.term_sums[name] + terms[name] * count for name in terms},
      gradient_norm=gradient_norm,
      finite_steps=carry.finite_steps + is_finite,
    )

  zero = jnp.float32(0)
  first = _Carry(state.variables, state.optimizer, zero, trainer.no_terms(), zero, jnp.int32(0))
  last = trainer.over_batches(work.train, work.train_count, settings.batch, step, first)

  scored = validation.scored(trainer, last.variables, data, work)
  after, improved, restart = schedule.advance(state.schedule, _merit(trainer, scored), settings)
  best = pick(improved, last.variables, state.best)
  state = State(pick(restart, best, last.variables), best, last.optimizer, after)
  trained = jnp.maximum(work.train_count, 1)
  check = Check(
    train_loss=last.loss_sum / trained,
    validation_loss=scored.loss,
    validation_score=scored.score,
    learning_rate=rate_at((work.train_count - 1) // settings.batch),
    gradient_norm=last.gradient_norm,
    finite_steps=last.finite_steps,
    train_terms={name: total / trained for name, total in last.term_sums.items()},
    validation_terms=scored.terms,
  )
  return state, check


def _merit(trainer: Trainer, scored: validation.Scored) -> Array:
  """Returns what `train.monitor` names, signed so that higher is better."""
  monitor = trainer.settings.monitor
  if monitor in ("loss", "walk_loss"):
    return -scored.loss
  if monitor in scored.terms:
    return -scored.terms[monitor]
  if not trainer.targets.score_name:
    return -scored.loss
  return trainer.targets.score_sign * scored.score


def set_up(trainer: Trainer, data: Data, work: Work) -> Trainer:
  """Returns the trainer with its objective's terms and layers. Nothing is computed for this."""
  if trainer.objective.goes_by_example:  # These have none, and tracing takes time.
    return trainer
  trainer = dataclasses.replace(trainer, people=int(data.people.max()) + 1)
  layers: dict[str, Layer] = {}

  def terms_of(data: Data, work: Work, key: Array) -> dict[str, Array]:
    draw = batch.draw(work.train, work.train_count, jnp.int32(0), trainer.settings.batch)
    network = trainer.bound(trainer.init(key, work.scaling), key)
    _, terms = trainer.objective(network, trainer.batch(data, work, draw, 0), key)
    layers.update({layer.name: layer for layer in network.new_layers})
    return terms

  names = tuple(jax.eval_shape(terms_of, data, work, jax.random.key(0)))
  taken = [name for name in names if name in (*MONITORS, "score", "mae")]
  if taken:
    raise GaitjaxError(f"train.objective has a term {taken[0]!r}, as gaitjax has. Rename it.")
  enforce("train.monitor", trainer.settings.monitor, one_of([*MONITORS, *names]))
  return dataclasses.replace(trainer, terms=names, layers=tuple(layers.values()))


def gradient(
  trainer: Trainer,
  variables: Variables,
  data: Data,
  work: Work,
  draw: Draw,
  index: Array,
  key: Array,
) -> Gradient:
  """Differentiates the objective on the batch of the work's step `index`."""

  def loss(params: Any, part: Draw, key: Array) -> tuple[Array, Any]:
    params = frozen.without_gradients(trainer.settings.frozen, params)
    network = trainer.bound({**variables, "params": params}, key)
    its_batch = trainer.batch(data, work, part, work.first_step + index, key)
    total, terms = trainer.objective(network, its_batch, jax.random.fold_in(key, 2))
    return total + sum(network.sown), (terms, network.statistics)

  def differentiate(part: Draw, key: Array) -> Gradient:
    with_gradient = jax.value_and_grad(loss, has_aux=True)
    (value, (terms, statistics)), slopes = with_gradient(variables["params"], part, key)
    return Gradient(value, terms, slopes, statistics)

  if not trainer.splits_batches(variables, work.scaling):
    return differentiate(draw, key)
  no_slopes = jax.tree.map(jnp.zeros_like, variables["params"])
  zero = Gradient(jnp.float32(0), trainer.no_terms(), no_slopes, statistics_of(variables))
  return _in_parts(differentiate, draw, key, trainer.settings.micro_batch, zero)


def _in_parts(
  differentiate: Callable[[Draw, Array], Gradient],
  draw: Draw,
  key: Array,
  size: int,
  zero: Gradient,
) -> Gradient:
  """Adds up the gradients of micro-batches, whose activations stay in a CPU's cache."""
  whole_parts, left_over = divmod(len(draw.indices), size)
  stop = whole_parts * size
  keys = jax.random.split(key, math.ceil(len(draw.indices) / size))
  indices = draw.indices[:stop].reshape(-1, size)
  weights = draw.weights[:stop].reshape(-1, size)
  total = zero
  if left_over:  # That is a smaller part: padding it would cost time.
    total = differentiate(Draw(draw.indices[stop:], draw.weights[stop:]), keys[-1])

  def add(index: Array, total: Gradient) -> Gradient:
    of_part = differentiate(Draw(indices[index], weights[index]), keys[index])
    return jax.tree.map(jnp.add, total, of_part)

  parts_that_count = (jnp.count_nonzero(weights) + size - 1) // size
  return jax.lax.fori_loop(0, parts_that_count, add, total)

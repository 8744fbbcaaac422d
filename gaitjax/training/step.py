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

from gaitjax.training import batch, optimizers, schedule, validation
from gaitjax.training.batch import Data, Draw
from gaitjax.training.forward import Variables, statistics_of
from gaitjax.training.trainer import Check, State, Trainer, Work, pick


class _Carry(NamedTuple):
  """What one step hands to the next."""

  variables: Variables
  optimizer: Any
  loss_sum: Array
  gradient_norm: Array
  finite_steps: Array


class Gradient(NamedTuple):
  """A batch's loss, its gradient, and the batch-norm statistics after it."""

  loss: Array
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
    loss, slopes, statistics = gradient(trainer, carry.variables, data, work, draw, index, step_key)
    params = carry.variables["params"]
    optimizer = optimizers.build(settings, rate_at(index))
    update, optimizer_state = optimizer.update(slopes, carry.optimizer, params, value=loss)
    gradient_norm = jnp.sqrt(optax.tree.vdot(slopes, slopes))
    is_finite = jnp.isfinite(loss) & ~jnp.isnan(gradient_norm) & (carry.finite_steps == index)
    return _Carry(
      variables={**statistics, "params": optax.apply_updates(params, update)},
      optimizer=optimizer_state,
      loss_sum=carry.loss_sum + loss * jnp.count_nonzero(draw.weights),
      gradient_norm=gradient_norm,
      finite_steps=carry.finite_steps + is_finite,
    )

  first = _Carry(state.variables, state.optimizer, jnp.float32(0), jnp.float32(0), jnp.int32(0))
  last = trainer.over_batches(work.train, work.train_count, settings.batch, step, first)

  loss, score = validation.loss_and_score(trainer, last.variables, data, work)
  merit = -loss if settings.monitor.endswith("loss") else trainer.targets.score_sign * score
  after, improved, restart = schedule.advance(state.schedule, merit, settings)
  best = pick(improved, last.variables, state.best)
  state = State(pick(restart, best, last.variables), best, last.optimizer, after)
  train_loss = last.loss_sum / jnp.maximum(work.train_count, 1)
  last_rate = rate_at((work.train_count - 1) // settings.batch)
  return state, Check(train_loss, loss, score, last_rate, last.gradient_norm, last.finite_steps)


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

  def loss(params: Any, part: Draw, key: Array) -> tuple[Array, Variables]:
    network = trainer.bound({**variables, "params": params}, key)
    its_batch = trainer.batch(data, work, part, work.first_step + index, key)
    total = trainer.objective.function(network, its_batch, jax.random.fold_in(key, 2))
    return total + sum(network.sown), network.statistics

  def differentiate(part: Draw, key: Array) -> Gradient:
    (value, statistics), slopes = jax.value_and_grad(loss, has_aux=True)(
      variables["params"], part, key
    )
    return Gradient(value, slopes, statistics)

  if not trainer.splits_batches(variables, work.scaling):
    return differentiate(draw, key)
  no_slopes = jax.tree.map(jnp.zeros_like, variables["params"])
  zero = Gradient(jnp.float32(0), no_slopes, statistics_of(variables))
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

"""A replica's loss and score on its validation windows, inside the compiled step."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.training import batch
from gaitjax.training.batch import Batch, Data, Draw
from gaitjax.training.forward import Variables, logits_of
from gaitjax.training.trainer import Trainer, Work

# A CPU is fastest with so many windows at a time.
_CPU_BATCH = 64


class Scored(NamedTuple):
  loss: Array
  score: Array
  terms: dict[str, Array]


def scored(trainer: Trainer, variables: Variables, data: Data, work: Work) -> Scored:
  """The loss is the objective's, with the terms that the network sows."""
  if not trainer.validates:
    return Scored(jnp.float32(0), jnp.float32(0), trainer.no_terms())
  size = trainer.settings.batch
  if not trainer.parallel and trainer.goes_by_example(variables, work.scaling):
    size = _CPU_BATCH
  by_unit = _by_walk if trainer.settings.monitor == "walk_loss" else _by_window
  return by_unit(trainer, variables, data, work, size)


def _by_window(trainer: Trainer, variables: Variables, data: Data, work: Work, size: int) -> Scored:
  def add(index: Array, sums: Scored) -> Scored:
    draw = batch.draw(work.validation, work.validation_count, index, size)
    its_batch = trainer.batch(data, work, draw, work.steps)
    network = trainer.bound(variables)
    outputs = network(its_batch.windows)
    loss, terms = trainer.objective(network, its_batch, _key(work, index))
    labels = data.labels[draw.indices]
    scores = trainer.targets.scores(logits_of(outputs), labels, work.target_scale)
    counts = draw.weights > 0
    return Scored(
      loss=sums.loss + (loss + sum(network.sown)) * counts.sum(),
      score=sums.score + (scores * counts).sum(),
      terms={name: sums.terms[name] + terms[name] * counts.sum() for name in terms},
    )

  nothing = Scored(jnp.float32(0), jnp.float32(0), trainer.no_terms())
  sums = trainer.over_batches(work.validation, work.validation_count, size, add, nothing)
  count = jnp.maximum(work.validation_count, 1)
  return jax.tree.map(lambda total: total / count, sums)


class _WalkSums(NamedTuple):
  """Each walk's outputs and windows so far, and the sown terms of all windows."""

  outputs: Array
  windows: Array
  sown: Array


def _by_walk(trainer: Trainer, variables: Variables, data: Data, work: Work, size: int) -> Scored:
  """A walk's outputs are the mean of its windows', and the objective gets a batch of walks."""

  def add(index: Array, sums: _WalkSums) -> _WalkSums:
    draw = batch.draw(work.validation, work.validation_count, index, size)
    its_batch = trainer.batch(data, work, draw, work.steps)
    network = trainer.bound(variables)
    outputs = logits_of(network(its_batch.windows))
    mean_of_heads = outputs.reshape(-1, *outputs.shape[-2:]).mean(axis=0)
    counts = draw.weights > 0
    return _WalkSums(
      outputs=sums.outputs.at[its_batch.walk].add(mean_of_heads * counts[:, None]),
      windows=sums.windows.at[its_batch.walk].add(counts),
      sown=sums.sown + sum(network.sown) * counts.sum(),
    )

  most_walks = len(data.walks)
  no_outputs = jnp.zeros((most_walks, trainer.network.classes))
  nothing = _WalkSums(no_outputs, jnp.zeros(most_walks), jnp.float32(0))
  sums = trainer.over_batches(work.validation, work.validation_count, size, add, nothing)

  outputs = sums.outputs / jnp.maximum(sums.windows, 1)[:, None]
  is_seen = sums.windows > 0
  weights = is_seen / jnp.maximum(is_seen.sum(), 1)
  a_window_of_each = jnp.zeros_like(data.walks).at[data.walks].max(jnp.arange(most_walks))
  walks: Batch = trainer.batch(data, work, Draw(a_window_of_each, weights), work.steps)
  loss, terms = trainer.objective(lambda _: outputs, walks, _key(work, 0))
  scores = trainer.targets.scores(outputs, data.labels[a_window_of_each], work.target_scale)
  return Scored(loss + sums.sown / jnp.maximum(work.validation_count, 1), scores @ weights, terms)


def _key(work: Work, index: Array | int) -> Array:
  """It is the same in each check, so that two checks differ by the weights alone."""
  return jax.random.fold_in(jax.random.wrap_key_data(work.key), ~jnp.uint32(index))

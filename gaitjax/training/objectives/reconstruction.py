"""No labels: fill in hidden parts of a window from the network's features."""

import math

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.training.batch import Batch
from gaitjax.training.forward import Network, features_of
from gaitjax.training.objectives import Objective
from gaitjax.training.settings import Train

# Whole rows are hidden, since a total would give a single hidden sensor away.
_SPAN_ROWS = 10
_HIDDEN_SHARE = 0.4


def build(train: Train, targets_name: str) -> Objective:
  def objective(network: Network, batch: Batch, key: Array) -> tuple[Array, dict[str, Array]]:
    loss = error(network, batch, key)
    return loss, {"reconstruction": loss}

  return Objective(objective, suits=("reconstruction",))


def error(network: Network, batch: Batch, key: Array) -> Array:
  """Returns the mean squared error of the hidden rows."""
  count, rows, _ = batch.windows.shape
  spans = jax.random.bernoulli(key, _HIDDEN_SHARE, (count, math.ceil(rows / _SPAN_ROWS)))
  is_hidden = jnp.repeat(spans, _SPAN_ROWS, axis=1)[:, :rows]
  features = features_of(network(jnp.where(is_hidden[..., None], 0, batch.windows)))
  errors = ((_decoded(network, features, batch.windows) - batch.windows) ** 2).mean(axis=2)
  by_window = (errors * is_hidden).sum(axis=1) / jnp.maximum(is_hidden.sum(axis=1), 1)
  loss: Array = by_window @ batch.weights
  return loss


def _decoded(network: Network, features: Array, like: Array) -> Array:
  """A linear decoder gives each step of the features the rows that it stands for."""
  count, rows, channels = like.shape
  rows_per_step = math.ceil(rows / features.shape[1])
  decoded = network.layer("decoder", nn.Dense(rows_per_step * channels), features)
  return decoded.reshape(count, -1, channels)[:, :rows]

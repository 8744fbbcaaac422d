"""Zhao et al. 2018's two-part network, as El Maachi, Bilodeau and Bouachir 2020 describe it."""

import chex
import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from gaitjax.models import layers
from gaitjax.models.recurrent import LSTM
from gaitjax.settings import positive, setting, share


class CnnLstm(nn.Module):
  """A 2D convnet beside an LSTM. Each has its own loss, and their probabilities are averaged.

  Departures:
    - The time column is no input: it would tell how long a recording is.
    - The description gives no sizes, so the widths, the 3x3 kernels and the dropout are ours.
  """

  classes: int
  filters: tuple[int, ...] = setting((8, 16), "The features of each convolution.", positive)
  lstm_units: int = setting(32, "The width of the LSTM.", positive)
  dense_units: int = setting(64, "The width of the dense layer.", positive)
  dropout: float = setting(0.5, "The share of the activations that dropout zeroes.", share)

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> Array:
    """Maps a [batch, time, sensor] window to [2, batch, class] logits."""
    chex.assert_rank(force, 3)
    sequence = force.transpose(1, 2, 0)
    image = sequence[None]
    for features in self.filters:
      image = nn.relu(layers.max_pool(layers.Conv(features, (3, 3))(image)))
    for _ in range(2):
      sequence = LSTM(self.lstm_units)(sequence)
    heads = []
    for x in (layers.flatten(image), sequence[-1]):
      hidden = layers.Dropout(self.dropout)(nn.relu(layers.Dense(self.dense_units)(x)), train)
      heads.append(layers.Output(self.classes)(hidden)[None])
    return jnp.concatenate(heads)

"""Balaji 2021, Gait analysis for severity rating of Parkinson's disease, chapter 5."""

import chex
import flax.linen as nn
from jax import Array

from gaitjax.models import layers
from gaitjax.models.recurrent import LSTM
from gaitjax.settings import positive, setting, share


class StackedLSTM(nn.Module):
  """The network of the thesis's Table 5.2.

  Departures from the thesis:
    - The dense layer reads the outputs of all steps. Its printed 1,125,025 parameters would do so
      for 900 steps, which is neither frame length.
    - The cells use tanh, as a standard LSTM does; the text's ReLU goes to the dense layer.
  """

  classes: int
  depth: int = setting(4, "The number of LSTM layers.", positive)
  units: int = setting(50, "The width of each.", positive)
  dropout: float = setting(0.2, "The share of the activations that dropout zeroes.", share)

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> Array:
    """Maps a [batch, time, sensor] frame to [batch, class] logits."""
    chex.assert_rank(force, 3)
    x = force.transpose(1, 2, 0)
    for _ in range(self.depth):
      x = layers.Dropout(self.dropout)(LSTM(self.units)(x), train)
    return layers.Output(self.classes)(nn.relu(layers.Dense(25)(layers.flatten(x))))

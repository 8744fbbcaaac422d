"""Balaji 2021, Gait analysis for severity rating of Parkinson's disease, chapter 4."""

import chex
import flax.linen as nn
from jax import Array

from gaitjax.errors import GaitjaxError
from gaitjax.models import layers
from gaitjax.settings import setting, share

_IMAGE_SHAPES = {300: (50, 12, 9), 500: (50, 15, 12)}


class DCNN1D(nn.Module):
  """The network of the thesis's Table 4.1, which reads one signal at a time.

  Departures from the thesis:
    - The table pools by maximum and the text by average; `average_pool` chooses.
    - The output layer has 204 parameters; the printed 36 fit no layer of 50 inputs.
  """

  classes: int
  average_pool: bool = setting(False, "Whether it pools by average, or else by maximum.")

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> Array:
    """Maps a [batch, time, 1] frame to [batch, class] logits."""
    chex.assert_rank(force, 3)
    x = layers.batch_last(force)
    for features in (12, 24, 48, 96):
      x = layers.Conv(features, (3,), same=True, pool=not self.average_pool, activation="relu")(x)
      x = layers.average_pool(x) if self.average_pool else x
    return layers.Output(self.classes)(nn.relu(layers.Dense(50)(layers.flatten(x))))


class DCNN2D(nn.Module):
  """The network of the thesis's Table 4.4, which reads a frame folded into an image.

  The thesis states neither the order of the folding (row by row here) nor the dropout rate.
  """

  classes: int
  dropout: float = setting(0.5, "The share of the activations that dropout zeroes.", share)

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> Array:
    """Maps a [batch, time, 18] frame to [batch, class] logits."""
    chex.assert_rank(force, 3)
    batch, rows, _ = force.shape
    if rows not in _IMAGE_SHAPES:
      raise GaitjaxError(f"window.rows is {rows}, but dcnn2d folds frames of 300 or 500 rows.")
    x = force.reshape(batch, *_IMAGE_SHAPES[rows]).transpose(3, 1, 2, 0)
    for features in (12, 24, 48):
      x = layers.average_pool(nn.relu(layers.Conv(features, (3, 3), same=True)(x)))
    x = nn.relu(layers.Dense(100)(layers.flatten(x)))
    return layers.Output(self.classes)(layers.Dropout(self.dropout)(x, train))

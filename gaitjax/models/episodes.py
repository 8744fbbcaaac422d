"""Networks that label a moment from the moments around it.

Each maps [batch, 2 * reach + 1, feature] to the centre's logits. With `sliding` it maps a longer
input to [batch, moment, class] instead, and gives each moment the same logits with far less work.
"""

import chex
import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from gaitjax.settings import positive, setting, share


class TemporalConvolutions(nn.Module):
  """Residual convolutions of three taps, whose dilation doubles from each to the next."""

  classes: int
  width: int = setting(8, "The features of each convolution.", positive)
  levels: int = setting(3, "The number of residual convolutions.", positive)
  dropout: float = setting(0.1, "The share of the activations that dropout zeroes.", share)

  @property
  def reach(self) -> int:
    return int(2**self.levels - 1)

  @nn.compact
  def __call__(self, x: Array, *, train: bool, sliding: bool = False) -> Array:
    chex.assert_rank(x, 3)
    x = nn.Dense(self.width)(x)
    for level in range(self.levels):
      # The centre alone needs only every other output of each level.
      gap = 2**level if sliding else 1
      step = 1 if sliding else 2
      taps = [x[:, tap * gap : x.shape[1] - (2 - tap) * gap : step] for tap in range(3)]
      hidden = nn.relu(nn.Dense(self.width)(jnp.concatenate(taps, axis=-1)))
      x = taps[1] + hidden
    x = nn.Dropout(self.dropout, deterministic=not train)(x)
    logits = nn.Dense(self.classes)(x)
    return logits if sliding else logits[:, 0]


class MeansAround(nn.Module):
  """The floor: a logistic regression on the features' means over spans of several lengths."""

  classes: int
  reaches: tuple[int, ...] = (1, 5, 15)

  @property
  def reach(self) -> int:
    return max(self.reaches)

  @nn.compact
  def __call__(self, x: Array, *, train: bool, sliding: bool = False) -> Array:
    chex.assert_rank(x, 3)
    means = []
    for reach in self.reaches:
      margin = self.reach - reach
      means.append(nn.avg_pool(x[:, margin : x.shape[1] - margin], (2 * reach + 1,)))
    logits = nn.Dense(self.classes, kernel_init=nn.initializers.zeros)(jnp.concatenate(means, -1))
    return logits if sliding else logits[:, 0]

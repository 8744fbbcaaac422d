"""El Maachi, Bilodeau and Bouachir 2020.

Deep 1D-Convnet for accurate Parkinson disease detection and severity prediction from gait.
"""

import chex
import flax.linen as nn
from jax import Array

from gaitjax.models import layers
from gaitjax.settings import positive, setting, share


class Branch(nn.Module):
  units: int
  dropout: float
  elu: bool = False

  @nn.compact
  def __call__(self, signal: Array, train: bool) -> Array:
    x = layers.Dense(self.units)(layers.flatten(layers.ConvBlocks()(signal)))
    return layers.Dropout(self.dropout)(layers.elu(x) if self.elu else layers.selu(x), train)


class ConvNet(nn.Module):
  """The network of the paper's Table 1, with all four of its dropouts."""

  classes: int
  branch_units: int = setting(
    100, "A branch's outputs: 100 in the paper, and 50 in its released program.", positive
  )
  dropout: float = setting(0.5, "The share of the activations that dropout zeroes.", share)
  released_branches: bool = setting(
    False, "Whether a branch ends in ELU and has no dropout of its own, as in that program."
  )

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> Array:
    """Maps a [batch, time, sensor] window to [batch, class] logits."""
    chex.assert_rank(force, 3)
    branches = layers.per_sensor(Branch)(
      units=self.branch_units,
      dropout=0.0 if self.released_branches else self.dropout,
      elu=self.released_branches,
      name="branches",
    )
    x = layers.flatten(branches(layers.batch_last(force), train))
    x = layers.Dropout(self.dropout)(x, train)
    return layers.Classifier(self.classes, self.dropout)(x, train)

"""Naimi, Bouachir and Bilodeau, 1D-Convolutional transformer for Parkinson disease diagnosis."""

import chex
import flax.linen as nn
from jax import Array

from gaitjax.models import layers
from gaitjax.models.attention import Encoder
from gaitjax.settings import setting, share

_PATCH_ROWS = 4


class Branch(nn.Module):
  """Maps one [time, batch] signal to a [feature, batch] summary."""

  convolutions: bool
  temporal: bool
  reduce: bool
  dropout: float
  keep_positions: bool = True

  @nn.compact
  def __call__(self, signal: Array, train: bool) -> Array:
    chex.assert_rank(signal, 2)
    if self.convolutions:
      tokens = layers.ConvBlocks()(signal)  # [16, 22, batch]
    else:
      whole = len(signal) // _PATCH_ROWS * _PATCH_ROWS
      patches = signal[:whole].reshape(-1, _PATCH_ROWS, signal.shape[-1])
      tokens = layers.Dense(16, name="embed")(patches.swapaxes(0, 1))
    if self.temporal:
      tokens = Encoder(heads=2, name="temporal")(tokens)
    if not self.keep_positions:
      summary = tokens.mean(axis=1)
    elif self.temporal or self.reduce:
      summary = tokens.mean(axis=0)  # [22, batch]
    else:
      summary = layers.flatten(tokens)
    summary = layers.Dropout(self.dropout)(summary, train)
    return layers.selu(layers.Dense(10)(summary)) if self.reduce else summary


class ConvFormer(nn.Module):
  """The hybrid ConvNet-Transformer of the paper's Figure 1.

  Departures from the paper:
    - The temporal encoder sees the 22 tokens that Table 3's convolutions give, not the text's 100.
    - The feed-forward width, which is not stated, is twice the token's.
    - Without convolutions (ablation D) a token is 4 rows, mapped linearly to 16 features: layer
      normalisation would erase a token that is a single number.
  """

  classes: int
  convolutions: bool = setting(
    True, "Whether the branches have convolutions. It is off in ablation D."
  )
  temporal: bool = setting(
    True, "Whether they have the temporal encoder. It is off in ablations A and C."
  )
  spatial: bool = setting(
    True,
    "Whether there is a spatial encoder, with its dense layers. It is off in ablations B and C. "
    "With no encoder at all, the convolutions' output is flattened.",
  )
  dropout: float = setting(0.1, "The share of the activations that dropout zeroes.", share)
  keep_positions: bool = setting(
    True, "Whether each token's features are averaged, as in the paper, or else the tokens."
  )

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> Array:
    """Maps a [batch, time, sensor] window to [batch, class] logits."""
    chex.assert_rank(force, 3)
    branches = layers.per_sensor(Branch)(
      convolutions=self.convolutions,
      temporal=self.temporal,
      reduce=self.spatial,
      dropout=self.dropout,
      keep_positions=self.keep_positions,
      name="branches",
    )
    tokens = branches(layers.batch_last(force), train).swapaxes(0, 1)  # [10, sensor, batch]
    if self.spatial:
      tokens = Encoder(heads=2, name="spatial")(tokens)
    return layers.Classifier(self.classes, self.dropout)(layers.flatten(tokens), train)

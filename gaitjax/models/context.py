"""A network that labels every moment of a recording from the minute around it."""

import chex
import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from gaitjax.models import noise
from gaitjax.settings import at_least, positive, setting, share


class LongContext(nn.Module):
  """Residual convolutions of three taps, whose dilation doubles from each to the next.

  Recordings lie end to end, so the last input is a number that differs between neighbours. No tap
  reaches from one recording into another.
  """

  classes: int
  width: int = setting(32, "The features of each convolution.", positive)
  levels: int = setting(6, "The number of residual convolutions.", positive)
  dropout: float = setting(0.1, "The share of the activations that dropout zeroes.", share)
  offsets: float = setting(
    0.5,
    "In training, each feature of each crop is shifted at random by about this much, so that a "
    "person's or a sensor's own level counts for little.",
    at_least(0),
  )

  @property
  def reach(self) -> int:
    return int(2**self.levels - 1)

  @nn.compact
  def __call__(self, features: Array, *, train: bool) -> Array:
    """Maps [batch, moment, feature] to [batch, moment, class] logits."""
    chex.assert_rank(features, 3)
    x = features[..., :-1]
    recording = features[..., -1:]
    if train and self.offsets:
      x += self.offsets * noise.normal(self.make_rng("dropout"), (len(x), 1, x.shape[2]))
    x = nn.Dense(self.width)(x)
    for level in range(self.levels):
      normal = nn.LayerNorm()(x)
      around = [
        _shifted(normal, by) * (_shifted(recording, by) == recording)
        for by in (2**level, -(2**level))
      ]
      hidden = nn.relu(nn.Dense(self.width)(jnp.concatenate([normal, *around], axis=-1)))
      x += hidden
    x = nn.Dropout(self.dropout, deterministic=not train)(nn.LayerNorm()(x))
    return nn.Dense(self.classes)(x)


def _shifted(x: Array, by: int) -> Array:
  padded = jnp.pad(x, [(0, 0), (max(by, 0), max(-by, 0)), (0, 0)])
  return padded[:, : x.shape[1]] if by > 0 else padded[:, -x.shape[1] :]

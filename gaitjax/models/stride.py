"""The head of the stride model, on features that are already pooled over a walk's strides."""

import chex
import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array

# A dead sensor or a stumble is then three standard deviations off, not thirty.
_LIMIT = 3.0


class StrideHead(nn.Module):
  """A linear head: on inner validation, hidden layers and learned stride encoders did no better.

  Attributes:
    family_sizes: The features of each family. Under the weight penalty every family has the same
      say, however many it has.
  """

  classes: int
  family_sizes: tuple[int, ...]

  @nn.compact
  def __call__(self, features: Array, *, train: bool, by_feature: bool = False) -> Array:
    """Maps [batch, 1, feature] z-scores to logits, or to their [batch, feature, class] terms."""
    chex.assert_shape(features, (None, 1, sum(self.family_sizes)))
    sizes = np.array(self.family_sizes)
    outputs = 1 if self.classes == 2 else self.classes
    scale = np.repeat((sizes * len(sizes)) ** -0.5, sizes).astype(features.dtype)
    x = jnp.clip(features[:, 0], -_LIMIT, _LIMIT) * scale
    kernel = self.param("kernel", nn.initializers.zeros, (len(scale), outputs))
    bias = self.param("bias", nn.initializers.zeros, (outputs,))
    result = x[..., None] * kernel if by_feature else x @ kernel + bias
    return jnp.pad(result, [(0, 0)] * (result.ndim - 1) + [(self.classes - outputs, 0)])

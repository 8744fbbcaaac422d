"""A transformer encoder block on [feature, token, batch] activations."""

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.models import fusion
from gaitjax.models.kernels import gpu, primitives
from gaitjax.models.layers import Dense, selu


def attention_weights(query: Array, key: Array) -> Array:
  """Maps two [head, feature, token, batch] arrays to [head, query, key, batch] weights."""
  scores = jnp.einsum("hfqb,hfkb->hqkb", query, key) * query.shape[1] ** -0.5
  return jax.nn.softmax(scores.astype(jnp.float32), axis=2).astype(query.dtype)


def attend(query: Array, key: Array, value: Array) -> Array:
  """Scaled dot-product attention on [head, feature, token, batch]."""
  return jnp.einsum("hqkb,hfkb->hfqb", attention_weights(query, key), value)


class LayerNorm(nn.Module):
  @nn.compact
  def __call__(self, x: Array) -> Array:
    scale = self.param("scale", nn.initializers.ones, (len(x),)).astype(jnp.float32)
    bias = self.param("bias", nn.initializers.zeros, (len(x),)).astype(jnp.float32)
    centred = x.astype(jnp.float32)
    centred -= centred.mean(axis=0)
    z_scores = centred * jax.lax.rsqrt((centred * centred).mean(axis=0) + 1e-6)
    return (z_scores * scale[:, None, None] + bias[:, None, None]).astype(x.dtype)


class Encoder(nn.Module):
  """Adds a ramp from 0 to 1 along the tokens, then applies one block in BERT's order."""

  heads: int

  @nn.compact
  def __call__(self, x: Array) -> Array:
    chex.assert_rank(x, 3)
    if fusion.applies(self, x):
      return primitives.encoder(x, self.variables["params"], self.heads)
    if fusion.applies_on_gpu(self, x) and gpu.encoder_fits(x):
      return gpu.encoder(x, self.variables["params"], self.heads)
    width, tokens, batch = x.shape
    x += jnp.linspace(0, 1, tokens, dtype=x.dtype)[:, None]
    query, key, value = (
      Dense(width, name=name)(x).reshape(self.heads, -1, tokens, batch)
      for name in ("query", "key", "value")
    )
    if self.is_mutable_collection("intermediates"):
      self.sow("intermediates", "attention", attention_weights(query, key))
    attended = attend(query, key, value).reshape(x.shape)
    x = LayerNorm()(x + Dense(width, name="mix")(attended))
    hidden = selu(Dense(2 * width, name="expand")(x))
    return LayerNorm()(x + Dense(width, name="reduce")(hidden))

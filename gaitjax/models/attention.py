"""A transformer encoder block on [feature, token, batch] activations."""

import functools

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.kernels import primitives
from gaitjax.models import fusion
from gaitjax.models.layers import Dense, selu
from gaitjax.signal.fir import stored


def _contract(left: Array, right: Array) -> Array:
  """Computes `einsum("hnib,hnjb->hijb")` term by term.

  The matrices are too small for a matrix product to pay, but each term runs along the batch.
  """
  terms = [left[:, n, :, None] * right[:, n, None] for n in range(left.shape[1])]
  return functools.reduce(jnp.add, terms)


def _over_tokens(left: Array, right: Array) -> Array:
  """Computes `einsum("hinb,hnjb->hijb")`."""
  return stored(_contract(left.swapaxes(1, 2), right))


def _forward(query: Array, key: Array, value: Array) -> tuple[Array, tuple[Array, ...]]:
  scores = _contract(key, query)  # [head, key, query, batch]
  weights = jnp.exp(scores - scores.max(axis=1, keepdims=True))
  share = 1 / weights.sum(axis=1, keepdims=True)
  output = _over_tokens(value, weights) * share
  return output, (query, key, value, weights, share, output)


def _backward(saved: tuple[Array, ...], d_output: Array) -> tuple[Array, Array, Array]:
  query, key, value, weights, share, output = saved
  d_output *= share
  d_scores = weights * (_contract(value, d_output) - (d_output * output).sum(1, keepdims=True))
  return (
    _over_tokens(key, d_scores),
    _over_tokens(query, d_scores.swapaxes(1, 2)),
    _over_tokens(d_output, weights.swapaxes(1, 2)),
  )


@jax.custom_vjp
def _attend(query: Array, key: Array, value: Array) -> Array:
  return _forward(query, key, value)[0]


_attend.defvjp(_forward, _backward)


def attend(query: Array, key: Array, value: Array) -> Array:
  """Scaled dot-product attention on [head, feature, token, batch]."""
  return _attend(query * query.shape[1] ** -0.5, key, value)


class LayerNorm(nn.Module):
  @nn.compact
  def __call__(self, x: Array) -> Array:
    scale = self.param("scale", nn.initializers.ones, (len(x),))[:, None, None]
    bias = self.param("bias", nn.initializers.zeros, (len(x),))[:, None, None]
    x -= x.mean(axis=0)
    return x * jax.lax.rsqrt((x * x).mean(axis=0) + 1e-6) * scale + bias


class Encoder(nn.Module):
  """Adds a ramp from 0 to 1 along the tokens, then applies one block in BERT's order."""

  heads: int

  @nn.compact
  def __call__(self, x: Array) -> Array:
    chex.assert_rank(x, 3)
    if fusion.applies(self, x):
      return primitives.encoder(x, self.variables["params"], self.heads)
    width, tokens, batch = x.shape
    x += jnp.linspace(0, 1, tokens, dtype=x.dtype)[:, None]
    query, key, value = (
      Dense(width, name=name)(x).reshape(self.heads, -1, tokens, batch)
      for name in ("query", "key", "value")
    )
    attended = attend(query, key, value).reshape(x.shape)
    x = LayerNorm()(x + Dense(width, name="mix")(attended))
    hidden = selu(Dense(2 * width, name="expand")(x))
    return LayerNorm()(x + Dense(width, name="reduce")(hidden))

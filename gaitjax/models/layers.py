"""Layers on [feature, ..., batch] activations.

These networks are narrow: 8 to 50 features do not fill a processor's vector units, but a batch
does. With the batch last, every elementwise step runs along it, and every convolution is one plain
matrix product, which stays one under `vmap` instead of becoming a grouped convolution. Parameters
have their usual Flax shapes.
"""

import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.models import noise
from gaitjax.signal.fir import fir


def glorot(key: Array, shape: tuple[int, ...]) -> Array:
  """Glorot's uniform start for a [..., input, output] kernel, the default of the papers' Keras."""
  fans = math.prod(shape[:-2]) * (shape[-2] + shape[-1])
  return (2 * noise.uniform(key, shape) - 1) * math.sqrt(6 / fans)


def batch_last(window: Array) -> Array:
  """Turns [batch, time, sensor] into [sensor, time, batch]."""
  return window.transpose(2, 1, 0)


def flatten(x: Array) -> Array:
  return x.reshape(-1, x.shape[-1])


def per_sensor(module: type[nn.Module]) -> Any:
  """Gives each entry of the first axis its own weights; the module is called as `(x, train)`."""
  return nn.vmap(
    module,
    in_axes=(0, None),
    variable_axes={"params": 0},
    split_rngs={"params": True, "dropout": True},
  )


def _project(kernel: Array, bias: Array, x: Array) -> Array:
  y = kernel.reshape(len(x), -1).T @ x.reshape(len(x), -1) + bias[:, None]
  return y.reshape(-1, *x.shape[1:])


class Dense(nn.Module):
  features: int

  @nn.compact
  def __call__(self, x: Array) -> Array:
    kernel = self.param("kernel", glorot, (len(x), self.features))
    return _project(kernel, self.param("bias", nn.initializers.zeros, (self.features,)), x)


def _shifts(x: Array, size: Sequence[int]) -> list[Array]:
  """Returns what each tap of a kernel of `size` sees."""
  lengths = [n - k + 1 for n, k in zip(x.shape[1:-1], size, strict=True)]
  return [
    x[(slice(None), *(slice(at, at + n) for at, n in zip(tap, lengths, strict=True)))]
    for tap in itertools.product(*map(range, size))
  ]


class Conv(nn.Module):
  """A convolution over all the axes between feature and batch."""

  features: int
  size: tuple[int, ...]
  same: bool = False

  @nn.compact
  def __call__(self, x: Array) -> Array:
    kernel = self.param("kernel", glorot, (*self.size, len(x), self.features))
    bias = self.param("bias", nn.initializers.zeros, (self.features,))
    if self.same:
      x = jnp.pad(x, [(0, 0), *(((k - 1) // 2, k // 2) for k in self.size), (0, 0)])
    return _project(kernel, bias, jnp.concatenate(_shifts(x, self.size)))


class SeparableConv(nn.Module):
  """A filter for each feature, then a mix of the features (Chollet 2017, Xception)."""

  features: int
  size: int

  @nn.compact
  def __call__(self, x: Array) -> Array:
    kernel = self.param("kernel", glorot, (self.size, len(x), 1))
    return Dense(self.features, name="pointwise")(fir(kernel[..., 0], x))


def _pairs(x: Array, axis: int) -> tuple[Array, Array]:
  half = x.shape[axis] // 2
  x = jax.lax.slice_in_dim(x, 0, 2 * half, axis=axis)
  x = x.reshape(*x.shape[:axis], half, 2, *x.shape[axis + 1 :])
  first, second = jnp.unstack(x, axis=axis + 1)
  return first, second


def max_pool(x: Array) -> Array:
  """Halves all the axes between feature and batch."""
  for axis in range(1, x.ndim - 1):
    first, second = _pairs(x, axis)
    x = jnp.where(first >= second, first, second)
  return x


def average_pool(x: Array) -> Array:
  for axis in range(1, x.ndim - 1):
    x = jnp.add(*_pairs(x, axis)) / 2
  return x


def _exponential_linear(scale: float, alpha: float) -> Callable[[Array], Array]:
  """Builds ELU or SELU with a gradient taken from the output, which saves an exponential."""

  @jax.custom_jvp
  def activation(x: Array) -> Array:
    return scale * (jnp.maximum(x, 0) + alpha * (jnp.exp(jnp.minimum(x, 0)) - 1))

  activation.defjvps(lambda tangent, y, _: tangent * jnp.where(y > 0, scale, y + scale * alpha))
  return activation


elu = _exponential_linear(1.0, 1.0)
selu = _exponential_linear(1.0507009873554805, 1.6732632423543772)


class Dropout(nn.Module):
  """Dropout; one choice holds along all of `shared_axes`."""

  rate: float
  shared_axes: tuple[int, ...] = ()

  @nn.compact
  def __call__(self, x: Array, train: bool) -> Array:
    if not train or not self.rate:
      return x
    shape = tuple(1 if axis in self.shared_axes else n for axis, n in enumerate(x.shape))
    keep = noise.bernoulli(self.make_rng("dropout"), 1 - self.rate, shape)
    return jnp.where(keep, x / (1 - self.rate), 0)


class Output(nn.Module):
  """Maps [feature, batch] to [batch, class] logits. Two classes take one unit, like a sigmoid."""

  classes: int

  @nn.compact
  def __call__(self, x: Array) -> Array:
    logits = Dense(1 if self.classes == 2 else self.classes)(x).T
    return jnp.pad(logits, [(0, 0), (1, 0)]) if self.classes == 2 else logits


class Classifier(nn.Module):
  """Dense 100, dense 20 and the output, as in both El Maachi's and Naimi's network."""

  classes: int
  dropout: float

  @nn.compact
  def __call__(self, x: Array, train: bool) -> Array:
    for units in (100, 20):
      x = Dropout(self.dropout)(selu(Dense(units)(x)), train)
    return Output(self.classes)(x)


class ConvBlocks(nn.Module):
  """El Maachi's and Naimi's convolutions: maps one [time, batch] signal to [16, token, batch]."""

  @nn.compact
  def __call__(self, signal: Array) -> Array:
    x = signal[None]
    for first, second in ((8, 16), (16, 16)):
      x = selu(Conv(first, (3,))(x))
      x = selu(max_pool(Conv(second, (3,))(x)))  # SELU is monotonic, so it may follow the pool.
    return x

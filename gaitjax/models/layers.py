"""Layers on [feature, ..., batch] activations.

These networks are narrow: 8 to 50 features do not fill a processor's vector units, but a batch
does, so the batch comes last. Parameters have their usual Flax shapes.

Each layer is defined by plain JAX code. `fusion` chooses where a faster form computes the same.
"""

import math
from collections.abc import Callable
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.models import cpu_forms, fusion, noise
from gaitjax.models.fir import fir
from gaitjax.models.kernels import gpu, primitives
from gaitjax.models.kernels.primitives import Stage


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
    variable_axes={True: 0},  # Batch statistics and sown terms too.
    split_rngs={"params": True, "dropout": True},
  )


def _biased(x: Array, bias: Array) -> Array:
  """Adds in float32, since the bias's gradient is a long sum."""
  by_feature = jnp.expand_dims(bias.astype(jnp.float32), range(1, x.ndim))
  return (x + by_feature).astype(x.dtype)


def _bias(layer: nn.Module, features: int, fixed: bool) -> Array:
  bias = layer.param("bias", nn.initializers.zeros, (features,))
  return jax.lax.stop_gradient(bias) if fixed else bias


class Dense(nn.Module):
  """Mixes the first axis. `fixed_bias` is as in `Conv`."""

  features: int
  fixed_bias: bool = False

  @nn.compact
  def __call__(self, x: Array) -> Array:
    kernel = self.param("kernel", glorot, (len(x), self.features))
    bias = _bias(self, self.features, self.fixed_bias)
    if fusion.applies(self, x):
      return primitives.dense(x.reshape(len(x), -1), kernel, bias).reshape(-1, *x.shape[1:])
    return _biased(kernel.T @ x.reshape(len(x), -1), bias).reshape(-1, *x.shape[1:])


@fusion.on_a_cpu(cpu_forms.convolve)
def _convolve(x: Array, kernel: Array, bias: Array, same: bool) -> Array:
  batch_first = jnp.moveaxis(x, -1, 0)
  outputs_first = jnp.moveaxis(kernel, (-1, -2), (0, 1))
  y = jax.lax.conv(batch_first, outputs_first, (1,) * (x.ndim - 2), "SAME" if same else "VALID")
  return _biased(jnp.moveaxis(y, 0, -1), bias)


class Conv(nn.Module):
  """A convolution over all the axes between feature and batch.

  Attributes:
    pool: Whether `max_pool` follows.
    activation: `linear`, `relu`, `elu` or `selu`. Named here, it and the pool fuse into the layer.
    fixed_bias: For a layer before batch normalisation, whose bias has no true gradient: Adam would
      move it by rounding noise alone.
  """

  features: int
  size: tuple[int, ...]
  same: bool = False
  pool: bool = False
  activation: str = "linear"
  fixed_bias: bool = False

  @nn.compact
  def __call__(self, x: Array) -> Array:
    kernel = self.param("kernel", glorot, (*self.size, len(x), self.features))
    bias = _bias(self, self.features, self.fixed_bias)
    if len(self.size) == 1 and fusion.applies(self, x):
      stage = Stage(kernel, bias, self.same, self.pool, self.activation)
      return primitives.convolutions(x, [stage])
    return _pool_and_activate(_convolve(x, kernel, bias, self.same), self.pool, self.activation)


class ConvStack(nn.Module):
  """Convolutions along time, which fuse as a whole; `pools` says which of them a pool follows."""

  features: tuple[int, ...]
  pools: tuple[bool, ...]
  size: int = 3
  activation: str = "selu"
  same: bool = False

  @nn.compact
  def __call__(self, x: Array) -> Array:
    """Takes [feature, time, batch], or one [time, batch] signal."""
    x = x[None] if x.ndim == 2 else x
    if fusion.applies(self, x):
      return primitives.convolutions(x, self._stages())
    if fusion.applies_on_gpu(self, x) and gpu.convolutions_fit(x, self._stages()):
      return gpu.convolutions(x, self._stages())
    for features, pool in zip(self.features, self.pools, strict=True):
      x = Conv(features, (self.size,), self.same, pool, self.activation)(x)
    return x

  @nn.nowrap
  def _stages(self) -> list[Stage]:
    stages = []
    for index, pool in enumerate(self.pools):
      params = self.variables["params"][f"Conv_{index}"]
      stages.append(Stage(params["kernel"], params["bias"], self.same, pool, self.activation))
    return stages


class ConvBlocks(ConvStack):
  """El Maachi's and Naimi's convolutions: maps one [time, batch] signal to [16, token, batch]."""

  features: tuple[int, ...] = (8, 16, 16, 16)
  pools: tuple[bool, ...] = (False, True, False, True)

  def __call__(self, signal: Array) -> Array:
    return super().__call__(signal)


class SeparableConv(nn.Module):
  """A filter for each feature, then a mix of the features (Chollet 2017, Xception)."""

  features: int
  size: int
  fixed_bias: bool = False

  @nn.compact
  def __call__(self, x: Array) -> Array:
    kernel = self.param("kernel", glorot, (self.size, len(x), 1))
    if fusion.applies(self, x):
      mix = self.variables["params"]["pointwise"]
      bias = jax.lax.stop_gradient(mix["bias"]) if self.fixed_bias else mix["bias"]
      return primitives.convolutions(x, [Stage(kernel, None), Stage(mix["kernel"][None], bias)])
    return Dense(self.features, self.fixed_bias, name="pointwise")(fir(kernel[..., 0], x))


class BatchNorm(nn.Module):
  """Flax's batch normalisation of each feature; `pool` and `activation` are as in `Conv`."""

  momentum: float = 0.9
  epsilon: float = 1e-3
  pool: bool = False
  activation: str = "linear"

  @nn.compact
  def __call__(self, x: Array, train: bool) -> Array:
    if train and x.ndim == 3 and fusion.applies(self, x):
      scale, bias = (self.variables["params"][name] for name in ("scale", "bias"))
      x, *moments = primitives.batch_norm(x, scale, bias, self.epsilon, self.pool, self.activation)
      for name, moment in zip(("mean", "var"), moments, strict=True):
        kept = self.momentum * self.variables["batch_stats"][name]
        self.put_variable("batch_stats", name, kept + (1 - self.momentum) * moment)
      return x
    norm = nn.BatchNorm(not train, axis=0, momentum=self.momentum, epsilon=self.epsilon)
    nn.share_scope(self, norm)
    return _pool_and_activate(norm(x), self.pool, self.activation)


def _pairs(x: Array, axis: int) -> tuple[Array, Array]:
  half = x.shape[axis] // 2
  x = jax.lax.slice_in_dim(x, 0, 2 * half, axis=axis)
  x = x.reshape(*x.shape[:axis], half, 2, *x.shape[axis + 1 :])
  first, second = jnp.split(x, 2, axis=axis + 1)
  return first.squeeze(axis + 1), second.squeeze(axis + 1)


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
_ACTIVATIONS = {"linear": lambda x: x, "relu": nn.relu, "elu": elu, "selu": selu}


def _pool_and_activate(x: Array, pool: bool, activation: str) -> Array:
  """The activations are monotonic, so they may follow the pool, which halves their work."""
  return _ACTIVATIONS[activation](max_pool(x) if pool else x)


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
    return jnp.hstack([jnp.zeros_like(logits), logits]) if self.classes == 2 else logits


class Classifier(nn.Module):
  """Dense 100, dense 20 and the output, as in both El Maachi's and Naimi's network."""

  classes: int
  dropout: float

  @nn.compact
  def __call__(self, x: Array, train: bool) -> Array:
    for units in (100, 20):
      x = Dropout(self.dropout)(selu(Dense(units)(x)), train)
    return Output(self.classes)(x)

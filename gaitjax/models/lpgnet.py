"""Alle and Priyakumar 2021, Linear Prediction Residual for Efficient Diagnosis of Parkinson's."""

from collections.abc import Sequence
from typing import Any

import chex
import flax.linen as nn
import jax
from jax import Array

from gaitjax.models import fusion, layers, noise
from gaitjax.models.kernels import primitives
from gaitjax.settings import at_least, setting, share

# The backbone gives one output for every STRIDE_ROWS rows, and each sees FIELD_ROWS rows.
STRIDE_ROWS = 4
FIELD_ROWS = 26
# Each block's features, its taps, and whether a pool follows.
_BLOCKS = ((32, 7, True), (32, 5, True), (64, 3, False))
_ACTIVATIONS = {True: "elu", False: "relu"}


class Block(nn.Module):
  features: int
  size: int
  separable: bool
  pool: bool

  @nn.compact
  def __call__(self, x: Array, train: bool) -> Array:
    if self.separable:
      x = layers.SeparableConv(self.features, self.size, fixed_bias=True, name="conv")(x)
    else:
      x = layers.Conv(self.features, (self.size,), fixed_bias=True, name="conv")(x)
    activation = _ACTIVATIONS[self.separable]
    return layers.BatchNorm(pool=self.pool, activation=activation, name="norm")(x, train)


def _stages(conv: Any) -> list[primitives.Stage]:
  if "pointwise" not in conv:
    return [primitives.Stage(conv["kernel"], jax.lax.stop_gradient(conv["bias"]))]
  mix = conv["pointwise"] | {"kernel": conv["pointwise"]["kernel"][None]}
  return [primitives.Stage(conv["kernel"], None), *_stages(mix)]


def blocks(
  parent: nn.Module, x: Array, sizes: Sequence[tuple[int, int, bool]], separable: bool, train: bool
) -> Array:
  """Applies a `Block` of each size. In training, one kernel can take them all."""
  if not (train and fusion.applies(parent, x)):
    for features, size, pool in sizes:
      x = Block(features, size, separable, pool)(x, train)
    return x
  names = [f"Block_{index}" for index in range(len(sizes))]
  fused_blocks = []
  for name, (*_, pool) in zip(names, sizes, strict=True):
    params = parent.variables["params"][name]
    scale = params["norm"]["scale"]
    bias = params["norm"]["bias"]
    fused_blocks.append(
      primitives.Block(_stages(params["conv"]), scale, bias, pool, _ACTIVATIONS[separable])
    )
  x, *moments = primitives.blocks(x, fused_blocks, layers.BatchNorm.epsilon)
  momentum = layers.BatchNorm.momentum
  for name, mean, variance in zip(names, moments[::2], moments[1::2], strict=True):
    kept = parent.variables["batch_stats"][name]["norm"]
    of_batch = {"mean": mean, "var": variance}
    mixed = {key: momentum * kept[key] + (1 - momentum) * of_batch[key] for key in of_batch}
    parent.put_variable("batch_stats", name, {"norm": mixed})
  return x


class Head(nn.Module):
  """The last layer: maps [batch, 1, feature] averages to logits."""

  classes: int
  dropout: float

  @nn.compact
  def __call__(self, features: Array, *, train: bool) -> Array:
    return layers.Output(self.classes)(layers.Dropout(self.dropout)(features[:, 0].T, train))


class LPGNet(nn.Module):
  """The convolutional network of the paper's Figure 2; the residual is taken before it.

  Departures from the paper:
    - The third block has no pool of its own: the global average follows it.
    - Batch normalisation averages with a momentum of 0.9, so that short runs are scored with
      statistics that have settled.
    - The biases before batch normalisation, which cancels them, stay at zero.
  """

  classes: int
  separable: bool = setting(
    True, "`False` gives the paper's baseline, with plain convolutions and ReLU."
  )
  sensor_dropout: float = setting(
    0.2, "The share of the sensors that are zeroed in training.", share
  )
  input_noise: float = setting(
    0.01, "The standard deviation of the noise on the input in training.", at_least(0)
  )
  dropout: float = setting(0.25, "The share of the activations that dropout zeroes.", share)

  @nn.compact
  def __call__(self, force: Array, *, train: bool, feature_map: bool = False) -> Array:
    """Maps [batch, time, sensor] to logits, or to the [feature, time, batch] map before them."""
    chex.assert_rank(force, 3)
    x = layers.Dropout(self.sensor_dropout, shared_axes=(1,))(layers.batch_last(force), train)
    if train and self.input_noise:
      x += (self.input_noise * noise.normal(self.make_rng("dropout"), x.shape)).astype(x.dtype)
    x = blocks(self, x, _BLOCKS, self.separable, train)
    if feature_map:
      return x
    return Head(self.classes, self.dropout, name="head")(x.mean(axis=1).T[:, None], train=train)

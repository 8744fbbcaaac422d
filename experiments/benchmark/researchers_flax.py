"""Networks as a researcher writes them, with Flax's own layers. `researchers_torch` has twins."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array


class Dilated(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, x: Array, *, train: bool) -> Array:
    x = nn.Conv(32, (1,))(x)
    for dilation in (1, 2, 4, 8):
      hidden = nn.relu(nn.Conv(32, (3,), kernel_dilation=dilation)(x))
      x = nn.relu(x + nn.Conv(32, (3,), kernel_dilation=dilation)(hidden))
    return nn.Dense(self.classes)(x.mean(axis=1))


class Inception(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, x: Array, *, train: bool) -> Array:
    for _ in range(3):
      narrow = nn.Conv(32, (1,), use_bias=False)(x)
      branches = [nn.Conv(32, (taps,), use_bias=False)(narrow) for taps in (39, 19, 9)]
      branches.append(nn.Conv(32, (1,), use_bias=False)(nn.max_pool(x, (3,), padding="SAME")))
      x = nn.relu(nn.BatchNorm(not train)(jnp.concatenate(branches, axis=-1)))
    return nn.Dense(self.classes)(x.mean(axis=1))


class Separable(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, x: Array, *, train: bool) -> Array:
    for _ in range(3):
      features = x.shape[-1]
      x = nn.Conv(features, (7,), feature_group_count=features)(x)
      x = nn.relu(nn.Conv(64, (1,))(x))
    return nn.Dense(self.classes)(x.mean(axis=1))


class Image(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, x: Array, *, train: bool) -> Array:
    x = x[..., None]
    for features, stride in ((16, 1), (32, 2), (32, 2)):
      x = nn.relu(nn.Conv(features, (3, 3), strides=stride, padding=1)(x))
    return nn.Dense(self.classes)(x.mean(axis=(1, 2)))


class Transposed(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, x: Array, *, train: bool) -> Array:
    for features in (32, 64):
      x = nn.relu(nn.Conv(features, (4,), strides=2)(x))
    for features in (32, 32):
      x = nn.relu(nn.ConvTranspose(features, (4,), strides=(2,))(x))
    return nn.Dense(self.classes)(x.mean(axis=1))


class Patches(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, x: Array, *, train: bool) -> Array:
    x = nn.Dense(64)(x.reshape(len(x), 10, -1))
    x += self.param("positions", nn.initializers.normal(0.02), x.shape[1:])
    for _ in range(2):
      x += nn.MultiHeadDotProductAttention(4)(nn.LayerNorm()(x))
      x += nn.Dense(64)(nn.relu(nn.Dense(128)(nn.LayerNorm()(x))))
    return nn.Dense(self.classes)(x.mean(axis=1))


class Recurrent(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, x: Array, *, train: bool) -> Array:
    return nn.Dense(self.classes)(jnp.asarray(nn.RNN(nn.GRUCell(32))(x)).mean(axis=1))

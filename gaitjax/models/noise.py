"""Random masks and noise that fuse into the arithmetic around them.

On a CPU, `jax.random` takes longer to draw a mask than these small networks take to apply a layer.
Here the key seeds MurmurHash3's finaliser, applied to each element's index. That is ample for
first weights and regularisation, and it gives the same values under `vmap` and on every device.
"""

import math

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array


def _bits(key: Array, shape: tuple[int, ...]) -> Array:
  first, second = jax.random.key_data(key)[:2]
  x = jnp.arange(math.prod(shape), dtype=jnp.uint32).reshape(shape) * np.uint32(0x9E3779B9) + first
  x = (x ^ (x >> 16)) * np.uint32(0x85EBCA6B) + second
  x = (x ^ (x >> 13)) * np.uint32(0xC2B2AE35)
  return x ^ (x >> 16)


def bernoulli(key: Array, probability: float, shape: tuple[int, ...]) -> Array:
  return _bits(key, shape) <= np.uint32(probability * (2**32 - 1))


def uniform(key: Array, shape: tuple[int, ...]) -> Array:
  return (_bits(key, shape) >> 8).astype(jnp.float32) / 2**24


def normal(key: Array, shape: tuple[int, ...]) -> Array:
  """Returns nearly Gaussian noise of unit variance: the sum of four random bytes."""
  bits = _bits(key, shape)
  total = (bits & 255) + (bits >> 8 & 255) + (bits >> 16 & 255) + (bits >> 24)
  return (total.astype(jnp.int32) - 510) / math.sqrt(4 * (256**2 - 1) / 12)

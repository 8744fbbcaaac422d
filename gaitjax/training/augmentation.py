"""Random changes to a batch of forces, as pure functions of a key.

A batch is [time, channel, batch], with the 8 left sensors, the 8 right ones and the two totals.
"""

import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.models import noise


def with_sensor_gains(key: Array, force: Array, spread: float) -> Array:
  """Gives each sensor of each window a log-normal gain, and sums the totals again."""
  sensors = force[:, :16] * jnp.exp(spread * noise.normal(key, (16, force.shape[2])))
  # Written as a sum of slices, since XLA does not fuse a reduction into what follows.
  totals = [sum(sensors[:, at : at + 1] for at in range(first, first + 8)) for first in (0, 8)]
  return jnp.concatenate([sensors, *totals], axis=1)


def with_feet_swapped(key: Array, force: Array) -> Array:
  """Swaps the two feet in half of the windows."""
  swapped = force[:, np.r_[8:16, 0:8, 17, 16]]
  return jnp.where(noise.bernoulli(key, 0.5, force.shape[2:]), swapped, force)


def with_offsets(key: Array, scaled: Array, spread: float) -> Array:
  """Shifts each channel of each window by one random amount."""
  return scaled + spread * noise.normal(key, scaled.shape[1:])

"""Random changes that stand for other sensors. An input names those that suit its channels.

Windows are [batch, time, channel]. Those of force have the 8 left sensors, the 8 right ones and
the two totals. These work with the batch as the last axis, which is how the step has stored them.
"""

from collections.abc import Callable
from typing import NamedTuple

import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.models import noise
from gaitjax.models.fir import stored


class SensorChanges(NamedTuple):
  """What `train.sensor_gain` and `train.swap_feet` do to an input's windows."""

  gains: Callable[[Array, Array, float], Array] | None = None
  swapped_feet: Callable[[Array, Array], Array] | None = None


def force_gains(key: Array, windows: Array, spread: float) -> Array:
  """Gives each sensor of each window a log-normal gain, and sums the totals again."""
  force = windows.transpose(1, 2, 0)
  sensors = force[:, :16] * jnp.exp(spread * noise.normal(key, (16, len(windows))))
  # Written as a sum of slices, since XLA does not fuse a reduction into what follows.
  totals = [sum(sensors[:, at : at + 1] for at in range(first, first + 8)) for first in (0, 8)]
  changed = jnp.where(spread > 0, jnp.concatenate([sensors, *totals], axis=1), force)
  return stored(changed).transpose(2, 0, 1)


def channel_gains(key: Array, windows: Array, spread: float) -> Array:
  batch, _, channels = windows.shape
  return windows * jnp.exp(spread * noise.normal(key, (batch, 1, channels)))


def swapped_feet(key: Array, windows: Array) -> Array:
  """Swaps the two feet in half of the windows."""
  force = windows.transpose(1, 2, 0)
  swapped = force[:, np.r_[8:16, 0:8, 17, 16]]
  is_swapped = noise.bernoulli(key, 0.5, (len(windows),))
  return jnp.where(is_swapped, swapped, force).transpose(2, 0, 1)


NO_CHANGES = SensorChanges()
OF_FORCE = SensorChanges(force_gains, swapped_feet)
OF_ANY_SIGNALS = SensorChanges(channel_gains)

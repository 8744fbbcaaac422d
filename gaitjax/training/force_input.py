"""The input of the `robust` recipe: from a window of forces to what a network reads."""

from typing import Any

import chex
import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from gaitjax.signal.fir import stored
from gaitjax.training import augmentation
from gaitjax.training.settings import Settings


@struct.dataclass
class ForceInput:
  """Maps [batch, time, channel] forces to `scale * features + offset`.

  Attributes:
    mask: 0 for each channel that is left out, and else 1.
    scale: [channel, time], as is `offset`.
    log_floor: If not 0, the features are the log of the forces plus this.
    feet_difference: Whether each pair of a left and a right channel becomes their sum and their
      absolute difference.
  """

  mask: Any
  scale: Any
  offset: Any
  log_floor: float = struct.field(pytree_node=False, default=0.0)
  feet_difference: bool = struct.field(pytree_node=False, default=False)

  def __call__(self, windows: Array) -> Array:
    return self._scaled(_batch_last(windows)).transpose(2, 0, 1)

  def augmented(self, windows: Array, key: Array, settings: Settings) -> Array:
    """As calling it, with the random changes that `settings` asks for."""
    force = _batch_last(windows)
    for_gains, for_feet, for_offsets = jax.random.split(key, 3)
    if settings.sensor_gain:
      force = stored(augmentation.with_sensor_gains(for_gains, force, settings.sensor_gain))
    if settings.swap_feet and not self.feet_difference:  # The difference is the same either way.
      force = augmentation.with_feet_swapped(for_feet, force)
    scaled = self._scaled(force)
    if settings.channel_offset:
      scaled = augmentation.with_offsets(for_offsets, scaled, settings.channel_offset)
    return stored(scaled.swapaxes(0, 1)).transpose(2, 1, 0)

  def _scaled(self, force: Array) -> Array:
    chex.assert_shape(force, (None, len(self.mask), None))
    x = force * self.mask[:, None]
    if self.log_floor:
      x = stored(jnp.log(jnp.maximum(x, 0) + self.log_floor))
    if self.feet_difference:
      sensors = (x[:, :8], x[:, 8:16])
      totals = (x[:, 16:17], x[:, 17:])
      pairs = []
      for left, right in (sensors, totals):
        pairs += [left + right, abs(left - right)]
      x = jnp.concatenate(pairs, axis=1)
    return x * self.scale.T[..., None] + self.offset.T[..., None]


def _batch_last(windows: Array) -> Array:
  """XLA is quick to transpose a matrix that stands alone, and slow to turn three axes at once."""
  return stored(stored(windows.reshape(len(windows), -1)).T).reshape(*windows.shape[1:], -1)

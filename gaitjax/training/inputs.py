"""What a fold fits on its training windows: the way from a window to what a network reads."""

from typing import Any

import chex
import jax.numpy as jnp
import numpy as np
from flax import struct
from jax import Array

from gaitjax.models.fir import fir, stored


def laid_out(windows: Array) -> Array:
  """Returns the same [batch, time, channel] windows, stored with the batch as the last axis.

  XLA is quick to transpose a matrix that stands alone, and slow to turn three axes at once.
  """
  turned = stored(stored(windows.reshape(len(windows), -1)).T)
  return turned.reshape(*windows.shape[1:], -1).transpose(2, 0, 1)


@struct.dataclass
class InputFilter:
  """Maps a window to `sum(taps[k] * window[t + k]) + offset`, channel by channel.

  One tap makes it a z-score, several a linear prediction residual, and zeros mask a sensor.
  """

  taps: Any
  offset: Any

  def __call__(self, windows: Array) -> Array:
    return self.scaled(laid_out(windows))

  def scaled(self, windows: Array) -> Array:
    """Filters [batch, time, channel] windows that are `laid_out`."""
    chex.assert_shape(windows, (None, None, len(self.offset)))
    signals = windows.transpose(2, 1, 0)
    return (fir(self.taps, signals) + self.offset[:, None, None]).transpose(2, 1, 0)


@struct.dataclass
class ForceInput:
  """The input of the `robust` recipe: it maps forces to `scale * features + offset`.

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
    return self.scaled(laid_out(windows))

  def scaled(self, windows: Array) -> Array:
    """Takes [batch, time, channel] windows that are `laid_out`."""
    chex.assert_shape(windows, (None, None, len(self.mask)))
    x = windows.transpose(1, 2, 0) * self.mask[:, None]
    if self.log_floor:
      x = stored(jnp.log(jnp.maximum(x, 0) + self.log_floor))
    if self.feet_difference:
      sensors = (x[:, :8], x[:, 8:16])
      totals = (x[:, 16:17], x[:, 17:])
      pairs = []
      for left, right in (sensors, totals):
        pairs += [left + right, abs(left - right)]
      x = jnp.concatenate(pairs, axis=1)
    return (x * self.scale.T[..., None] + self.offset.T[..., None]).transpose(2, 0, 1)


Input = InputFilter | ForceInput


@struct.dataclass
class TargetScale:
  """A network learns a number as its z-score among the training examples."""

  mean: Any = np.float32(0)
  spread: Any = np.float32(1)

  @classmethod
  def of(cls, numbers: np.ndarray) -> "TargetScale":
    return cls(np.float32(numbers.mean()), np.float32(numbers.std() or 1))


UNSCALED = TargetScale()

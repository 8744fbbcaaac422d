"""A scaling is what a fold fits on its training windows: the way to what the network reads.

It is a pytree of arrays, which is stored with the weights and applied inside the step.
"""

import abc
from typing import Any, Self

import chex
import numpy as np
from flax import struct
from jax import Array

from gaitjax.data.signal.scaling import inverse_spread
from gaitjax.models.fir import fir, stored


def laid_out(windows: Array) -> Array:
  """Returns the same [batch, time, channel] windows, stored with the batch as the last axis.

  XLA is quick to transpose a matrix that stands alone, and slow to turn three axes at once.
  """
  turned = stored(stored(windows.reshape(len(windows), -1)).T)
  return turned.reshape(*windows.shape[1:], -1).transpose(2, 0, 1)


class Scaling(abc.ABC):
  @property
  @abc.abstractmethod
  def channels(self) -> int:
    """How many a window has before it is scaled."""

  @abc.abstractmethod
  def scaled(self, windows: Array) -> Array:
    """Takes [batch, time, channel] windows that are `laid_out`."""

  def __call__(self, windows: Array) -> Array:
    return self.scaled(laid_out(windows))


@struct.dataclass
class InputFilter(Scaling):
  """Maps a window to `sum(taps[k] * window[t + k]) + offset`, channel by channel.

  One tap makes it a z-score, several a linear prediction residual, and zeros mask a sensor.
  """

  taps: Any
  offset: Any

  @classmethod
  def z_score(cls, mean: np.ndarray, spread: np.ndarray) -> Self:
    """A channel with no spread becomes 0."""
    taps = inverse_spread(spread)
    return cls(np.float32(taps[None]), np.float32(-mean * taps))

  @classmethod
  def unchanged(cls, channels: int) -> Self:
    return cls(np.ones((1, channels), np.float32), np.zeros(channels, np.float32))

  @property
  def channels(self) -> int:
    return len(self.offset)

  def masked(self, is_read: np.ndarray) -> Self:
    """A sensor that is left out becomes zeros, so runs that differ in sensors share one program."""
    return type(self)(np.float32(self.taps * is_read), np.float32(self.offset * is_read))

  def scaled(self, windows: Array) -> Array:
    chex.assert_shape(windows, (None, None, self.channels))
    signals = windows.transpose(2, 1, 0)
    return (fir(self.taps, signals) + self.offset[:, None, None]).transpose(2, 1, 0)

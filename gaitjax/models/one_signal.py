"""Lets a network that reads one signal at a time take a window of several."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from gaitjax.models import noise


class OneSignalAtATime(nn.Module):
  """It trains on a random channel of each window, and predicts by the mean logits of all."""

  network: nn.Module

  @property
  def classes(self) -> int:
    return self.network.classes

  def __call__(self, windows: Array, *, train: bool) -> Array:
    batch, rows, channels = windows.shape
    if train:
      drawn = (noise.uniform(self.make_rng("dropout"), (batch, 1, 1)) * channels).astype(int)
      return self.network(jnp.take_along_axis(windows, drawn, axis=2), train=True)
    logits = self.network(windows.swapaxes(1, 2).reshape(-1, rows, 1), train=False)
    return logits.reshape(*logits.shape[:-2], batch, channels, -1).mean(axis=-2)

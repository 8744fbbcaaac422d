"""Lets a network that reads one signal at a time take a window of several."""

from collections.abc import Mapping
from typing import Any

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

  def __call__(self, windows: Array, *, train: bool) -> Any:
    batch, rows, channels = windows.shape
    if train:
      drawn = (noise.uniform(self.make_rng("dropout"), (batch, 1, 1)) * channels).astype(int)
      return self.network(jnp.take_along_axis(windows, drawn, axis=2), train=True)
    outputs = self.network(windows.swapaxes(1, 2).reshape(-1, rows, 1), train=False)

    def mean_of_channels(output: Array, batch_axis: int) -> Array:
      before = output.shape[:batch_axis]
      after = output.shape[batch_axis + 1 :]
      return output.reshape(*before, batch, channels, *after).mean(axis=batch_axis + 1)

    if isinstance(outputs, Mapping):
      return {name: mean_of_channels(output, 0) for name, output in outputs.items()}
    return mean_of_channels(outputs, outputs.ndim - 2)  # Several heads come before the batch.

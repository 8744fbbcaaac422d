"""Ismail Fawaz et al. 2020, InceptionTime: finding AlexNet for time series classification."""

import flax.linen as nn
import jax.numpy as jnp
from jax import Array

from gaitjax.settings import positive, setting

_KERNEL_ROWS = (10, 20, 40)
_MODULES_PER_SHORTCUT = 3


class InceptionTime(nn.Module):
  """Modules of three long convolutions side by side, with a shortcut around every three.

  Departures from the paper:
    - This is one network, where the paper averages five. `gaitjax combine` averages seeds.
    - The running statistics follow the batches faster, since a training here may be short.
  """

  classes: int
  depth: int = setting(6, "The number of Inception modules.", positive)
  filters: int = setting(32, "The width of each of a module's four branches.", positive)

  @nn.compact
  def __call__(self, windows: Array, *, train: bool) -> dict[str, Array]:
    x = windows
    shortcut = windows
    for count in range(1, self.depth + 1):
      x = nn.relu(_normalised(self._branches(x), train))
      if count % _MODULES_PER_SHORTCUT == 0:
        shortcut = nn.Conv(x.shape[-1], (1,), use_bias=False)(shortcut)
        x = nn.relu(x + _normalised(shortcut, train))
        shortcut = x
    return {"features": x, "logits": nn.Dense(self.classes, name="head")(x.mean(axis=1))}

  def _branches(self, x: Array) -> Array:
    bottleneck = nn.Conv(self.filters, (1,), use_bias=False)(x)
    branches = [nn.Conv(self.filters, (rows,), use_bias=False)(bottleneck) for rows in _KERNEL_ROWS]
    pooled = nn.max_pool(x, (3,), padding="SAME")
    branches.append(nn.Conv(self.filters, (1,), use_bias=False)(pooled))
    return jnp.concatenate(branches, axis=-1)


def _normalised(x: Array, train: bool) -> Array:
  return nn.BatchNorm(use_running_average=not train, momentum=0.9)(x)

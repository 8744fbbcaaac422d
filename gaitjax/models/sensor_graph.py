"""After Yan, Xiong and Lin 2018, Spatial temporal graph convolutional networks for skeleton-based
action recognition.
"""

import flax.linen as nn
import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.errors import GaitjaxError
from gaitjax.settings import positive, setting

# The places of an insole's eight sensors in the PhysioNet set, in its own unit: outwards from the
# foot's axis, and forwards from its middle.
_OUTWARDS = np.array([0, 200, -200, 200, -200, 200, -200, 0])
_FORWARDS = np.array([-800, -400, -400, 0, 0, 400, 400, 800])
_NEIGHBOURS_WITHIN = 450
_SENSORS = 16
_KERNEL_ROWS = 9


def links() -> np.ndarray:
  """Returns [kind, sensor, neighbour] weights that average a sensor's neighbours of each kind.

  The kinds are the sensor itself, those behind it, those ahead of it, and those level with it.
  The same sensor of the other foot is one of the last.
  """
  ahead = _FORWARDS[None, :] - _FORWARDS[:, None]
  distance = np.hypot(_OUTWARDS[None, :] - _OUTWARDS[:, None], ahead)
  is_near = (distance > 0) & (distance < _NEIGHBOURS_WITHIN)
  in_a_foot = [distance == 0, is_near & (ahead < 0), is_near & (ahead > 0), is_near & (ahead == 0)]
  linked = np.stack([np.kron(np.eye(2), kind) for kind in in_a_foot])
  linked[-1] += np.roll(np.eye(_SENSORS), _SENSORS // 2, axis=1)
  return np.asarray(linked / np.maximum(linked.sum(axis=2, keepdims=True), 1), np.float32)


class SensorGraph(nn.Module):
  """Each block mixes neighbouring sensors, and then convolves each sensor over time.

  Departures from the paper:
    - The nodes are the 16 sensors, and not a skeleton's joints. The two totals are not read.
    - Neighbours are sorted by their place along the foot, and not by their distance from the
      body's centre.
    - It has 3 blocks of 16 to 32 filters, where the paper has 9 of 64 to 256. Each halves the rows.
    - The head reads every sensor's features, and not their mean, since heel and toe differ.
    - It has no dropout, and the input is scaled by the fold and not by a first layer.
  """

  classes: int
  depth: int = setting(3, "The number of blocks.", positive)
  filters: int = setting(16, "The first block's width. The others have twice as many.", positive)

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> dict[str, Array]:
    if force.shape[-1] != len(FORCE_CHANNELS):
      raise GaitjaxError("This network reads the 16 force sensors at once. Choose another.")
    x = force[..., :_SENSORS, None]  # [batch, time, sensor, feature]
    for level in range(self.depth):
      x = _Block(self.filters * (2 if level else 1), name=f"block_{level}")(x, train)
    features = x.reshape(*x.shape[:2], -1)
    logits = nn.Dense(self.classes, name="head")(features.mean(axis=1))
    return {"features": features, "logits": logits}


class _Block(nn.Module):
  filters: int

  @nn.compact
  def __call__(self, x: Array, train: bool) -> Array:
    fixed = jnp.asarray(links(), x.dtype)
    importance = self.param("importance", nn.initializers.ones, fixed.shape)
    neighbours = jnp.einsum("ksn,btnf->btskf", fixed * importance, x)
    hidden = nn.Dense(self.filters, use_bias=False)(neighbours.reshape(*x.shape[:3], -1))
    hidden = nn.relu(nn.BatchNorm(not train, momentum=0.9)(hidden))
    hidden = nn.Conv(self.filters, (_KERNEL_ROWS, 1), strides=(2, 1), use_bias=False)(hidden)
    hidden = nn.BatchNorm(not train, momentum=0.9)(hidden)
    return nn.relu(hidden + nn.Dense(self.filters)(x[:, ::2]))

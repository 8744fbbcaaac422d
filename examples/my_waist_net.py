"""A network on raw accelerations: `gaitjax train --config=my_waist_net.py:demo`.

On real data, leave out `:demo` and give `--config.data.path`. For a cohort of your own, any task
will do, such as `--config.task=diagnosis`.
"""

import flax.linen as nn
from jax import Array
from ml_collections import ConfigDict

from gaitjax.config import network_config, waist


class WaistNet(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, accelerations: Array, *, train: bool) -> Array:
    """Takes [batch, 500, 3]: 5 s of the vertical, mediolateral and anteroposterior axis."""
    x = accelerations - accelerations.mean(axis=1, keepdims=True)
    for features in (8, 16):
      x = nn.relu(nn.Conv(features, (9,), strides=4)(x))
    return nn.Dense(self.classes)(x.mean(axis=1))


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("waist_net", argument)
  config.model = ConfigDict({"name": "my_waist_net:WaistNet"})
  return waist(config)

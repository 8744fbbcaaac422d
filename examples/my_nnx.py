"""A network in Flax's NNX: `gaitjax train --config=my_nnx.py:demo`."""

from flax import nnx
from jax import Array
from ml_collections import ConfigDict

from gaitjax.config import network_config


class NnxNet(nnx.Module):
  def __init__(self, classes: int, *, rngs: nnx.Rngs, channels: int, features: int) -> None:
    self.conv = nnx.Conv(channels, features, 7, strides=2, rngs=rngs)
    self.norm = nnx.BatchNorm(features, momentum=0.9, rngs=rngs)
    self.dropout = nnx.Dropout(0.1, rngs=rngs)
    self.output = nnx.Linear(features, classes, rngs=rngs)

  def __call__(self, force: Array, *, train: bool) -> Array:
    x = nnx.relu(self.norm(self.conv(force), use_running_average=not train))
    return self.output(self.dropout(x.mean(axis=1), deterministic=not train))


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("nnx_net", argument)
  config.model = ConfigDict({"name": "my_nnx:NnxNet", "channels": 18, "features": 16})
  config.train.update(epochs=5 if config.preset else 50, patience=10, learning_rate=3e-3)
  return config

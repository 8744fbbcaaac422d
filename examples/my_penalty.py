"""A network that adds a term to the loss: `gaitjax train --config=my_penalty.py:demo`."""

import flax.linen as nn
from jax import Array
from ml_collections import ConfigDict

from gaitjax.config import network_config


class SparseNet(nn.Module):
  classes: int
  sparsity: float

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> Array:
    activations = nn.relu(nn.Conv(16, (7,), strides=2)(force))
    self.sow("losses", "sparsity", self.sparsity * activations.mean())
    return nn.Dense(self.classes)(activations.mean(axis=1))


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("sparse_net", argument)
  config.model = ConfigDict({"name": "my_penalty:SparseNet", "sparsity": 0.1})
  config.train.update(epochs=5 if config.preset else 50, patience=10, learning_rate=3e-3)
  return config

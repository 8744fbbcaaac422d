"""Two tasks at once: `gaitjax train --config=my_objective.py:demo`, or without `:demo`.

The network also estimates the walking speed. It never reads that column: only the objective does.
"""

from collections.abc import Callable
from typing import Any

import flax.linen as nn
import optax
from jax import Array
from ml_collections import ConfigDict

from gaitjax.config import network_config


class TwoHeads(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, force: Array, *, train: bool) -> dict[str, Array]:
    features = nn.relu(nn.Conv(16, (7,), strides=2, name="body")(force)).mean(axis=1)
    return {
      "logits": nn.Dense(self.classes, name="head")(features),
      "speed": nn.Dense(1, name="speed")(features)[:, 0],
    }


def objective(
  network: Callable[[Array], dict[str, Array]], batch: Any, key: Array
) -> tuple[Array, dict[str, Array]]:
  """Returns the loss, and the terms that get curves of their own."""
  outputs = network(batch.windows)
  errors = optax.softmax_cross_entropy(outputs["logits"], batch.targets)
  classes = errors @ (batch.weights * batch.labelled)
  speed_errors = (outputs["speed"] - batch.columns["speed_mps"]) ** 2
  speed = speed_errors @ (batch.weights * batch.known["speed_mps"])
  return classes + speed, {"classes": classes, "speed": speed}


def get_config(argument: str = "") -> ConfigDict:
  config = network_config("two_heads", argument)
  config.model = ConfigDict({"name": "my_objective:TwoHeads"})
  config.data.columns = ("speed_mps",)
  config.train.update(objective="my_objective:objective", monitor="classes")
  config.train.update(epochs=5 if config.preset else 50, patience=10, learning_rate=3e-3)
  return config

"""An optimiser of your own: `gaitjax train --config=my_optimizer.py:demo`.

One of Optax's needs no file: `--config.train.optimizer=optax:lion`.
"""

import optax
from jax import Array
from ml_collections import ConfigDict

import gaitjax


def clipped_adamw(rate: Array) -> optax.GradientTransformation:
  """Gets each step's learning rate, after the schedule."""
  return optax.chain(optax.clip_by_global_norm(1.0), optax.adamw(rate, weight_decay=0.1))


def get_config(argument: str = "") -> ConfigDict:
  config = gaitjax.load_config(f"lpgnet:robust,{argument}")
  config.train.optimizer = "my_optimizer:clipped_adamw"
  return config

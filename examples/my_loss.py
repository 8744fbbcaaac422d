"""A loss of your own: `gaitjax train --config=my_loss.py:demo`, or without `:demo` on real data."""

import jax
import jax.numpy as jnp
from jax import Array
from ml_collections import ConfigDict

import gaitjax


def generalised_cross_entropy(logits: Array, targets: Array) -> Array:
  """Maps [batch, class] logits and one-hot targets to a loss for each window.

  Many windows of a patient look healthy, so their labels are noisy. This loss gives up on such
  windows: Zhang and Sabuncu 2018, Generalized Cross Entropy Loss for Training Deep Neural Networks
  with Noisy Labels.
  """
  exponent = 0.7
  powered = jnp.exp(exponent * jax.nn.log_softmax(logits))
  return (targets * (1 - powered)).sum(axis=-1) / exponent


def get_config(argument: str = "") -> ConfigDict:
  config = gaitjax.load_config(f"lpgnet:robust,{argument}")
  config.train.loss = "my_loss:generalised_cross_entropy"
  return config

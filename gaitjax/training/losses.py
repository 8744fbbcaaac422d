"""Our losses. Each maps `(outputs, targets)` to a loss for each example, as a user's does.

For classes, both are [batch, class]: logits, and one-hot rows. For a number, both are [batch].
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import optax
from jax import Array

from gaitjax.errors import GaitjaxError

Loss = Callable[[Array, Array], Array]


def focal(logits: Array, targets: Array) -> Array:
  """Lin et al. 2017, Focal Loss for Dense Object Detection, with their exponent of 2."""
  log_probabilities = jax.nn.log_softmax(logits)
  doubt = (1 - jnp.exp(log_probabilities)) ** 2
  return -(targets * doubt * log_probabilities).sum(axis=-1)


def absolute_error(outputs: Array, targets: Array) -> Array:
  return jnp.abs(outputs - targets)


OF_CLASSES: dict[str, Loss] = {"cross_entropy": optax.softmax_cross_entropy, "focal": focal}
OF_NUMBERS: dict[str, Loss] = {
  "squared_error": optax.squared_error,
  "absolute_error": absolute_error,
  "huber": optax.huber_loss,
}


def chosen(setting: str | Loss, *, for_numbers: bool) -> Loss:
  """Returns what `train.loss` asks for. `auto` is the first that suits the targets."""
  if callable(setting):
    return setting
  ours = OF_NUMBERS if for_numbers else OF_CLASSES
  if setting == "auto":
    return next(iter(ours.values()))
  if setting not in ours:
    raise GaitjaxError(
      f"train.loss is {setting!r}, which is not for {'a number' if for_numbers else 'classes'}. "
      f"Choose from: {', '.join(ours)}."
    )
  return ours[setting]

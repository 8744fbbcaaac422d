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


def chosen(setting: str | Loss, ours: dict[str, Loss], what: str) -> Loss:
  """Returns what `train.loss` asks for. `auto` is the first of `ours`, which are for `what`."""
  if callable(setting):
    return setting
  if setting == "auto":
    return next(iter(ours.values()))
  if setting not in ours:
    raise GaitjaxError(
      f"train.loss is {setting!r}, which is not for {what}. Choose from: {', '.join(ours)}."
    )
  return ours[setting]


def is_ours(loss: Loss) -> bool:
  """A user's loss may compare the examples of a batch with each other."""
  return loss in (OF_CLASSES | OF_NUMBERS).values()


def require_outputs(outputs: Array, expected: tuple[int, ...]) -> None:
  if outputs.shape[-2:] != expected:
    raise GaitjaxError(
      f"The network gives {list(outputs.shape)} for a batch of {expected[0]} windows. It must "
      f"give [batch, classes], here {list(expected)}."
    )


def of_each(loss: Loss, outputs: Array, targets: Array) -> Array:
  """Returns each example's loss. If the network has several heads, it is the mean of theirs."""
  if outputs.ndim > targets.ndim:
    return jax.vmap(lambda of_head: of_each(loss, of_head, targets))(outputs).mean(axis=0)
  values = loss(outputs, targets)
  if values.shape != (len(targets),):
    raise GaitjaxError(
      f"train.loss: {loss} gives the shape {list(values.shape)} for {len(targets)} examples. "
      "Return one loss for each, and leave the mean to gaitjax."
    )
  return values

"""The optimisers. Each is built anew in every step, from that step's learning rate."""

import functools
from pathlib import Path
from typing import Any

import jax
import jax.numpy as jnp
import optax
from jax.typing import ArrayLike

from gaitjax import users_code
from gaitjax.errors import GaitjaxError
from gaitjax.training.settings import Train, is_on


def _kernels(layer: str, params: Any) -> Any:
  def penalised(path: Any, _: Any) -> bool:
    return path[-1].key.endswith("kernel") and layer in ("", *(part.key for part in path))

  return jax.tree.map_with_path(penalised, params)


def _decay(share: Any) -> optax.GradientTransformation:
  """The update already points downhill, hence the sign."""
  return optax.add_decayed_weights(-share, functools.partial(_kernels, ""))


def _ours(settings: Train, rate: ArrayLike) -> list[optax.GradientTransformation]:
  """Optax's Nadam keeps its momentum constant, where Keras's warms it up."""
  if settings.optimizer == "sgd":
    direction = optax.sgd(1.0, settings.momentum if is_on(settings.momentum) else None)
  elif settings.optimizer == "rmsprop":  # With Keras's constants.
    direction = optax.rmsprop(1.0, decay=0.9, eps=1e-7, eps_in_sqrt=False)
  else:
    direction = optax.adam(1.0, b2=settings.beta2, nesterov=settings.optimizer == "nadam")
  decay = [_decay(settings.weight_decay)] if is_on(settings.weight_decay) else []
  return [direction, *decay, optax.scale(rate)]


def _users(settings: Train, rate: ArrayLike) -> list[optax.GradientTransformation]:
  assert callable(settings.optimizer)
  transformation = settings.optimizer(rate)
  if not isinstance(transformation, optax.GradientTransformation):
    raise GaitjaxError(
      f"train.optimizer: {settings.optimizer} returned a {type(transformation).__name__}. It must "
      "map the learning rate to an Optax transformation, as optax:lion does."
    )
  home = getattr(settings.optimizer, "home", Path())
  # What fails within it is then worded with the user's file, as a fault of the function itself is.
  init, update = (
    users_code.Function(str(settings.optimizer), part, home)
    for part in optax.with_extra_args_support(transformation)
  )
  decay = [_decay(rate * settings.weight_decay)] if is_on(settings.weight_decay) else []
  return [optax.GradientTransformationExtraArgs(init, update), *decay]


def build(settings: Train, rate: ArrayLike = 1.0) -> optax.GradientTransformationExtraArgs:
  """The penalty and the clipping come before any optimiser, and the weight decay after it.

  Its `update` takes the batch's loss as `value`, which some of Optax's optimisers read.
  """
  steps = []
  if is_on(settings.l2):
    steps.append(
      optax.add_decayed_weights(2 * settings.l2, functools.partial(_kernels, settings.l2_layers))
    )
  if is_on(settings.clip):
    steps.append(optax.clip(jnp.where(settings.clip > 0, settings.clip, jnp.inf)))
  optimizer = _users if callable(settings.optimizer) else _ours
  return optax.chain(*steps, *optimizer(settings, rate))


def rate_share(settings: Train, step: jax.Array, steps: jax.Array) -> jax.Array | float:
  """Returns the share of the learning rate at a step. Each replica has its own number of steps."""
  if settings.rate_schedule == "constant":
    return 1.0
  schedule = optax.warmup_cosine_decay_schedule(0.0, 1.0, 100, 1000)
  return jnp.asarray(schedule(1000 * (step + 0.5) / steps))

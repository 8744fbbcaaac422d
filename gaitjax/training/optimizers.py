"""The optimisers, at a rate of 1: each replica scales the update by its own rate."""

import functools
from typing import Any

import jax
import jax.numpy as jnp
import optax

from gaitjax.training.settings import Settings


def _kernels(layer: str, params: Any) -> Any:
  def penalised(path: Any, _: Any) -> bool:
    return path[-1].key.endswith("kernel") and layer in ("", *(part.key for part in path))

  return jax.tree.map_with_path(penalised, params)


def build(settings: Settings) -> optax.GradientTransformation:
  """Optax's Nadam keeps its momentum constant, where Keras's warms it up."""
  steps = []
  if settings.l2:
    steps.append(
      optax.add_decayed_weights(2 * settings.l2, functools.partial(_kernels, settings.l2_layers))
    )
  if settings.clip:
    steps.append(optax.clip(settings.clip))
  if settings.optimizer == "sgd":
    steps.append(optax.sgd(1.0, settings.momentum or None))
  elif settings.optimizer == "rmsprop":  # With Keras's constants.
    steps.append(optax.rmsprop(1.0, decay=0.9, eps=1e-7, eps_in_sqrt=False))
  else:
    steps.append(optax.adam(1.0, b2=settings.beta2, nesterov=settings.optimizer == "nadam"))
  if settings.weight_decay:  # The update already points downhill, hence the sign.
    steps.append(optax.add_decayed_weights(-settings.weight_decay, functools.partial(_kernels, "")))
  return optax.chain(*steps)


def rate_share(settings: Settings, step: jax.Array, steps: jax.Array) -> jax.Array | float:
  """Returns the share of the learning rate at a step. Each replica has its own number of steps."""
  if settings.rate_schedule == "constant":
    return 1.0
  schedule = optax.warmup_cosine_decay_schedule(0.0, 1.0, 100, 1000)
  return jnp.asarray(schedule(1000 * (step + 0.5) / steps))

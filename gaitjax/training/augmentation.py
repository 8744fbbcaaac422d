"""Random changes to a batch's [batch, time, channel] windows and its targets."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.errors import GaitjaxError
from gaitjax.inputs.scaling import Scaling
from gaitjax.inputs.sensor_changes import SensorChanges
from gaitjax.models import noise
from gaitjax.models.fir import stored
from gaitjax.training.settings import Train, is_on

Augmented = tuple[Array, Array]


def channel_offsets(key: Array, windows: Array, spread: float) -> Array:
  """Shifts each channel of each window by one random amount."""
  signals = windows.transpose(1, 2, 0)
  shifted = signals + spread * noise.normal(key, signals.shape[1:])
  return stored(shifted.swapaxes(0, 1)).transpose(2, 1, 0)


def mixup(key: Array, windows: Array, targets: Array) -> Augmented:
  """Zhang et al. 2018, mixup: Beyond Empirical Risk Minimization, with an alpha of 0.2."""
  share = jax.random.beta(key, 0.2, 0.2)

  def mixed(batch: Array) -> Array:
    return share * batch + (1 - share) * jnp.roll(batch, 1, axis=0)

  return mixed(windows), mixed(targets)


BY_NAME: dict[str, Callable[[Array, Array, Array], Augmented]] = {"mixup": mixup}


def around_the_scaling(
  settings: Train,
  changes: SensorChanges,
  scaling: Scaling,
  key: Array,
  windows: Array,
  targets: Array,
) -> Augmented:
  """Returns what the network reads in training, and the targets that go with it."""
  for_gains, for_feet, for_offsets = jax.random.split(jax.random.fold_in(key, 0), 3)
  if changes.gains and is_on(settings.sensor_gain):
    windows = changes.gains(for_gains, windows, settings.sensor_gain)
  if changes.swapped_feet and settings.swap_feet:
    windows = changes.swapped_feet(for_feet, windows)
  if settings.augment:
    augment = settings.augment if callable(settings.augment) else BY_NAME[settings.augment]
    augmented = augment(jax.random.fold_in(key, 1), windows, targets)
    windows, targets = _in_the_same_shapes(augmented, windows, targets)
  windows = scaling.scaled(windows)
  if is_on(settings.channel_offset):
    windows = channel_offsets(for_offsets, windows, settings.channel_offset)
  return windows, targets


def _in_the_same_shapes(augmented: Any, windows: Array, targets: Array) -> Augmented:
  shapes = [leaf.shape for leaf in jax.tree.leaves(augmented)]
  if shapes != [windows.shape, targets.shape]:
    raise GaitjaxError(
      f"train.augment returned the shapes {shapes}. It must return the windows and the targets, "
      f"in the shapes that it got: {windows.shape} and {targets.shape}."
    )
  return augmented[0], augmented[1]

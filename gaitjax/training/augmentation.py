"""Random changes to a batch. Each maps `(key, windows, targets)` to `(windows, targets)`.

Windows are [batch, time, channel]. Those of force have the 8 left sensors, the 8 right ones and
the two totals. Ours work with the batch as the last axis, which is how the step has stored them.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.models import noise
from gaitjax.models.fir import stored
from gaitjax.training.settings import Settings, is_on

Batch = tuple[Array, Array]
Augmentation = Callable[[Array, Array, Array], Batch]


def force_gains(key: Array, windows: Array, targets: Array, spread: float) -> Batch:
  """Gives each sensor of each window a log-normal gain, and sums the totals again."""
  force = windows.transpose(1, 2, 0)
  sensors = force[:, :16] * jnp.exp(spread * noise.normal(key, (16, len(windows))))
  # Written as a sum of slices, since XLA does not fuse a reduction into what follows.
  totals = [sum(sensors[:, at : at + 1] for at in range(first, first + 8)) for first in (0, 8)]
  changed = jnp.where(spread > 0, jnp.concatenate([sensors, *totals], axis=1), force)
  return stored(changed).transpose(2, 0, 1), targets


def channel_gains(key: Array, windows: Array, targets: Array, spread: float) -> Batch:
  batch, _, channels = windows.shape
  return windows * jnp.exp(spread * noise.normal(key, (batch, 1, channels))), targets


def swapped_feet(key: Array, windows: Array, targets: Array) -> Batch:
  """Swaps the two feet in half of the windows."""
  force = windows.transpose(1, 2, 0)
  swapped = force[:, np.r_[8:16, 0:8, 17, 16]]
  is_swapped = noise.bernoulli(key, 0.5, (len(windows),))
  return jnp.where(is_swapped, swapped, force).transpose(2, 0, 1), targets


def channel_offsets(key: Array, windows: Array, targets: Array, spread: float) -> Batch:
  """Shifts each channel of each window by one random amount."""
  signals = windows.transpose(1, 2, 0)
  shifted = signals + spread * noise.normal(key, signals.shape[1:])
  return stored(shifted.swapaxes(0, 1)).transpose(2, 1, 0), targets


def mixup(key: Array, windows: Array, targets: Array) -> Batch:
  """Zhang et al. 2018, mixup: Beyond Empirical Risk Minimization, with an alpha of 0.2."""
  share = jax.random.beta(key, 0.2, 0.2)

  def mixed(batch: Array) -> Array:
    return share * batch + (1 - share) * jnp.roll(batch, 1, axis=0)

  return mixed(windows), mixed(targets)


BY_NAME: dict[str, Augmentation] = {"mixup": mixup}


class Stages(NamedTuple):
  """Augmentations, each with its key: for the windows as they are cut, and once they are scaled."""

  before_scaling: list[tuple[Augmentation, Array]]
  after_scaling: list[tuple[Augmentation, Array]]


def stages(settings: Settings, content: str, key: Array) -> Stages:
  """Returns what the settings ask for, as far as it suits `Data.content`."""
  for_gains, for_feet, for_offsets = jax.random.split(jax.random.fold_in(key, 0), 3)
  before: list[tuple[Augmentation, Array]] = []
  after: list[tuple[Augmentation, Array]] = []
  if is_on(settings.sensor_gain) and content != "features":
    gains = force_gains if content == "force" else channel_gains
    before.append((functools.partial(gains, spread=settings.sensor_gain), for_gains))
  if settings.swap_feet and content == "force":
    before.append((swapped_feet, for_feet))
  if settings.augment:
    augment = settings.augment if callable(settings.augment) else BY_NAME[settings.augment]
    before.append((augment, jax.random.fold_in(key, 1)))
  if is_on(settings.channel_offset):
    after.append((functools.partial(channel_offsets, spread=settings.channel_offset), for_offsets))
  return Stages(before, after)

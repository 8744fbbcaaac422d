"""An augmentation of your own: `gaitjax train --config=my_augmentation.py:demo`."""

import jax
import jax.numpy as jnp
from jax import Array
from ml_collections import ConfigDict

import gaitjax


def cutmix(key: Array, windows: Array, targets: Array) -> tuple[Array, Array]:
  """Ends each [batch, time, channel] window with its neighbour's, and shares out the label.

  After Yun et al. 2019, CutMix: Regularization Strategy to Train Strong Classifiers with
  Localizable Features.
  """
  rows = windows.shape[1]
  kept_rows = jax.random.randint(key, (), rows // 2, rows + 1)
  is_kept = jnp.arange(rows)[:, None] < kept_rows
  share = kept_rows / rows
  mixed_windows = jnp.where(is_kept, windows, jnp.roll(windows, 1, axis=0))
  mixed_targets = share * targets + (1 - share) * jnp.roll(targets, 1, axis=0)
  return mixed_windows, mixed_targets


def get_config(argument: str = "") -> ConfigDict:
  config = gaitjax.load_config(f"lpgnet:robust,{argument}")
  config.train.augment = "my_augmentation:cutmix"
  return config

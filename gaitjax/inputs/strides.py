"""Steady strides, aligned and in body weights: the input of the option `robust`."""

import dataclasses
import math
from typing import Any

import chex
import jax
import jax.numpy as jnp
import numpy as np
from flax import struct
from jax import Array
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal import events
from gaitjax.data.signal.scaling import inverse_spread
from gaitjax.errors import GaitjaxError
from gaitjax.inputs import refusals
from gaitjax.inputs.base import OUR_WINDOWS, Input, Stretch, TrainingSet, Window
from gaitjax.inputs.features import aligned_strides
from gaitjax.inputs.features.aligned_strides import STRIDE_ROWS
from gaitjax.inputs.scaling import Scaling
from gaitjax.models.fir import stored
from gaitjax.settings import Section, at_least, one_of, setting

_SCALED_ON_WINDOWS = 4096
# A row that hardly varies, as in mid-swing, must not be blown up into noise.
_LEAST_SHARE_OF_SPREAD = 0.05


@dataclasses.dataclass(frozen=True)
class StrideWindow(Window):
  scaling: str = setting(
    "row",
    "A z-score for each `row` of a window, which takes out the training people's mean stride; or "
    "one for each channel of the `fold`.",
    one_of(["row", "fold"]),
    OUR_WINDOWS,
  )
  align: str = setting(
    "stride",
    "`stride` stretches each steady stride to 100 rows, from each foot's own heel strike. `strike` "
    "takes the second after each strike. With `none`, windows start anywhere.",
    one_of(["stride", "strike", "none"]),
    OUR_WINDOWS,
  )
  body_weights: bool = setting(
    True, "Whether forces are divided by the walk's mean load.", None, OUR_WINDOWS
  )
  log_floor: float = setting(
    0.01,
    "The network reads the log of the force plus this, so that small forces count. 0 takes no log.",
    at_least(0),
    OUR_WINDOWS,
  )
  feet_difference: bool = setting(
    True,
    "Whether each left and right sensor become their sum and their absolute difference.",
    None,
    OUR_WINDOWS,
  )


@struct.dataclass
class ForceScaling(Scaling):
  """Maps forces to `scale * features + offset`.

  Attributes:
    mask: 0 for each channel that is left out, and else 1.
    scale: [channel, time], as is `offset`.
    log_floor: If not 0, the features are the log of the forces plus this.
    feet_difference: Whether each pair of a left and a right channel becomes their sum and their
      absolute difference.
  """

  mask: Any
  scale: Any
  offset: Any
  log_floor: float = struct.field(pytree_node=False, default=0.0)
  feet_difference: bool = struct.field(pytree_node=False, default=False)

  @property
  def channels(self) -> int:
    return len(self.mask)

  def scaled(self, windows: Array) -> Array:
    chex.assert_shape(windows, (None, None, self.channels))
    x = windows.transpose(1, 2, 0) * self.mask[:, None]
    if self.log_floor:
      x = stored(jnp.log(jnp.maximum(x, 0) + self.log_floor))
    if self.feet_difference:
      sensors = (x[:, :8], x[:, 8:16])
      totals = (x[:, 16:17], x[:, 17:])
      pairs = []
      for left, right in (sensors, totals):
        pairs += [left + right, abs(left - right)]
      x = jnp.concatenate(pairs, axis=1)
    return (x * self.scale.T[..., None] + self.offset.T[..., None]).transpose(2, 0, 1)


class Strides(Input):
  sections = (Section("window", StrideWindow),)
  window: StrideWindow

  def __init__(self, config: ConfigDict) -> None:
    super().__init__(config)
    self.window = settings.read(StrideWindow, config.window)
    self.has_steady_strides_only = self.window.align != "none"
    self.splits_channels = False  # The feet's difference needs them all.
    if self.window.feet_difference:  # Swapping the feet would only take time.
      self.changes = self.changes._replace(swapped_feet=None)
    if self.has_steady_strides_only and self.window.hop_rows % STRIDE_ROWS:
      raise GaitjaxError(
        f"window.hop_rows is {self.window.hop_rows}, and a stride has {STRIDE_ROWS} rows. Give a "
        f"multiple of {STRIDE_ROWS}, or set window.align=none."
      )
    if self.window.single_signal:
      refusals.require_all_sensors(config)

  def _steady(self, recording: Recording) -> events.Strides:
    return gait.steady_strides(recording, self.window.trim_start_s, self.window.trim_end_s)

  def admit(self, recording: Recording) -> Recording:
    refusals.require_single_sensors(recording, self.config)
    left, _ = aligned_strides.paired(self._steady(recording))
    if not self.has_steady_strides_only:
      self.require_a_span(recording, self.rows)
    elif len(left) * STRIDE_ROWS < self.rows:
      needed = math.ceil(self.rows / STRIDE_ROWS)
      raise refusals.too_short(recording, f"{needed} steady strides of both feet at once")
    return recording

  def stretches(self, recording: Recording) -> list[Stretch]:
    strides = self._steady(recording)
    if self.has_steady_strides_only:
      left, right = aligned_strides.paired(strides)
      is_stretched = self.window.align == "stride"
      aligned = aligned_strides.end_to_end(recording, (left, right), stretch=is_stretched)
      middles = (left.strike + left.next_strike) / 2
      parts = [(aligned, np.repeat(middles, STRIDE_ROWS))]
    else:
      spans = self.spans(recording, self.rows)
      parts = [(recording.values[start:stop], np.arange(start, stop)) for start, stop in spans]
    weight_n = gait.parameters(recording, strides)["load_n"] if self.window.body_weights else 1.0
    return [Stretch(part / np.float32(weight_n), rows / recording.rate_hz) for part, rows in parts]

  def fit(self, training: TrainingSet) -> ForceScaling:
    """Fits the z-score on training windows, which are drawn as training draws them."""
    evenly = (np.arange(_SCALED_ON_WINDOWS) + 0.5) / _SCALED_ON_WINDOWS
    drawn = np.searchsorted(np.cumsum(training.chances), evenly)
    usual = training.windows.take(np.flatnonzero(training.is_training)[drawn])
    ones = np.ones((len(self.channels), self.rows), np.float32)
    unscaled = self.scaling(mask=training.is_read.astype(np.float32), scale=ones, offset=0 * ones)
    features = np.asarray(_applied(unscaled, usual))  # [window, time, channel]
    mean = features.mean(axis=0, dtype=float)
    mean_square = np.einsum("wtc,wtc->tc", features, features, dtype=float) / len(features)
    if self.window.scaling == "fold":
      mean = mean.mean(axis=0, keepdims=True)
      mean_square = mean_square.mean(axis=0, keepdims=True)
    spread = np.sqrt(np.maximum(mean_square - mean**2, 0)).T
    spread = spread + _LEAST_SHARE_OF_SPREAD * spread.mean(axis=1, keepdims=True)
    scale = ones * inverse_spread(spread)
    return dataclasses.replace(
      unscaled, scale=np.float32(scale), offset=np.float32(-mean.T * scale)
    )

  def scaling(self, **arrays: np.ndarray) -> ForceScaling:
    window = self.window
    return ForceScaling(
      **arrays, log_floor=window.log_floor, feet_difference=window.feet_difference
    )


@jax.jit
def _applied(scaling: ForceScaling, windows: Any) -> Array:
  return scaling(windows)

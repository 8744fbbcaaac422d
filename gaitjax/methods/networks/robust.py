"""Any network, with the input and the draws of our recipe. docs/robust.md describes it."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import jax
import numpy as np
import pandas as pd
import scipy.special
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal import windows
from gaitjax.data.signal.events import Strides
from gaitjax.data.signal.scaling import inverse_spread
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import votes
from gaitjax.inputs.features import aligned_strides
from gaitjax.inputs.features.aligned_strides import STRIDE_ROWS
from gaitjax.methods import base, sentences
from gaitjax.methods.base import ExampleProbabilities, Examples, Job, Model
from gaitjax.methods.checks import Checks
from gaitjax.methods.networks import neural
from gaitjax.methods.sentences import Ran
from gaitjax.models.one_signal import OneSignalAtATime
from gaitjax.training.inputs import ForceInput, Input

_SCALED_ON_WINDOWS = 4096
# A row that hardly varies, as in mid-swing, must not be blown up into noise.
_LEAST_SHARE_OF_SPREAD = 0.05


class Robust(neural.Neural):
  rules = {
    **neural.Neural.rules,
    "window.align": settings.one_of(["stride", "strike", "none"]),
    "window.scaling": settings.one_of(["row", "fold"]),
    "window.log_floor": settings.at_least(0),
    "train.draws": settings.positive,
  }

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    window = config.window
    self._aligned = window.align != "none"
    if self._aligned and window.hop_rows % STRIDE_ROWS:
      raise GaitjaxError(
        f"window.hop_rows is {window.hop_rows}, and a stride has {STRIDE_ROWS} rows. Give a "
        f"multiple of {STRIDE_ROWS}, or set window.align=none."
      )
    if window.single_signal:
      base.require_all_sensors(config)
    self.content = "force"  # Its windows hold all the channels, even for such a network.
    self.input_type = functools.partial(
      ForceInput, log_floor=window.log_floor, feet_difference=window.feet_difference
    )
    if self._aligned:  # Its windows then hold nothing but steady strides.
      self.checks = Checks(self.checks.outliers)

  def _network_for(self, classes: int) -> nn.Module:
    network = super()._network_for(classes)
    return OneSignalAtATime(network) if self.config.window.single_signal else network

  @classmethod
  def _input_described(cls, ran: Ran) -> list[str]:
    window = ran.config["window"]
    cut = {
      "stride": f"steady strides, each stretched to {STRIDE_ROWS} rows",
      "strike": f"the {STRIDE_ROWS} rows that follow each steady heel strike",
      "none": "the signals at 100 Hz",
    }
    steps = ["in body weights" if window["body_weights"] else "in newtons"]
    steps += ["as logarithms"] * bool(window["log_floor"])
    steps += ["as the two feet's sum and absolute difference"] * window["feet_difference"]
    by_row = " row by row" * (window["scaling"] == "row")
    return [
      f"It read {'one channel at a time of ' * window['single_signal']}windows of {window['rows']} "
      f"rows, cut from {cut[window['align']]}.",
      f"The forces were taken {sentences.listed(steps)}, and z-scored{by_row} with the fold's "
      "training windows.",
    ]

  @classmethod
  def _answer_described(cls, ran: Ran) -> list[str]:
    if not ran.classes:
      return super()._answer_described(ran)
    return ["A recording's result was the mean of its windows' logits."]

  @property
  def reads_one_signal(self) -> bool:
    return False

  def _rule_in_words(self) -> str:
    window = self.config.window
    unit = "body weights" if window.body_weights else "N"
    rows = {
      "stride": f"Each foot's steady strides are stretched to {STRIDE_ROWS} rows, and joined.",
      "strike": f"{STRIDE_ROWS} rows at 100 Hz from each foot's steady heel strikes are joined.",
      "none": "They are at 100 Hz.",
    }
    return f"Forces in {unit}. {rows[window.align]}"

  def _steady(self, recording: Recording) -> Strides:
    window = self.config.window
    return gait.steady_strides(recording, window.trim_start_s, window.trim_end_s)

  def admit(self, recording: Recording) -> Recording:
    base.require_single_sensors(recording, self.config)
    pairs = len(aligned_strides.paired(self._steady(recording))[0])
    if not self._aligned:
      return super().admit(recording)
    if pairs * STRIDE_ROWS < self.rows:
      needed = math.ceil(self.rows / STRIDE_ROWS)
      raise base.too_short(recording, f"{needed} steady strides of both feet at once")
    return recording

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    window = self.config.window
    stretches = []
    walks = []
    times_s = []
    for walk, recording in enumerate(recordings):
      strides = self._steady(recording)
      if self._aligned:
        left, right = aligned_strides.paired(strides)
        is_stretched = window.align == "stride"
        aligned = aligned_strides.end_to_end(recording, (left, right), stretch=is_stretched)
        parts = [(aligned, np.repeat((left.strike + left.next_strike) / 2, STRIDE_ROWS))]
      else:
        parts = [
          (recording.values[start:stop], np.arange(start, stop))
          for start, stop in self._spans(recording)
        ]
      weight_n = gait.parameters(recording, strides)["load_n"] if window.body_weights else 1.0
      for part, rows in parts:
        stretches.append(part / np.float32(weight_n))
        walks.append(walk)
        middles = np.arange(0, len(part) - self.rows + 1, window.hop_rows) + self.rows // 2
        times_s.append(rows[middles] / recording.rate_hz)
    cut = windows.cut(stretches, self.rows, window.hop_rows)
    owners = np.array(walks)
    inputs = neural.Inputs(cut, owners)
    return Examples(owners[cut.stretch], np.concatenate(times_s), inputs)

  def chances(self, examples: Examples, labels: np.ndarray, job: Job) -> np.ndarray:
    balanced = super().chances(examples, labels, job)
    return np.full(job.train.sum(), 1 / job.train.sum()) if balanced is None else balanced

  def fitted_input(self, examples: Examples, labels: np.ndarray, job: Job) -> Input:
    """Fits the z-score on training windows, which are drawn as training draws them."""
    config = job.config
    evenly = (np.arange(_SCALED_ON_WINDOWS) + 0.5) / _SCALED_ON_WINDOWS
    drawn = np.searchsorted(np.cumsum(self.chances(examples, labels, job)), evenly)
    usual = examples.inputs.windows.take(np.flatnonzero(job.train)[drawn])
    ones = np.ones(usual.shape[:0:-1], np.float32)
    unscaled: Any = self.input_type(np.float32(base.sensor_mask(config)), ones, 0 * ones)
    features = np.array(_applied(unscaled, usual), float).T  # [channel, time, window]
    over = (2,) if config.window.scaling == "row" else (1, 2)
    mean = features.mean(axis=over, keepdims=True)[..., 0]
    spread = features.std(axis=over, keepdims=True)[..., 0]
    spread = spread + _LEAST_SHARE_OF_SPREAD * spread.mean(axis=1, keepdims=True)
    scale = ones * inverse_spread(spread)
    return dataclasses.replace(unscaled, scale=np.float32(scale), offset=np.float32(-mean * scale))

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    """A walk's score is the mean of its windows' logits."""
    by_window = super().predict(examples, models, wanted)
    if self.classes == 1:
      return by_window
    results = []
    for scores, indices in zip(by_window, wanted, strict=True):
      walk = examples.walk[indices]
      logits = np.log(np.maximum(scores.probabilities, 1e-30))
      walks, means, _ = votes.pool(walk, logits, "mean")
      whole = scipy.special.softmax(means, axis=1)[np.searchsorted(walks, walk)]
      results.append(ExampleProbabilities(scores.probabilities, whole))
    return results


@jax.jit
def _applied(force_input: ForceInput, batch: Any) -> jax.Array:
  return force_input(batch)

"""`window.prepare`: a user's function makes the examples, in place of one of our inputs."""

import functools
from collections.abc import Iterator

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import users_code
from gaitjax.data import sensors
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal import windows
from gaitjax.errors import GaitjaxError
from gaitjax.inputs import sensor_changes
from gaitjax.inputs.base import Input, Stretch, TrainingSet
from gaitjax.inputs.scaling import InputFilter

_TRIAL_S = 60.0


class UsersFunction(Input):
  """Each example is a stretch of its own, and so gives exactly one window."""

  channels = ()  # Only the function knows what they are.
  changes = sensor_changes.OF_ANY_SIGNALS

  def __init__(self, config: ConfigDict, sensor_name: str) -> None:
    super().__init__(config)
    self.sensor_name = sensor_name
    if config.data.sensors or self.splits_channels:
      raise GaitjaxError(
        "window.prepare chooses the channels. Leave data.sensors and window.single_signal unset."
      )
    if config.task == "freezing":
      raise GaitjaxError(
        "The examples of window.prepare have no times, which freezing is labelled by. Leave it "
        "unset, or choose a task with a label for each recording."
      )

  @functools.cached_property
  def _function(self) -> users_code.Function:
    return users_code.function_named(self.window.prepare, self.config.code_folder)

  @functools.cached_property
  def rows(self) -> int:
    """The network's shape must be known before any recording is, so a made-up one is tried."""
    (_, recording), *_ = sensors.named(self.sensor_name).synthetic(1, _TRIAL_S)
    return int(self._called(next(self._frames(recording))).shape[1])

  def admit(self, recording: Recording) -> Recording:
    if not self.stretches(recording):
      raise GaitjaxError(
        f"{recording.name}: {self._function} makes no example of it; the longest stretch without a "
        f"gap lasts {recording.longest_s:.1f} s. Record a longer walk."
      )
    return recording

  def stretches(self, recording: Recording) -> list[Stretch]:
    stretches = []
    for frame in self._frames(recording):
      first_s, last_s = frame.index[[0, -1]]
      try:
        examples = self._examples(frame)
      except GaitjaxError as error:
        raise GaitjaxError(f"{recording.name}: {error}") from error
      # The function does not say where its examples lie, so they count as evenly spread.
      middles_s = np.linspace(first_s, last_s, 2 * len(examples) + 1)[1::2]
      for example, middle_s in zip(examples, middles_s, strict=True):
        stretches.append(Stretch(example, np.full(len(example), middle_s)))
    return stretches

  def fit(self, training: TrainingSet) -> InputFilter:
    mean, spread = windows.mean_and_spread(training.windows.covered(training.is_training))
    return InputFilter.z_score(mean, spread)

  def _frames(self, recording: Recording) -> Iterator[pd.DataFrame]:
    """They hold no label and no name, either of which could give the answer away."""
    signals = recording.without_labels()
    for start, stop in self.spans(signals, 1):
      time_s = pd.Index(signals.clock_s(np.arange(start, stop)), name="time_s")
      yield pd.DataFrame(signals.values[start:stop], time_s, list(signals.channels), copy=True)

  def _called(self, frame: pd.DataFrame) -> np.ndarray:
    with users_code.running(str(self._function), self._function.home):
      examples = np.array(self._function(frame), np.float32)
    if len(np.atleast_1d(examples)) and examples.ndim != 3:
      raise GaitjaxError(
        f"{self._function} returns the shape {examples.shape}. Return [example, time, channel]."
      )
    return examples

  def _examples(self, frame: pd.DataFrame) -> np.ndarray:
    examples = self._called(frame)
    if len(examples) and examples.shape[1] != self.rows:
      raise GaitjaxError(
        f"{self._function} returns examples of {examples.shape[1]} rows here, and of {self.rows} "
        "for another recording. Give them all one length."
      )
    if not np.isfinite(examples).all():
      raise GaitjaxError(f"{self._function} returns NaN or infinity. Leave such examples out.")
    return examples

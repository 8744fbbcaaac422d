"""The papers' input: windows of the forces as they were recorded, z-scored."""

import numpy as np

from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal import windows
from gaitjax.inputs import refusals
from gaitjax.inputs.base import Input, Stretch, TrainingSet
from gaitjax.inputs.scaling import InputFilter


class ForceWindows(Input):
  def admit(self, recording: Recording) -> Recording:
    refusals.require_single_sensors(recording, self.config)
    self.require_a_span(recording, self.rows)
    return recording

  def stretches(self, recording: Recording) -> list[Stretch]:
    stretches = []
    for start, stop in self.spans(recording, self.rows):
      # A further channel may hold the labels.
      values = recording.values[start:stop, : len(self.channels)]
      if self.window.scaling == "across_sensors":
        values = values - values.mean(axis=1, keepdims=True)
        values = values / np.sqrt(values.var(axis=1, keepdims=True) + 1e-6)
      stretches.append(Stretch(values, np.arange(start, stop) / recording.rate_hz))
    return stretches

  def fit(self, training: TrainingSet) -> InputFilter:
    if self.window.scaling != "fold":
      return InputFilter.unchanged(len(training.is_read)).masked(training.is_read)
    mean, spread = windows.mean_and_spread(training.windows.covered(training.is_training))
    return InputFilter(1 / spread[None], -mean / spread).masked(training.is_read)

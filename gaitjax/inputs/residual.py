"""What a linear predictor of the controls' gait leaves unexplained (Alle and Priyakumar 2021).

The first `residual_order` rows of a walk, which have no full history, give no residual.
"""

import dataclasses
from collections.abc import Sequence

import numpy as np
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal import linear_prediction, windows
from gaitjax.data.signal.filters import scale_to_unit_variance
from gaitjax.errors import GaitjaxError
from gaitjax.inputs import refusals
from gaitjax.inputs.base import Input, Stretch, TrainingSet, Window
from gaitjax.inputs.scaling import InputFilter
from gaitjax.settings import Section, at_least, one_of, setting


@dataclasses.dataclass(frozen=True)
class Predictor:
  """The `lpgnet` section of a config."""

  residual_order: int = setting(
    11, "The rows that the linear predictor reads. At 0, the signal itself is kept.", at_least(0)
  )
  decimate: bool = setting(True, "Whether the signal is taken at 50 Hz.")
  scaling: str = setting(
    "controls",
    "Each channel is divided by its standard deviation in the fold's training `controls`, or in "
    "its own `recording`.",
    one_of(["controls", "recording"]),
  )


class Residual(Input):
  sections = (
    Section("window", Window, without=("prepare", "scaling")),
    Section("lpgnet", Predictor),
  )

  def __init__(self, config: ConfigDict) -> None:
    super().__init__(config)
    predictor = settings.read(Predictor, config.lpgnet)
    self.history_rows = predictor.residual_order
    self._decimation = 2 if predictor.decimate else 1
    self._by_recording = predictor.scaling == "recording"

  def admit(self, recording: Recording) -> Recording:
    refusals.require_single_sensors(recording, self.config)
    self.require_a_span(recording, self.rows * self._decimation)
    return recording

  def stretches(self, recording: Recording) -> list[Stretch]:
    spans = self.spans(recording, self.rows * self._decimation)
    parts = [self._decimated(recording.values[start:stop]) for start, stop in spans]
    if self._by_recording:
      parts = [part.copy() for part in parts]
      scale_to_unit_variance(parts)
    return [
      Stretch(part, (start + self._decimation * np.arange(len(part))) / recording.rate_hz)
      for (start, _), part in zip(spans, parts, strict=True)
    ]

  def _decimated(self, part: np.ndarray) -> np.ndarray:
    """Averages each row with the one before, and keeps every other."""
    if self._decimation == 1:
      return part
    if self._by_recording:  # It is scaled afterwards, so the sums of pairs will do.
      return np.asarray(part[:-1:2] + part[1::2])
    return np.asarray((part[::2] + np.vstack([0 * part[:1], part[1:-1:2]])) / 2)

  def fit(self, training: TrainingSet) -> InputFilter:
    """Fits each sensor's scale and predictor on the fold's training controls."""
    controls = training.windows.covered(training.is_training & training.is_control)
    if not controls:
      raise GaitjaxError("A fold has no control to fit the scales on. Add controls.")
    taps = scaled_residual(controls, self.history_rows, not self._by_recording)
    return InputFilter(taps, np.zeros(len(training.is_read))).masked(training.is_read)


def scaled_residual(controls: Sequence[np.ndarray], order: int, scale: bool) -> np.ndarray:
  """Returns the taps that leave a prediction's error, in the controls' standard deviations."""
  # The authors take the deviation of the walks as they are joined, with their rows of zeros.
  gaps = np.zeros((order * len(controls), controls[0].shape[1]))
  spread = windows.mean_and_spread([*controls, gaps])[1] if scale else np.ones(gaps.shape[1])
  return (linear_prediction.residual_taps(controls, order) if order else np.ones((1, 1))) / spread

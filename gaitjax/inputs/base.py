"""An input cuts a recording into stretches, and fits a scaling on a fold's training windows."""

import abc
import dataclasses
import pkgutil
from typing import NamedTuple

import numpy as np
from ml_collections import ConfigDict

from gaitjax import settings, users_code
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.windows import Windows
from gaitjax.inputs import INPUTS, refusals, sensor_changes
from gaitjax.inputs.scaling import InputFilter, Scaling
from gaitjax.settings import OF_CLASSES, Needs, Section, at_least, one_of, positive, setting

OUR_WINDOWS = Needs("window.prepare is unset", lambda _, config: not config.window.get("prepare"))


def _a_function(value: str) -> str | None:
  return None if not value or users_code.is_reference(value) else "Give it as module:function"


@dataclasses.dataclass(frozen=True)
class Window:
  """The `window` section of a config. An input with further settings extends it."""

  input: str = setting(
    "windows",
    "What the network reads: `windows` of force, aligned `strides`, LPGNet's `residual`, or the "
    "windows of a `worn` sensor.",
    one_of(INPUTS),
  )
  prepare: str = setting(
    "",
    "Your `module:function` from a data frame to its examples, in place of our windows.",
    _a_function,
  )
  rows: int = setting(100, "A window's length.", positive, OUR_WINDOWS)
  hop_rows: int = setting(50, "The step from one window to the next.", positive, OUR_WINDOWS)
  trim_start_s: float = setting(0.0, "What is dropped from each walk's start.", at_least(0))
  trim_end_s: float = setting(0.0, "What is dropped from each walk's end.", at_least(0))
  single_signal: bool = setting(False, "Whether the network reads one channel at a time.")
  scaling: str = setting(
    "fold",
    "A z-score from the training windows of the `fold`, one of each row `across_sensors`, or "
    "`none`.",
    one_of(["fold", "none", "across_sensors"]),
    OUR_WINDOWS,
  )
  pooling: str = setting(
    "probabilities",
    "Whether a walk's result is the mean of its windows' `probabilities`, or of their `logits`.",
    one_of(["probabilities", "logits"]),
    OF_CLASSES,
  )


class Stretch(NamedTuple):
  """[row, channel] values that windows are cut from, and each row's time in the recording."""

  values: np.ndarray
  time_s: np.ndarray


class TrainingSet(NamedTuple):
  """All that a fold's scaling may be fitted on.

  Attributes:
    windows: Those of the whole cohort, of which `is_training` marks the fold's.
    is_control: Marks the windows that show what is normal.
    chances: How often each training window is drawn.
    is_read: Marks the channels that `data.sensors` selects.
  """

  windows: Windows
  is_training: np.ndarray
  is_control: np.ndarray
  chances: np.ndarray
  is_read: np.ndarray


class Input(abc.ABC):
  """It knows nothing of the network or the objective. The defaults suit windows of force.

  Attributes:
    sections: Its settings.
    channels: Those of a stretch.
    changes: How its windows may be augmented.
    history_rows: Rows that the scaling reads before a window's first.
    splits_channels: Whether each channel of a window is an example of its own.
    has_steady_strides_only: If so, the standing in a recording does not affect the answer.
  """

  sections: tuple[Section, ...] = (Section("window", Window),)
  sensor_name = "force"
  channels: tuple[str, ...] = FORCE_CHANNELS
  changes = sensor_changes.OF_FORCE
  history_rows = 0
  has_steady_strides_only = False

  def __init__(self, config: ConfigDict) -> None:
    self.config = config
    self.window = settings.read(Window, config.window)
    self.splits_channels = self.window.single_signal

  @property
  def rows(self) -> int:
    """A window's length before the scaling."""
    return self.window.rows + self.history_rows

  @abc.abstractmethod
  def admit(self, recording: Recording) -> Recording:
    """Returns what it can use of a recording. Raises a `GaitjaxError` if that gives no window."""

  @abc.abstractmethod
  def stretches(self, recording: Recording) -> list[Stretch]:
    """No window reaches from one stretch into the next. It sees no label and no fold."""

  @abc.abstractmethod
  def fit(self, training: TrainingSet) -> Scaling:
    """Returns a fold's scaling."""

  def scaling(self, **arrays: np.ndarray) -> Scaling:
    """Builds a fold's scaling again from its stored arrays."""
    return InputFilter(**arrays)

  def spans(self, recording: Recording, least_rows: int) -> list[tuple[int, int]]:
    """Returns the start and the stop of each long enough part without a gap, once trimmed."""
    first = round(self.window.trim_start_s * recording.rate_hz)
    last = len(recording.values) - round(self.window.trim_end_s * recording.rate_hz)
    spans = [(max(segment.start, first), min(segment.stop, last)) for segment in recording.segments]
    return [(start, stop) for start, stop in spans if stop - start >= least_rows]

  def require_a_span(self, recording: Recording, least_rows: int) -> None:
    if not self.spans(recording, least_rows):
      trimmed_s = self.window.trim_start_s + self.window.trim_end_s
      raise refusals.too_short(recording, f"{least_rows / recording.rate_hz + trimmed_s:g} s")


def named(name: str) -> type[Input]:
  settings.enforce("window.input", name, one_of(INPUTS))
  input_type: type[Input] = pkgutil.resolve_name(f"{__package__}.{INPUTS[name]}")
  return input_type

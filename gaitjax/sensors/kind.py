"""What a kind of sensor provides."""

import abc
import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from gaitjax.errors import GaitjaxError
from gaitjax.io import lines
from gaitjax.io.sources import Source
from gaitjax.sensors.recording import Recording
from gaitjax.settings import Rules

if TYPE_CHECKING:
  from matplotlib.figure import Figure

# A synthetic walk's row of the cohort table, and its recording.
Walk = tuple[dict[str, Any], Recording]


@dataclasses.dataclass(frozen=True)
class Hints:
  """What the user says of a file that the file may not say itself.

  Attributes:
    rate_hz: The sampling rate, if there is no time column.
    axes: An inertial sensor's vertical, mediolateral and anteroposterior axis, such as `y,x,z`.
    feet: Which foot each force plate or signal carries, in the file's order, such as `R,L`.
    unit: The forces' unit, if the file states none.
    placement: Where an inertial sensor was worn, such as `waist` or `leg`.
    never_frozen: Whether a recording with no labels of its own is known to hold no freeze.
  """

  rate_hz: float | None = None
  axes: str = ""
  feet: str = ""
  unit: str = ""
  placement: str = ""
  never_frozen: bool = False


NO_HINTS = Hints()


@dataclasses.dataclass(frozen=True)
class Request:
  """One recording to read; `others` are the files that belong with `source`, by their role."""

  source: Source
  others: Mapping[str, Source] = dataclasses.field(default_factory=dict)
  hints: Hints = NO_HINTS

  @functools.cached_property
  def first_lines(self) -> list[str]:
    """The top of `source`, read once for all the formats that look for their mark in it."""
    return lines.first_lines(self.source, 250)


@dataclasses.dataclass(frozen=True)
class Format:
  """A way in which devices write a recording. `recognises` goes by content, not by name."""

  name: str
  recognises: Callable[[Request], bool]
  read: Callable[[Request], Recording]


@dataclasses.dataclass(frozen=True)
class Task:
  """`labels` indexes `classes`, whose first is the unaffected one.

  Attributes:
    labels: One for each walk.
    window_labels: For freezing episodes, one for each window of each walk; `labels` is then all 0.
    window_starts_s: When those windows begin.
    window_walking: Which of them lie within a walking bout.
    moment_labels: Whether each [window, moment] is frozen.
  """

  name: str
  classes: tuple[str, ...]
  labels: np.ndarray
  ordered: bool
  window_labels: np.ndarray | None = None
  window_starts_s: np.ndarray | None = None
  window_walking: np.ndarray | None = None
  moment_labels: np.ndarray | None = None

  @property
  def lacks_controls(self) -> bool:
    """A cohort of patients alone can be graded, but its first class is then not the unaffected."""
    return self.ordered and self.classes[0] not in ("healthy", "1")

  def of_examples(self, walk: np.ndarray) -> np.ndarray:
    """Returns the labels of all a cohort's examples, given each one's walk."""
    return self.labels[walk] if self.window_labels is None else self.window_labels


@dataclasses.dataclass(frozen=True)
class Labelled:
  """Which walks have a task's label, their recordings as a method gets them, and who has none."""

  known: np.ndarray
  recordings: Sequence[Recording]
  task: Task
  findings: tuple[str, ...]


@dataclasses.dataclass(frozen=True)
class Doubt:
  """A warning. A fatal one makes a result not reliable."""

  text: str
  fatal: bool = False


class SensorKind(abc.ABC):
  """All that differs between forces and inertial sensors.

  Attributes:
    formats: Tried in turn; the last reads, or refuses, what none recognises.
    public_set: What is looked for when `data.path` is empty.
    rules: For `task`, and the settings of `data` that depend on the kind.
    questions: The tasks that `inspect` counts classes for: a label, the task, and `data.labels`.
  """

  name: str
  channels: tuple[str, ...]
  formats: Sequence[Format]
  public_set: str
  rules: Rules
  questions: Sequence[tuple[str, str, str]]

  def format_of(self, request: Request) -> Format | None:
    for candidate in self.formats:
      with contextlib.suppress(GaitjaxError):  # Reading it will say what is wrong.
        if candidate.recognises(request):
          return candidate
    return None

  def read(self, request: Request) -> Recording:
    chosen = self.format_of(request) or self.formats[-1]
    recording = chosen.read(request)
    recording.facts.setdefault("format", chosen.name)
    return recording

  @abc.abstractmethod
  def synthetic(self, people: int, walk_s: float) -> list[Walk]:
    """Returns a made-up cohort, the same on every call."""

  def admission(self, table: pd.DataFrame, labels: str) -> Callable[[Recording], object]:
    """Returns a check that raises for a recording which could give the task no example."""
    return lambda recording: None

  @abc.abstractmethod
  def label(
    self, table: pd.DataFrame, recordings: Sequence[Recording], task: str, labels: str
  ) -> Labelled:
    """Labels a cohort; `labels` is the setting `data.labels`."""

  def labels_for(self, classes: Sequence[str]) -> str:
    """Returns the `data.labels` that gave a run these classes."""
    return "auto"

  def for_training(self, recording: Recording, classes: Sequence[str]) -> Recording:
    """Returns a recording as `label` would hand it to a method with those classes."""
    return recording

  def for_model(self, recording: Recording, classes: Sequence[str], version: int) -> Recording:
    """Returns the part of a new recording that a model of those classes and that format scores."""
    return recording

  def parameters(self, recording: Recording) -> dict[str, float]:
    """Returns the measures that a result has under `gait`."""
    return {}

  def digests(self, recording: Recording) -> set[str]:
    """Names the recording, and each form in which a device might export a part of it."""
    return {recording.digest}

  def repaired(self, recording: Recording) -> Recording:
    """Mends what is safe to mend before a prediction, and says so in the notes."""
    return recording

  def faults(self, recording: Recording) -> list[str]:
    """Names what cannot be so in a sound recording."""
    return list(recording.faults)

  def doubts(self, recording: Recording, ranges: Mapping[str, Sequence[float]]) -> list[Doubt]:
    """`ranges` are those of the training walks' `parameters`."""
    return [*(Doubt(text, True) for text in self.faults(recording)), *map(Doubt, recording.notes)]

  def findings(
    self, recording: Recording, classes: Sequence[str], time_s: np.ndarray, along: np.ndarray
  ) -> Any:
    """Returns more keys for a result, from the probabilities of classes or states over time."""
    return {}

  @abc.abstractmethod
  def describe(self, recording: Recording) -> dict[str, Any]:
    """Returns what `inspect` says of a recording, beside its length and rate."""

  @abc.abstractmethod
  def summary(self, found: Mapping[str, Any]) -> list[str]:
    """Words `describe`'s result: the end of the first line, and more lines."""

  @abc.abstractmethod
  def plot(
    self, recording: Recording, result: Mapping[str, Any] | None = None, time_s: Any = ()
  ) -> "Figure":
    """Draws the signals with their events, or with a prediction whose windows lie at `time_s`."""

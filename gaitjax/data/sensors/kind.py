"""What a kind of sensor provides."""

import abc
import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from gaitjax.data.io import foreign, lines
from gaitjax.data.io.sources import Source
from gaitjax.data.sensors.doubts import Doubt
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

if TYPE_CHECKING:
  from matplotlib.figure import Figure

# How a made-up file says that it is, at its top.
SYNTHETIC_MARK = "# SYNTHETIC"
# A synthetic walk's row of the cohort table, and its recording.
Walk = tuple[dict[str, Any], Recording]


@dataclasses.dataclass(frozen=True)
class Hints:
  """How to read a file: mostly what the user says of it that it may not say itself.

  Attributes:
    rate_hz: The sampling rate, if there is no time column.
    axes: An inertial sensor's vertical, mediolateral and anteroposterior axis, such as `y,x,z`.
    feet: Which foot each force plate or signal carries, in the file's order, such as `R,L`.
    unit: The forces' unit, if the file states none.
    placement: Where an inertial sensor was worn, such as `waist` or `leg`.
    never_frozen: Whether a recording with no labels of its own is known to hold no freeze.
    label_columns: The columns, such as `fog,trembling`, in any of which a 1 marks a freeze.
    freeze_labels: Further words, or the tiers, that count as freezes in a table of events.
    needs_labels: Whether a table of events that cannot be used is an error. If not, it is a note.
    worn_sensor: Which sensor to read, by name or number, of a table that holds several.
    repair: Whether the drift of force sensors is taken out. If not, it is named.
  """

  rate_hz: float | None = None
  axes: str = ""
  feet: str = ""
  unit: str = ""
  placement: str = ""
  never_frozen: bool = False
  label_columns: str = ""
  freeze_labels: str = ""
  needs_labels: bool = False
  worn_sensor: str = ""
  repair: bool = True


NO_HINTS = Hints()


@dataclasses.dataclass(frozen=True)
class Request:
  """One recording to read; `others` are the files that belong with `source`, by their role."""

  source: Source
  others: Mapping[str, Source] = dataclasses.field(default_factory=dict)
  hints: Hints = NO_HINTS

  @property
  def first_lines(self) -> list[str]:
    return lines.first_lines(self.source)

  @functools.cached_property
  def heading(self) -> list[str]:
    """The lines at the top that hold more than numbers, where a format has its mark."""
    return [line for line in self.first_lines if line.strip("0123456789.,;-\t ")]

  @property
  def is_synthetic(self) -> bool:
    try:
      return any(SYNTHETIC_MARK in line for line in self.heading[:5])
    except GaitjaxError:  # It is no text.
      return False


@dataclasses.dataclass(frozen=True)
class Format:
  """A way in which devices write a recording. `recognises` goes by content, not by name."""

  name: str
  recognises: Callable[[Request], bool]
  read: Callable[[Request], Recording]


class SensorKind(abc.ABC):
  """All that differs between forces and inertial sensors.

  Attributes:
    formats: Tried in turn; the last reads, or refuses, what none recognises.
    public_set: What is looked for when `data.path` is empty.
  """

  name: str
  channels: tuple[str, ...]
  formats: Sequence[Format]
  public_set: str

  def format_of(self, request: Request) -> Format | None:
    key = f"{self.name} format"
    if key not in request.source.memo:
      request.source.memo[key] = self._first_to_recognise(request)
    chosen: Format | None = request.source.memo[key]
    return chosen

  def _first_to_recognise(self, request: Request) -> Format | None:
    for candidate in self.formats:
      with contextlib.suppress(GaitjaxError):  # Reading it will say what is wrong.
        if candidate.recognises(request):
          return candidate
    return None

  def read(self, request: Request) -> Recording:
    """Returns what the file holds. `cohorts.entries.Entry.read` has it checked too."""
    foreign.refuse(request.source)
    chosen = self.format_of(request) or self.formats[-1]
    recording = chosen.read(request)
    recording.facts["format"] = chosen.name
    return dataclasses.replace(recording, synthetic=True) if request.is_synthetic else recording

  def checked(self, recording: Recording, *, repair: bool) -> Recording:
    """Returns a recording with all its faults named; with `repair`, mended where that is safe."""
    return recording

  @abc.abstractmethod
  def synthetic(self, people: int, walk_s: float) -> list[Walk]:
    """Returns a made-up cohort, the same on every call."""

  def parameters(self, recording: Recording) -> dict[str, float]:
    """Returns the measures that a result has under `gait`."""
    return {}

  def parameters_between(self, recording: Recording, left_out_s: np.ndarray) -> dict[str, float]:
    """The same without some [span, (start, end)] times, which only a freezing detector names."""
    return self.parameters(recording)

  def without_a_score(self, recording: Recording) -> dict[str, float]:
    """Returns what can still be measured in a recording that a model refuses."""
    return self.parameters(recording)

  @abc.abstractmethod
  def essentials(self, recording: Recording) -> Recording:
    """Returns the channels that every device of this kind records."""

  @abc.abstractmethod
  def trace(self, recording: Recording) -> np.ndarray:
    """Returns one signal that no choice of axes or of feet changes, in any unit."""

  def digests(self, recording: Recording) -> set[str]:
    """Names the recording, and each form in which a device might export a part of it."""
    return {recording.digest}

  def doubts(self, recording: Recording, ranges: Mapping[str, Sequence[float]]) -> list[Doubt]:
    """For a checked recording. `ranges` are those of the training walks' `parameters`."""
    return recording.doubts

  @abc.abstractmethod
  def inspected(self, recording: Recording) -> dict[str, Any]:
    """Returns this kind's keys of what `inspect` finds; `gait` and `notes` are among them."""

  @abc.abstractmethod
  def strides(self, recording: Recording) -> dict[str, Any]:
    """Returns the columns of a table of strides: `foot`, `heel_strike_s` and more."""

  @abc.abstractmethod
  def summary(self, inspection: Mapping[str, Any]) -> list[str]:
    """Words what `inspected` found: the end of the first line, and more lines."""

  @abc.abstractmethod
  def plot(self, recording: Recording, result: Mapping[str, Any], time_s: Any) -> "Figure":
    """Draws the signals and their events, with any prediction, whose windows lie at `time_s`."""

"""What a kind of sensor provides."""

import abc
import contextlib
import dataclasses
import functools
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from gaitjax.errors import GaitjaxError
from gaitjax.io import lines
from gaitjax.io.sources import Source
from gaitjax.sensors.doubts import Doubt, DoubtKind
from gaitjax.sensors.recording import Recording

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
    label_columns: The columns, such as `fog,trembling`, in any of which a 1 marks a freeze.
  """

  rate_hz: float | None = None
  axes: str = ""
  feet: str = ""
  unit: str = ""
  placement: str = ""
  never_frozen: bool = False
  label_columns: str = ""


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

  def parameters(self, recording: Recording) -> dict[str, float]:
    """Returns the measures that a result has under `gait`."""
    return {}

  @abc.abstractmethod
  def essentials(self, recording: Recording) -> Recording:
    """Returns the channels that every device of this kind records."""

  def digests(self, recording: Recording) -> set[str]:
    """Names the recording, and each form in which a device might export a part of it."""
    return {recording.digest}

  def repaired(self, recording: Recording) -> Recording:
    """Mends what is safe to mend before a prediction, and says so in the notes."""
    return recording

  def faults(self, recording: Recording) -> list[Doubt]:
    """Names what cannot be so in a sound recording."""
    return list(recording.faults)

  def doubts(self, recording: Recording, ranges: Mapping[str, Sequence[float]]) -> list[Doubt]:
    """`ranges` are those of the training walks' `parameters`."""
    notes = (Doubt(DoubtKind.READERS_NOTE, text) for text in recording.notes)
    return [*self.faults(recording), *notes]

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

"""One recording on an even clock."""

import dataclasses
import functools
import hashlib
import weakref
from collections.abc import Callable, Iterator, Mapping
from typing import Any, NamedTuple, TypeVar

import numpy as np

from gaitjax.data.io import spool
from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.signal.filters import runs

# The one channel that is a label, not a signal.
FREEZE = "freeze"
# Its value where nobody has said whether the wearer is frozen.
UNLABELLED = -1
SYNTHETIC_NOTE = "this recording is SYNTHETIC, so its result says nothing about a real person"
# An hour at 100 Hz.
BLOCK_ROWS = 360_000


class Segment(NamedTuple):
  """The rows between two long gaps; `start_s` counts from the recording's first row."""

  start: int
  stop: int
  start_s: float


@dataclasses.dataclass(frozen=True, eq=False)
class Recording:
  """Signals as [row, channel] float32, in SI units unless `facts` says otherwise.

  Attributes:
    name: How messages call the file.
    values: Those of a long recording lie on the disk; `rows` and `blocks` read them with little
      memory. Only a gyroscope may have NaN, where it had stopped.
    rate_hz: The rate of `values`; `source_rate_hz` is the file's own.
    notes: What the reader repaired or doubted.
    facts: The format, and the units and axes that the reader found.
    faults: What makes any score unreliable.
    warnings: What the checks found that leaves a score reliable.
    synthetic: Whether it is made up.
    unchecked: What the reader gave, if the checks have changed or added anything.
  """

  name: str
  values: np.ndarray
  channels: tuple[str, ...]
  rate_hz: float
  source_rate_hz: float
  segments: tuple[Segment, ...]
  notes: tuple[str, ...] = ()
  facts: dict[str, str] = dataclasses.field(default_factory=dict)
  faults: tuple[Doubt, ...] = ()
  warnings: tuple[Doubt, ...] = ()
  synthetic: bool = False
  unchecked: "Recording | None" = None

  @property
  def duration_s(self) -> float:
    """The recorded time, without the long gaps."""
    return len(self.values) / self.rate_hz

  @property
  def longest_s(self) -> float:
    """The longest time with no gap."""
    return max((stop - start for start, stop, _ in self.segments), default=0) / self.rate_hz

  @property
  def original(self) -> "Recording":
    """The signals as they were recorded, by which a copy is known."""
    return self.unchecked or self

  @property
  def doubts(self) -> list[Doubt]:
    """All that reading and checking it gave rise to."""
    notes = [*self.notes, SYNTHETIC_NOTE] if self.synthetic else self.notes
    return [*self.faults, *(Doubt(DoubtKind.READERS_NOTE, text) for text in notes), *self.warnings]

  @functools.cached_property
  def digest(self) -> str:
    """Names the content, whatever form it was saved in: the signals, to a hundredth of a unit."""
    digest = hashlib.sha256()
    # Labels are left out: a copy is a copy, even if it was labelled differently.
    for block in self.without_labels().blocks():
      hundredths = np.rint(block * 100)
      hundredths[np.isnan(hundredths)] = 0
      digest.update(hundredths.astype("<i4").tobytes())
    return digest.hexdigest()

  def rows(self, start: int, stop: int) -> np.ndarray:
    return spool.rows(self.values, start, stop)

  def blocks(self, start: int = 0, stop: int | None = None) -> Iterator[np.ndarray]:
    """Yields the values an hour at a time, with no regard for gaps."""
    stop = len(self.values) if stop is None else stop
    for first in range(start, stop, BLOCK_ROWS):
      yield self.rows(first, min(first + BLOCK_ROWS, stop))

  def without_labels(self) -> "Recording":
    count = len(self.channels) - (FREEZE in self.channels)
    return dataclasses.replace(self, values=self.values[:, :count], channels=self.channels[:count])

  def labelled_part(self) -> "Recording":
    """Returns the recording with a gap wherever its rows are unlabelled."""
    if FREEZE not in self.channels:
      return self
    is_labelled = self.values[:, -1] > UNLABELLED / 2
    return self if is_labelled.all() else self.where(is_labelled)

  def where(self, kept: np.ndarray) -> "Recording":
    """Returns the recording with a gap in place of the other rows."""
    return self.within(np.c_[runs(kept)])

  def within(self, spans: np.ndarray) -> "Recording":
    """The same for [span, (start, stop)] rows, which are in order and apart."""
    segments = []
    kept_rows = []
    count = 0
    for first, last, first_s in self.segments:
      inside = spans.clip(first, last)
      for start, stop in inside[inside[:, 0] < inside[:, 1]].tolist():
        start_s = first_s + (start - first) / self.rate_hz
        segments.append(Segment(count, count + stop - start, start_s))
        kept_rows.append((start, stop))
        count += stop - start
    blocks = (block for start, stop in kept_rows for block in self.blocks(start, stop))
    values = spool.joined(blocks, len(self.channels))
    return dataclasses.replace(self, values=values, segments=tuple(segments))

  def labelled_throughout(self, frozen: bool) -> "Recording":
    signals = self.without_labels()
    values = np.pad(signals.values, [(0, 0), (0, 1)], constant_values=frozen)
    return dataclasses.replace(self, values=values, channels=(*signals.channels, FREEZE))

  def description(self) -> dict[str, Any]:
    """Returns what the reader found beside the values, in the types of JSON."""
    return {
      "channels": self.channels,
      "rate_hz": self.rate_hz,
      "source_rate_hz": self.source_rate_hz,
      "segments": [list(segment) for segment in self.segments],
      "notes": self.notes,
      "facts": self.facts,
      "faults": [[doubt.kind.value, doubt.text] for doubt in self.faults],
      "synthetic": self.synthetic,
    }

  @classmethod
  def described(cls, name: str, values: np.ndarray, description: Mapping[str, Any]) -> "Recording":
    """The inverse of `description`. A frame from an earlier release has its mark as a note."""
    return cls(
      name,
      values,
      tuple(description["channels"]),
      description["rate_hz"],
      description["source_rate_hz"],
      tuple(Segment(*segment) for segment in description["segments"]),
      tuple(note for note in description["notes"] if note != SYNTHETIC_NOTE),
      dict(description["facts"]),
      tuple(fault(DoubtKind(kind), text) for kind, text in description["faults"]),
      synthetic=description.get("synthetic", SYNTHETIC_NOTE in description["notes"]),
    )

  @functools.cached_property
  def _segment_table(self) -> np.ndarray:
    return np.array(self.segments)

  def clock_s(self, rows: np.ndarray | int) -> np.ndarray:
    """Returns the time of rows since the recording began, gaps included."""
    starts, _, starts_s = self._segment_table.T
    segment = np.searchsorted(starts, rows, side="right") - 1
    return starts_s[segment] + (rows - starts[segment]) / self.rate_hz

  def rows_at(self, time_s: np.ndarray) -> np.ndarray:
    """The inverse of `clock_s`. A time within a gap gives the first row after it."""
    starts, stops, starts_s = self._segment_table.T
    segment = np.maximum(np.searchsorted(starts_s, time_s, side="right") - 1, 0)
    rows = starts[segment] + (time_s - starts_s[segment]) * self.rate_hz
    return np.rint(rows.clip(starts[segment], stops[segment])).astype(int)

  def without(self, spans: np.ndarray) -> "Recording":
    """Returns the recording with a gap in place of [span, (start, stop)] rows, in order."""
    edges = np.r_[0, spans.ravel(), len(self.values)]
    return self.within(edges.reshape(-1, 2)) if len(spans) else self

  def spans_s(self, spans: np.ndarray) -> np.ndarray:
    """Returns the times of [span, (start, stop)] rows. No span may cross a gap."""
    starts_s = self.clock_s(spans[:, 0])
    return np.c_[starts_s, starts_s + (spans[:, 1] - spans[:, 0]) / self.rate_hz]


_Result = TypeVar("_Result")


def found_once(find: Callable[[Recording], _Result]) -> Callable[[Recording], _Result]:
  """Keeps a function's result for as long as its recording lives, however many ask for it."""
  results: weakref.WeakKeyDictionary[Recording, _Result] = weakref.WeakKeyDictionary()

  @functools.wraps(find)
  def kept(recording: Recording) -> _Result:
    if recording not in results:
      results[recording] = find(recording)
    return results[recording]

  return kept

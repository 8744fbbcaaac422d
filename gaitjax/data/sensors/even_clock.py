"""Puts a table's rows on an even clock: repairs short gaps, splits at long ones, resamples."""

import dataclasses
import itertools
import math
from collections.abc import Collection

import numpy as np

from gaitjax.data.io import stamps
from gaitjax.data.io.clock import MAX_REPAIRED_GAP_S, usual_step_s
from gaitjax.data.io.samples import Samples
from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.data.signal.filters import resample, runs
from gaitjax.errors import GaitjaxError

_MOST_INTERPOLATED = 0.1
# How far the even clock may slip from the device's, before a row is repeated or dropped.
_MOST_SLIP_S = 0.2
# A phone's sensors start and stop within this of each other.
_STAGGER_S = 2.0


@dataclasses.dataclass
class Occurrences:
  """How often something has been met in a file, and on which line first."""

  count: int = 0
  first_line: int = 0

  def add(self, lines: np.ndarray) -> None:
    if len(lines) and not self.count:
      self.first_line = int(lines[0])
    self.count += len(lines)


def on_even_clock(samples: Samples, channels: tuple[str, ...], rate_hz: float) -> Recording:
  """Returns the samples at `rate_hz`, with a note for each kind of repair."""
  clock = EvenClock(samples.name, channels, rate_hz, origin_s=samples.time_s[0])
  return clock.recording(clock.add(samples), samples.notes)


class EvenClock:
  """Takes a file's samples a chunk at a time, and keeps the count of all its repairs.

  Args:
    origin_s: The device's time from which the recording's clock counts.
    optional: The channels of a gyroscope. Where they stop, they are NaN, and the others go on.
  """

  def __init__(
    self,
    name: str,
    channels: tuple[str, ...],
    rate_hz: float,
    origin_s: float,
    optional: Collection[str] = (),
  ) -> None:
    self._name = name
    self._channels = channels
    self._rate_hz = rate_hz
    self._origin_s = origin_s
    self._is_optional = np.isin(channels, list(optional))
    self._segments: list[Segment] = []
    self._source_rate_hz = 0.0
    self._first_line = 0
    # The device's time of the last usable row, and of the last row that is in a segment.
    self._last_usable_s = math.nan
    self._last_kept_s = -math.inf
    self._has_values = np.zeros(len(channels), bool)
    self._filled_cells = np.zeros(len(channels), int)
    self._usable_rows = 0
    self._unusable_rows = 0
    self._filled_rows = 0
    self._short_gaps = Occurrences()
    self._long_gaps = Occurrences()
    self._rows_without_optional = Occurrences()

  def add(self, samples: Samples) -> np.ndarray:
    """Returns the next [row, channel] values. Missing cells are filled in, in place."""
    step_s = usual_step_s(samples.time_s)
    self._source_rate_hz = self._source_rate_hz or 1 / step_s
    self._first_line = self._first_line or int(samples.lines[0])
    usable, has_stopped = self._fill_missing(samples)
    if not usable.all():
      samples = samples.where(usable)
      has_stopped = has_stopped[usable]
    parts = []
    for start, stop in self._between_long_gaps(samples, step_s):
      time_s = samples.time_s[start:stop]
      values, row_times_s = _evenly(time_s, samples.values[start:stop], step_s, self._rate_hz)
      if has_stopped[start:stop].any():
        stopped_rows = np.interp(row_times_s, time_s, has_stopped[start:stop]) > 0
        values[np.ix_(stopped_rows, self._is_optional)] = np.nan
      if time_s[0] - self._last_kept_s > MAX_REPAIRED_GAP_S + step_s:
        count = self._segments[-1].stop if self._segments else 0
        self._segments.append(Segment(count, count, float(time_s[0] - self._origin_s)))
      parts.append(self._appended(values, row_times_s))
      self._last_kept_s = time_s[-1]
    return parts[0] if len(parts) == 1 else np.concatenate([samples.values[:0], *parts])

  def recording(self, values: np.ndarray, notes: tuple[str, ...]) -> Recording:
    """`values` are all that `add` has returned, end to end."""
    empty = np.array(self._channels)[~self._has_values & ~self._is_optional]
    if len(empty):
      raise GaitjaxError(
        f"{self._name}, line {self._first_line} onwards: the column {empty[0]} is empty. "
        "Export it again, or fill it with 0 if its sensor was dead."
      )
    if not self._segments:
      raise GaitjaxError(f"{self._name}: nothing is left between its gaps. Export it again.")
    return Recording(
      self._name,
      values,
      self._channels,
      self._rate_hz,
      self._source_rate_hz,
      tuple(self._segments),
      notes=(*notes, *self._notes()),
      faults=tuple(self._faults()),
    )

  def _fill_missing(self, samples: Samples) -> tuple[np.ndarray, np.ndarray]:
    """Interpolates missing cells. Returns the usable rows, and those with no optional channels."""
    time_s = samples.time_s
    usable = np.ones(len(time_s), bool)
    has_stopped = np.zeros(len(time_s), bool)
    has_missing = np.isnan(samples.values.sum())
    columns_to_fill = samples.values.T if has_missing else ()
    for at, column in enumerate(columns_to_fill):
      missing = np.isnan(column)
      for start, stop in zip(*runs(missing), strict=True):
        length_s = time_s[stop - 1] - time_s[start]
        is_stagger = length_s < _STAGGER_S and (start == 0 or stop == len(time_s))
        if length_s < MAX_REPAIRED_GAP_S:
          self._filled_cells[at] += stop - start
        elif self._is_optional[at] and not is_stagger:
          has_stopped[start:stop] = True
        else:
          usable[start:stop] = False
      if missing.all():
        column[:] = 0
      else:
        self._has_values[at] = True
        column[missing] = np.interp(time_s[missing], time_s[~missing], column[~missing])
    self._has_values |= not has_missing
    self._usable_rows += int(usable.sum())
    self._unusable_rows += int((~usable).sum())
    self._rows_without_optional.add(samples.lines[has_stopped & usable])
    return usable, has_stopped

  def _between_long_gaps(self, samples: Samples, step_s: float) -> list[tuple[int, int]]:
    """Counts the gaps, and returns the spans of rows that are long enough to keep."""
    if not len(samples.time_s):
      return []
    steps_s = np.diff(samples.time_s, prepend=self._last_usable_s)
    self._last_usable_s = samples.time_s[-1]
    is_long = steps_s > MAX_REPAIRED_GAP_S + step_s
    is_short = (steps_s > 1.75 * step_s) & ~is_long
    self._long_gaps.add(samples.lines[is_long])
    self._short_gaps.add(samples.lines[is_short])
    self._filled_rows += int(np.rint(steps_s[is_short] / step_s - 1).sum())
    bounds = [0, *np.flatnonzero(is_long).tolist(), len(steps_s)]
    return [(start, stop) for start, stop in itertools.pairwise(bounds) if stop - start > 2]

  def _appended(self, values: np.ndarray, row_times_s: np.ndarray) -> np.ndarray:
    """Adds rows to the last segment. One is repeated or dropped where the two clocks part."""
    segment = self._segments[-1]
    places = segment.stop - segment.start + np.arange(len(values))
    slip_s = row_times_s - self._origin_s - segment.start_s - places / self._rate_hz
    excess_s = slip_s - slip_s.clip(-_MOST_SLIP_S, _MOST_SLIP_S)
    shifts = np.rint(excess_s * self._rate_hz).astype(int)
    if shifts.any():
      ends = np.maximum.accumulate(np.arange(1, len(values) + 1) + shifts).clip(min=0)
      values = values.repeat(np.diff(ends, prepend=0), axis=0)
    self._segments[-1] = segment._replace(stop=segment.stop + len(values))
    return values

  def _notes(self) -> list[str]:
    notes = []
    if self._filled_cells.any():
      notes.append(f"{self._filled_cells.sum()} missing cells were interpolated")
    if self._unusable_rows:
      notes.append(f"{self._unusable_rows} rows in long runs of missing cells were left out")
    if self._short_gaps.count:
      notes.append(
        f"{self._short_gaps.count} short gaps ({self._filled_rows} rows) were interpolated, the "
        f"first before line {self._short_gaps.first_line}"
      )
    if self._long_gaps.count:
      notes.append(
        f"{self._long_gaps.count} gaps longer than {MAX_REPAIRED_GAP_S} s split the recording, the "
        f"first before line {self._long_gaps.first_line}"
      )
    if self._rows_without_optional.count:
      notes.append(
        f"its gyroscope is missing from {self._rows_without_optional.count} rows, the first on "
        f"line {self._rows_without_optional.first_line}"
      )
    return notes

  def _faults(self) -> list[Doubt]:
    faults = []
    shares = self._filled_cells / self._usable_rows
    for at in np.flatnonzero(shares > _MOST_INTERPOLATED):
      kind = DoubtKind.SPARSE_GYROSCOPE if self._is_optional[at] else DoubtKind.MISSING_CELLS
      text = f"{shares[at]:.0%} of {self._channels[at]} is missing"
      faults.append(fault(kind, f"{text}, which is too much to interpolate"))
    return faults


def _evenly(
  time_s: np.ndarray, values: np.ndarray, step_s: float, rate_hz: float
) -> tuple[np.ndarray, np.ndarray]:
  """Returns a span with no long gap at about `rate_hz`, and the device's time of each row."""
  is_even = _is_even(time_s, step_s)
  has_the_rate = math.isclose(step_s * rate_hz, 1, rel_tol=0.002)
  if is_even and has_the_rate:
    return values, time_s
  even_s = time_s
  if not is_even:
    even_s = np.linspace(time_s[0], time_s[-1], round((time_s[-1] - time_s[0]) / step_s) + 1)
  channels = []
  for signal in values.T:  # One at a time, to bound the memory.
    if not is_even:
      signal = np.interp(even_s, time_s, signal)
    if not has_the_rate:
      signal = resample(signal, 1 / step_s, rate_hz)
    channels.append(signal.astype(np.float32))
  count = len(channels[0])
  places = np.arange(count) * len(even_s) / count
  return np.stack(channels, axis=1), np.interp(places, np.arange(len(even_s)), even_s)


def _is_even(time_s: np.ndarray, step_s: float) -> bool:
  """Stamps that are only rounded are even too: following them would bend the signal."""
  if (np.abs(np.diff(time_s) / step_s - 1) < 0.1).all():
    return True
  off_s = np.abs(time_s - np.linspace(time_s[0], time_s[-1], len(time_s))).max()
  return bool(off_s <= 1.01 * stamps.rounding_s(time_s) < step_s)

"""Reads a table's rows with their times: all at once, or a long table in chunks."""

import dataclasses
import math
import re
from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gaitjax.data.io import clock, stamps
from gaitjax.data.io.cells import RECALCULATE
from gaitjax.data.io.clock import MAX_REPAIRED_GAP_S, usual_step_s
from gaitjax.data.io.table import NumberTable
from gaitjax.errors import GaitjaxError

# Of a table that is read all at once: 2 GiB.
MAX_CELLS = 2**29
# A long table is cut by its rows, so that it is cut alike in any form. At 100 Hz, this is 67 min.
CHUNK_ROWS = 400_000
_STATED_RATE = re.compile(r"(?:rate|frequency|\bat)\W+(\d+(?:[.,]\d+)?) ?hz", re.IGNORECASE)


@dataclasses.dataclass(frozen=True)
class Samples:
  """A table's rows as they were written, with each row's line for messages.

  Attributes:
    clock_changes: The times at which its stamps change for daylight saving, and by how many hours.
  """

  name: str
  lines: np.ndarray
  time_s: np.ndarray
  values: np.ndarray
  notes: tuple[str, ...] = ()
  clock_changes: Sequence[tuple[float, int]] = ()

  def where(self, keep: np.ndarray | slice, *notes: str) -> "Samples":
    return dataclasses.replace(
      self,
      lines=self.lines[keep],
      time_s=self.time_s[keep],
      values=self.values[keep],
      notes=(*self.notes, *notes),
    )


class _Rows(NamedTuple):
  """Rows whose [row, clock] cells are not yet seconds."""

  lines: np.ndarray
  clocks: np.ndarray
  values: np.ndarray

  def where(self, keep: np.ndarray | slice) -> "_Rows":
    return _Rows(self.lines[keep], self.clocks[keep], self.values[keep])


class _Buffer:
  """A bytearray grows in place; joining blocks at the end would hold the recording twice."""

  def __init__(self, clocks: int, columns: int) -> None:
    self._clock_count = clocks
    self._column_count = columns
    self._lines = bytearray()
    self._clocks = bytearray()
    self._values = bytearray()

  def __len__(self) -> int:
    return len(self._lines) // 4

  def add(self, rows: _Rows) -> None:
    self._lines += rows.lines.tobytes()
    self._clocks += rows.clocks.tobytes()
    with np.errstate(over="ignore"):
      single = np.array(rows.values, np.float32, order="C")
    self._values += single.clip(-1e30, 1e30, out=single).data

  def rows(self) -> _Rows:
    return _Rows(
      np.frombuffer(self._lines, np.int32),
      np.frombuffer(self._clocks).reshape(len(self), self._clock_count),
      np.frombuffer(self._values, np.float32).reshape(len(self), self._column_count),
    )

  def from_line(self, line: int) -> "_Buffer":
    rows = self.rows()
    rest = _Buffer(self._clock_count, self._column_count)
    rest.add(rows.where(slice(np.searchsorted(rows.lines, line), None)))
    return rest


@dataclasses.dataclass(frozen=True)
class Reading:
  """Which columns of a table to read, and where their times come from.

  Attributes:
    time: The clock's column. Without one, `rate_hz` gives the times.
    counter: A column that numbers the samples, and so shows those that were lost.
    repeats: Whether to drop a row with the time of the row before it, and one with no time.
    derived: The columns that the caller can work out if they are formulas with no value.
    tick_s: The clock's unit, if the caller knows it.
  """

  table: NumberTable
  time: int | None
  columns: Sequence[int]
  rate_hz: float | None
  counter: int | None = None
  repeats: bool = False
  derived: Collection[int] = ()
  tick_s: float | None = None

  def whole(self) -> Samples:
    (samples,) = self._chunks(MAX_CELLS)
    return samples

  def chunks(self) -> Iterator[Samples]:
    """Yields the rows in order, each once and all on one clock."""
    return self._chunks(CHUNK_ROWS)

  def _chunks(self, chunk_rows: int) -> Iterator[Samples]:
    clocks = [at for at in (self.time, self.counter) if at is not None]
    width = len(self.columns)
    buffer = _Buffer(len(clocks), width)
    start_s = None
    for lines, values in self.table.blocks([*self.columns, *clocks], self.time):
      buffer.add(_Rows(lines, values[:, width:], values[:, :width]))
      if len(buffer) * width > MAX_CELLS:
        raise GaitjaxError(
          f"{self.table.name}, line {lines[0]}: over the limit of {MAX_CELLS:,} numbers for a "
          "recording that is held in memory. Split it."
        )
      while len(buffer) > 1.5 * chunk_rows:  # So that the last chunk is not a scrap.
        chunk = self._timed(self._up_to_a_time(buffer.rows(), chunk_rows), start_s)
        # The next chunk begins with this one's last row, which ties their clocks together.
        buffer = buffer.from_line(chunk.lines[-1])
        start_s = float(chunk.time_s[-1])
        yield chunk
    yield self._timed(buffer.rows(), start_s)

  def _up_to_a_time(self, rows: _Rows, count: int) -> _Rows:
    """Returns the first `count` rows, but for any at their end whose time is missing."""
    if self.time is not None:
      count -= int(np.isnan(rows.clocks[:count, 0])[::-1].argmin())
    return rows.where(slice(count))

  def _timed(self, rows: _Rows, start_s: float | None) -> Samples:
    """With `start_s`, the first row is an earlier chunk's, has that time, and is left out."""
    name = self.table.name
    for column, line in self.table.uncalculated.items():
      if column not in self.derived:
        raise GaitjaxError(
          f"{name}, line {line}, column {column + 1}: a formula with no value. {RECALCULATE}"
        )
    if self.time is not None and (self.repeats or _written_twice(rows.clocks[:, 0], rows.values)):
      ticks = rows.clocks[:, 0]
      rows = rows.where((np.diff(ticks, prepend=-np.inf) != 0) & ~np.isnan(ticks))
    if len(rows.lines) < 3:
      raise GaitjaxError(f"{name}: only {len(rows.lines)} rows, too short. Export it again.")
    time_s, notes = self._seconds(_with_first_times(rows))
    if start_s is not None:
      time_s = time_s + (start_s - time_s[0])
    has_dates = self.time is not None and self.table.dates.any_read
    changes = stamps.hours_put_forward(rows.clocks[:, 0], time_s) if has_dates else []
    samples = Samples(name, rows.lines, time_s, rows.values, tuple(notes), changes)
    samples = _without_held_rows(samples)
    return samples if start_s is None else samples.where(slice(1, None))

  def _seconds(self, rows: _Rows) -> tuple[np.ndarray, list[str]]:
    table = self.table
    unit = "ticks" if self.time is None else clock.unit_in(table, self.time)
    rate_hz = self.rate_hz
    if not rate_hz and (unit == "ticks" or stamps.in_whole_minutes(rows.clocks[:, 0])):
      stated = _STATED_RATE.search("\n".join(table.above))
      rate_hz = float(stated[1].replace(",", ".")) if stated else None
    notes: list[str] = []
    if self.time is not None:
      ticks = rows.clocks[:, 0] * (self.tick_s or 1)
      time_s, notes = clock.seconds(table, rows.lines, ticks, "s" if self.tick_s else unit, rate_hz)
    elif rate_hz:
      time_s = np.arange(len(rows.lines)) / rate_hz
    else:
      raise GaitjaxError(
        f"{table.name}: no time column. Give the sampling rate: --rate-hz on the command line, "
        "or a rate_hz column in recordings.csv."
      )
    counted_s = None if self.counter is None else stamps.by_counter(time_s, rows.clocks[:, -1])
    if counted_s is not None:
      time_s = counted_s
      notes.append("its counter shows lost samples that its clock hides, so the counter was used")
    clock.check_rate(table.name, 1 / usual_step_s(time_s), rate_hz)
    return time_s, notes


def _with_first_times(rows: _Rows) -> _Rows:
  """Rows at the top that have neither a time nor a value still count, as events' onsets do."""
  if not rows.clocks.size or not np.isnan(rows.clocks[0, 0]):
    return rows
  first = int(np.isnan(rows.clocks[:, 0]).argmin())
  steps = np.diff(rows.clocks[first:], axis=0)
  if not np.isnan(rows.values[:first]).all() or np.isnan(steps).all(axis=0).any():
    return rows
  earlier = rows.clocks[first] + np.outer(np.arange(-first, 0), np.nanmedian(steps, axis=0))
  return rows._replace(clocks=np.r_[earlier, rows.clocks[first:]])


def _written_twice(times: np.ndarray, rows: np.ndarray) -> bool:
  """Whether rows that share a stamp are copies, and not samples under a coarse clock."""
  again = np.flatnonzero(np.diff(times) == 0)
  return len(again) > 0 and (rows[again] == rows[again + 1]).all(axis=1).mean() > 0.95


def _without_held_rows(samples: Samples) -> Samples:
  """Some programs write a slow sensor's last sample again until the next one comes.

  A sensor at rest repeats itself too, but never just after its largest changes.
  """
  probes = np.unique(np.linspace(0, len(samples.values) - 3, 499).astype(int))
  probes = np.minimum(
    probes + np.arange(len(probes)) % 7, probes[-1]
  )  # Even steps could miss every change.
  before, now, after = (samples.values[probes + ahead] for ahead in range(3))
  change = np.nan_to_num(np.abs(now - before).sum(axis=1))
  large = change > np.quantile(change, 0.9)
  if large.sum() < 10 or (now == after)[large].all(axis=1).mean() < 0.25:
    return samples
  is_new = np.append(True, (samples.values[1:] != samples.values[:-1]).any(axis=1))
  starts = np.flatnonzero(is_new)
  hold_rows = np.diff(starts).clip(max=np.median(np.diff(starts)) + 1)
  # Where the sensor itself repeats a value, one row in so many is still a sample.
  rows_since_new = np.arange(len(is_new)) - starts[np.cumsum(is_new) - 1]
  kept = samples.where(rows_since_new % math.ceil(np.quantile(hold_rows, 0.9)) == 0)
  rate_hz = 1 / np.diff(kept.time_s).clip(max=MAX_REPAIRED_GAP_S).mean()
  if len(kept.lines) < 3 or rate_hz < 0.99 * clock.RATE_RANGE_HZ[0]:
    short, long = np.quantile(np.diff(starts), [0.2, 0.8])
    if long > 1.5 * short:  # No clock's beat: the signal itself has steps, as a foot switch's does.
      return samples
    raise GaitjaxError(
      f"{samples.name}: its rows repeat, and new samples come at only {rate_hz:.3g} Hz. Record at "
      f"{clock.RATE_RANGE_HZ[0]:g} Hz or more."
    )
  return kept.where(slice(None), f"its rows repeat, and new samples come at only {rate_hz:.3g} Hz")


def on_clock_of(main: Samples, other: Samples, *, must_meet: bool = True) -> np.ndarray:
  """Interpolates another sensor at the main one's times; where it has a long gap, gives NaN."""
  values = np.stack(
    [np.interp(main.time_s, other.time_s, signal) for signal in other.values.T], axis=1
  )
  edges_s = np.concatenate([[-np.inf], other.time_s, [np.inf]])
  after = np.searchsorted(edges_s, main.time_s)
  nearest_s = np.minimum(edges_s[after] - main.time_s, main.time_s - edges_s[after - 1])
  values[nearest_s > MAX_REPAIRED_GAP_S / 2] = np.nan
  if must_meet and np.isnan(values).all():
    raise GaitjaxError(
      f"{other.name}: its clock never meets that of {main.name}. Export both at once."
    )
  return values

"""Puts a table's rows on an even clock: repairs short gaps, splits at long ones, resamples."""

import dataclasses
import itertools
import math
import re
from collections.abc import Sequence

import numpy as np

from gaitjax.data.recording import Recording, Segment
from gaitjax.data.table import NumberTable, plain_name, unit_of
from gaitjax.errors import GaitjaxError
from gaitjax.signal.filters import resample, runs

MAX_REPAIRED_GAP_S = 0.25
RATE_RANGE_HZ = (20.0, 5000.0)
TIME_NAME = re.compile(
  r"(?:t|time|timestamp|zeit|temps|tiempo|elapsed)(?:in)?(s|sec|seconds|ms|us|ns)?"
)
SECONDS_PER_UNIT = {"s": 1.0, "sec": 1.0, "seconds": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}


@dataclasses.dataclass(frozen=True)
class Samples:
  """A table's rows as they were written, with each row's line for messages."""

  name: str
  lines: np.ndarray
  time_s: np.ndarray
  values: np.ndarray


def read_samples(
  table: NumberTable,
  time: int | None,
  columns: Sequence[int],
  rate_hz: float | None,
  *,
  repeats: bool = False,
) -> Samples:
  """Reads `columns` and the clock, which comes from the column `time` or else from `rate_hz`.

  With `repeats`, a row with the time of the row before it is dropped instead of refused.
  """
  # A bytearray grows in place; joining blocks at the end would hold the recording twice.
  lines, clock, values = bytearray(), bytearray(), bytearray()
  for numbers, block in table.blocks([*columns, *([] if time is None else [time])]):
    lines += numbers.tobytes()
    clock += block[:, len(columns) :].tobytes()
    values += block[:, : len(columns)].clip(-1e30, 1e30).astype(np.float32).tobytes()
  line, times = np.frombuffer(lines, np.int32), np.frombuffer(clock)
  rows = np.frombuffer(values, np.float32).reshape(-1, len(columns))
  if repeats:
    new = np.diff(times, prepend=-np.inf) != 0
    line, times, rows = line[new], times[new], rows[new]
  if len(line) < 3:
    raise GaitjaxError(f"{table.name}: only {len(line)} rows, too short. Export it again.")
  if time is not None:
    time_s = _seconds(
      table.name, line, times, _time_unit(table.header[time] if table.header else "")
    )
  elif rate_hz:
    time_s = np.arange(len(line)) / rate_hz
  else:
    raise GaitjaxError(
      f"{table.name}: no time column. Give the sampling rate: --rate-hz on the command line, "
      "or a rate_hz column in recordings.csv."
    )
  found_hz = 1 / _step_s(time_s)
  if rate_hz and not math.isclose(found_hz, rate_hz, rel_tol=0.03):
    raise GaitjaxError(
      f"{table.name}: its clock runs at {found_hz:.4g} Hz, but the rate is given as "
      f"{rate_hz:g} Hz. Correct the rate, or leave it out."
    )
  if not RATE_RANGE_HZ[0] * 0.99 <= found_hz <= RATE_RANGE_HZ[1]:
    raise GaitjaxError(
      f"{table.name}: sampled at {found_hz:.4g} Hz, outside {RATE_RANGE_HZ[0]:g} to "
      f"{RATE_RANGE_HZ[1]:g} Hz. Check that the time column is in s or ms."
    )
  return Samples(table.name, line, time_s, rows)


def _time_unit(header: str) -> str:
  named = TIME_NAME.fullmatch(plain_name(header))
  return unit_of(header) or (named and named[1]) or ""


def _seconds(name: str, lines: np.ndarray, clock: np.ndarray, unit: str) -> np.ndarray:
  known = np.flatnonzero(~np.isnan(clock))
  for end in (0, len(clock) - 1):
    if np.isnan(clock[end]):
      raise GaitjaxError(
        f"{name}, line {lines[end]}: the time is missing. Fill in or remove the row."
      )
  if len(known) < len(clock):
    clock = np.interp(np.arange(len(clock)), known, clock[known])
  steps = np.diff(clock)
  if (steps <= 0).any():
    at = int(np.argmax(steps <= 0))
    fault = "runs backwards" if steps[at] < 0 else "stands still"
    raise GaitjaxError(
      f"{name}, line {lines[at + 1]}: the clock {fault}, from {clock[at]:.10g} to "
      f"{clock[at + 1]:.10g}. Keep one recording a file, with its rows in order of time."
    )
  if unit in SECONDS_PER_UNIT:
    return clock * SECONDS_PER_UNIT[unit]
  step = float(np.median(steps))
  if step == 1 and (steps == 1).all():
    raise GaitjaxError(
      f"{name}, line {lines[0]}: the time column counts in ones, so it may be a row number. Name "
      "it 'time (ms)' if it is milliseconds; else remove it and give the sampling rate."
    )
  # The accepted rates span less than a factor of 1,000, so at most one unit fits.
  return clock * next((s for s in (1.0, 1e-3, 1e-6) if step * s < 0.1), 1e-9)


def _step_s(time_s: np.ndarray) -> float:
  steps = np.diff(time_s)
  return float(steps[steps < 1.75 * np.median(steps) + 1e-12].mean())


def on_even_clock(samples: Samples, channels: tuple[str, ...], rate_hz: float) -> Recording:
  """Returns the samples at `rate_hz`, with a note for each kind of repair."""
  time_s, values, step_s = samples.time_s, samples.values, _step_s(samples.time_s)
  usable, cells = _fill_missing(samples, channels)
  if not usable.all():
    time_s, values = time_s[usable], values[usable]
  steps = np.diff(time_s)
  long = steps > MAX_REPAIRED_GAP_S + step_s
  short = (steps > 1.75 * step_s) & ~long
  bounds = [0, *(np.flatnonzero(long) + 1), len(time_s)]
  spans = [(a, b) for a, b in itertools.pairwise(bounds) if b - a > 2]
  if not spans:
    raise GaitjaxError(f"{samples.name}: nothing is left between its gaps. Export it again.")
  same_rate = math.isclose(step_s * rate_hz, 1, rel_tol=0.002)
  even = [bool((np.abs(steps[a : b - 1] / step_s - 1) < 0.1).all()) for a, b in spans]
  if same_rate and all(even) and sum(b - a for a, b in spans) == len(values):
    lengths = [b - a for a, b in spans]
  else:
    result = None
    for channel in range(values.shape[1]):  # One at a time, to bound the memory.
      pieces = []
      for (a, b), is_even in zip(spans, even, strict=True):
        piece = values[a:b, channel]
        if not is_even:
          rows = round((time_s[b - 1] - time_s[a]) / step_s) + 1
          piece = np.interp(np.linspace(time_s[a], time_s[b - 1], rows), time_s[a:b], piece)
        pieces.append(piece if same_rate else resample(piece, 1 / step_s, rate_hz))
      lengths = [len(piece) for piece in pieces]
      if result is None:
        result = np.empty((sum(lengths), values.shape[1]), np.float32)
      result[:, channel] = np.concatenate(pieces)
    values = np.asarray(result)
  stops = list(itertools.accumulate(lengths))
  segments = tuple(
    Segment(int(stop - length), int(stop), float(time_s[a] - samples.time_s[0]))
    for stop, length, (a, _) in zip(stops, lengths, spans, strict=True)
  )
  lines = samples.lines[usable][1:]
  notes = []
  if cells:
    notes.append(f"{cells} missing cells were interpolated")
  if not usable.all():
    notes.append(f"{(~usable).sum()} rows in long runs of missing cells were left out")
  if short.any():
    rows = int(np.rint(steps[short] / step_s - 1).sum())
    notes.append(
      f"{short.sum()} short gaps ({rows} rows) were interpolated, the first before line "
      f"{lines[short][0]}"
    )
  if long.any():
    notes.append(
      f"{long.sum()} gaps longer than {MAX_REPAIRED_GAP_S} s split the recording, the first before "
      f"line {lines[long][0]}"
    )
  return Recording(samples.name, values, channels, rate_hz, 1 / step_s, segments, tuple(notes))


def _fill_missing(samples: Samples, channels: tuple[str, ...]) -> tuple[np.ndarray, int]:
  """Interpolates short runs of missing cells in place. Returns the usable rows and the count."""
  usable, filled = np.ones(len(samples.values), bool), 0
  if not np.isnan(samples.values.sum()):
    return usable, filled
  time_s = samples.time_s
  for channel, column in zip(channels, samples.values.T, strict=True):
    missing = np.isnan(column)
    if missing.all():
      raise GaitjaxError(
        f"{samples.name}, line {samples.lines[0]} onwards: the column {channel} is empty. "
        "Fill it with 0 if the sensor was dead."
      )
    for start, stop in zip(*runs(missing), strict=True):
      if time_s[stop - 1] - time_s[start] >= MAX_REPAIRED_GAP_S:
        usable[start:stop] = False
      else:
        filled += int(stop - start)
    if missing.any():
      column[missing] = np.interp(time_s[missing], time_s[~missing], column[~missing])
  return usable, filled

"""A table's column of times, in any unit, as seconds."""

import math
import re

import numpy as np

from gaitjax.data.io import stamps
from gaitjax.data.io.cells import plain_name, unit_of
from gaitjax.data.io.table import NumberTable
from gaitjax.errors import GaitjaxError

MAX_REPAIRED_GAP_S = 0.25
RATE_RANGE_HZ = (20.0, 5000.0)
TIME_NAME = re.compile(
  r"(?:t|zeit|temps|tiempo|datetime|timeofday|elapsed"
  r"|(?:header|utc|unix|epoch)?time(?:stamp)?(?:utc|unix)?)(?:in)?(s|secs?|seconds|ms|us|ns)?"
)
SECONDS_PER_UNIT = {
  "s": 1.0,
  "sec": 1.0,
  "secs": 1.0,
  "µs": 1e-6,
  "seconds": 1.0,
  "ms": 1e-3,
  "us": 1e-6,
  "ns": 1e-9,
}
# Columns that count samples or a processor's ticks, and need a rate to be a clock.
COUNTER_NAME = re.compile(
  r"(?:packet|sample|frame)?(?:counter|ticks?)|(?:time|timestamp)ticks|sampletimefine"
)
_MOST_SHARING = 5


def seconds(
  table: NumberTable, lines: np.ndarray, ticks: np.ndarray, unit: str, rate_hz: float | None
) -> tuple[np.ndarray, list[str]]:
  """Returns a clock that advances with every row, and a note for each repair."""
  notes = []
  if unit == "s" and stamps.in_whole_minutes(ticks) and (table.dates.any_read or ticks[0]):
    note = "its stamps give only the minute, so the rows were taken as evenly spaced"
    return _from_minutes(table.name, lines, ticks, rate_hz), [note]
  adjusted = stamps.without_clock_changes(ticks) if table.dates.any_read else ticks
  if adjusted is not ticks:
    notes.append("its clock changes by an hour for daylight saving time, which was undone")
  time_s = _in_seconds(table.name, lines, adjusted, unit, rate_hz)
  if stamps.in_bursts(time_s):
    time_s = stamps.evened(time_s)
    notes.append("its stamps repeat or come in bursts, so the rows were taken as evenly spaced")
  return _advancing(table.name, lines, time_s), notes


def check_rate(name: str, found_hz: float, rate_hz: float | None) -> None:
  if rate_hz and not math.isclose(found_hz, rate_hz, rel_tol=0.03):
    raise GaitjaxError(
      f"{name}: its clock runs at {found_hz:.4g} Hz, but the rate is given as "
      f"{rate_hz:g} Hz. Correct the rate, or leave it out."
    )
  if not RATE_RANGE_HZ[0] * 0.99 <= found_hz <= RATE_RANGE_HZ[1]:
    raise GaitjaxError(
      f"{name}: sampled at {found_hz:.4g} Hz, outside {RATE_RANGE_HZ[0]:g} to "
      f"{RATE_RANGE_HZ[1]:g} Hz. Check that the time column is in s or ms."
    )


def unit_in(table: NumberTable, column: int) -> str:
  header = table.header[column] if table.header else ""
  if table.dates.any_read:
    return "s"
  if COUNTER_NAME.fullmatch(plain_name(header)) or unit_of(header) in ("tick", "ticks"):
    return "ticks"
  named = TIME_NAME.fullmatch(plain_name(header))
  return unit_of(header) or (named and named[1]) or ""


def heading_in_seconds(heading: str) -> str:
  """For a column whose type says that it holds times: a unit in its name no longer counts."""
  return "time_s" if TIME_NAME.fullmatch(plain_name(heading)) else heading


def _from_minutes(
  name: str, lines: np.ndarray, minutes_s: np.ndarray, rate_hz: float | None
) -> np.ndarray:
  """A spreadsheet cuts the seconds off stamps. A whole minute's rows still show the rate."""
  starts = np.flatnonzero(np.diff(minutes_s)) + 1
  rows_a_minute = np.diff(starts)
  if len(rows_a_minute):
    rate_hz = float(np.median(rows_a_minute)) / 60
  if not rate_hz:
    raise GaitjaxError(
      f"{name}, line {lines[0]}: its stamps give only the minute, as after saving in a "
      "spreadsheet. Give the sampling rate, with --rate-hz or rate_hz."
    )
  steps_s = (minutes_s[starts] - minutes_s[starts - 1]) % stamps.HOUR_S
  has_gap = (steps_s != 60) | np.append(False, np.abs(rows_a_minute / rate_hz - 60) > 1)
  if has_gap.any():
    raise GaitjaxError(
      f"{name}, line {lines[starts[has_gap.argmax()]]}: rows are missing before it, and stamps "
      "that give only the minute cannot place them. Export it again, with the seconds."
    )
  return np.arange(len(lines)) / rate_hz


def _in_seconds(
  name: str, lines: np.ndarray, clock: np.ndarray, unit: str, rate_hz: float | None
) -> np.ndarray:
  known = np.flatnonzero(~np.isnan(clock))
  for end in (0, len(clock) - 1):
    if np.isnan(clock[end]):
      raise GaitjaxError(
        f"{name}, line {lines[end]}: the time is missing. Fill in or remove the row."
      )
  if len(known) < len(clock):
    clock = np.interp(np.arange(len(clock)), known, clock[known])
  clock = stamps.unwrapped(clock.clip(-1e30, 1e30))
  steps = np.diff(clock)
  if (steps < 0).any() or not steps.any():
    at = int(np.argmax(steps < 0))
    fault = "runs backwards" if steps[at] < 0 else "stands still"
    raise GaitjaxError(
      f"{name}, line {lines[at + 1]}: the clock {fault}, from {clock[at]:.10g} to "
      f"{clock[at + 1]:.10g}. Keep one recording a file, with its rows in order of time."
    )
  if unit in SECONDS_PER_UNIT:
    return clock * SECONDS_PER_UNIT[unit]
  step = float(steps.mean() if stamps.in_bursts(clock) else np.median(steps))
  if unit == "ticks" or (steps == 1).all():
    if rate_hz:
      return clock / step / rate_hz
    raise GaitjaxError(
      f"{name}, line {lines[0]}: the time column counts ticks, or may be a row number. Name it "
      "'time (ms)' if it is milliseconds; else give the sampling rate, with --rate-hz or rate_hz."
    )
  # The accepted rates span less than a factor of 1,000, so at most one unit fits.
  fitting_units_s = (unit_s for unit_s in (1.0, 1e-3, 1e-6) if step * unit_s < 0.1)
  return clock * next(fitting_units_s, 1e-9)


def _advancing(name: str, lines: np.ndarray, time_s: np.ndarray) -> np.ndarray:
  """Puts a few rows that share the stamp before them between their neighbours."""
  first_of_stamp = np.flatnonzero(np.diff(time_s, prepend=-np.inf) > 0)
  if len(first_of_stamp) == len(time_s):
    return time_s
  rows_of_stamp = np.diff(first_of_stamp, append=len(time_s))
  if rows_of_stamp.max() > _MOST_SHARING or len(first_of_stamp) < 3:
    line = lines[first_of_stamp[rows_of_stamp.argmax()] + 1]
    raise GaitjaxError(
      f"{name}, line {line}: the clock stands still for {rows_of_stamp.max()} rows. Remove the "
      "time column, and give the sampling rate."
    )
  end_s = time_s[-1] + rows_of_stamp[-1] * np.median(np.diff(time_s[first_of_stamp]))
  return np.interp(
    np.arange(len(time_s)), [*first_of_stamp, len(time_s)], [*time_s[first_of_stamp], end_s]
  )


def usual_step_s(time_s: np.ndarray) -> float:
  steps = np.diff(time_s)
  return float(steps[steps < 1.75 * np.median(steps) + 1e-12].mean())

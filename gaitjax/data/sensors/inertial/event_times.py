"""The times of a table of events, in seconds: by its headings, or by the one reading that fits."""

import itertools
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitjax.data.io import column
from gaitjax.errors import UnclearLabelsError

_ROLES = {
  **dict.fromkeys(("onset", "start", "begin"), "onset"),
  **dict.fromkeys(("end", "stop", "offset"), "end"),
  **dict.fromkeys(("duration", "length"), "duration"),
}
_SECONDS_PER_UNIT = {
  **dict.fromkeys(("", "s", "sec", "secs", "seconds", "ssmsec"), 1.0),
  **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
  **dict.fromkeys(("min", "minutes"), 60.0),
}
_HEADING = re.compile(rf"(?:time)?(?P<role>{'|'.join(_ROLES)})(?:time)?(?:in)?(?P<unit>.*)")
_CLOCK_UNIT = re.compile("(hh?)?mmss(ms|s*|0*)")
# ELAN's timecodes, and other counts that need a rate to be a time.
_COUNTED_UNIT = re.compile(r"(pal\d*|ntsc|smpte).*|hhmmssff.*|(frame|sample|row)s?")
_CLOCK = re.compile(r"(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)")
_TIMECODE = re.compile(r"\d+:\d\d:\d\d[:;]\d\d")
# A spreadsheet shows a clock's time to a tenth of a second, and saves it so.
ROUNDING_S = 0.11
_SHORTEST_USUAL_S = 0.2
HEADER_ADVICE = "Give the table a header with onset, duration and trial_type, in seconds"


class TimeHeading(NamedTuple):
  """`unit_s` is NaN for a count, such as of a video's frames."""

  role: str
  unit_s: float
  is_a_clock: bool = False


def heading_of(heading: str) -> TimeHeading | None:
  """Reads `onset`, `duration (ms)`, `start_time` or ELAN's `Begin Time - ss.msec`."""
  match = _HEADING.fullmatch(re.sub(r"[\W_]", "", heading.casefold()))
  if not match:
    return None
  role = _ROLES[match["role"]]
  if match["unit"] in _SECONDS_PER_UNIT:
    return TimeHeading(role, _SECONDS_PER_UNIT[match["unit"]])
  if _CLOCK_UNIT.fullmatch(match["unit"]):
    return TimeHeading(role, 1.0, is_a_clock=True)
  return TimeHeading(role, math.nan) if _COUNTED_UNIT.fullmatch(match["unit"]) else None


def seconds(
  name: str, cells: Sequence[str], reader: column.Reader, unit_s: float, last_s: float
) -> np.ndarray:
  """Returns NaN for a cell that is no time. `last_s` is the end of the recording."""

  def fits(number: float) -> bool:
    is_part_of_a_millisecond = unit_s < 1 and number % 1
    return abs(number) * unit_s <= 2 * last_s and not is_part_of_a_millisecond

  on_a_clock = [_CLOCK.fullmatch(cell) for cell in cells]
  counted = ["" if clock else cell for cell, clock in zip(cells, on_a_clock, strict=True)]
  times_s = []
  for text, clock in zip(reader.spelt(counted, fits), on_a_clock, strict=True):
    if column.is_unclear(text):
      raise UnclearLabelsError(f"{name}: a time may be {text}. {column.way_to_a_number(text)}.")
    if clock:
      hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
      times_s.append(3600 * hours + 60 * minutes + rest)
    else:
      own_unit = column.unit_after(text).casefold()
      factor = _SECONDS_PER_UNIT.get(own_unit, math.nan) if own_unit else unit_s
      times_s.append(column.numbers([text])[0] * factor)
  return np.array(times_s, float)


def is_a_time(cell: str) -> bool:
  return bool(re.fullmatch(r"-?\d[\d.,]*", cell) or _CLOCK.fullmatch(cell) or _TIMECODE.match(cell))


class _Time(NamedTuple):
  """A begin, an end or a duration, and the places of the columns that spell it."""

  values: np.ndarray
  places: tuple[int, ...]
  is_in_seconds: bool


class Spans(NamedTuple):
  """One reading of a table with no header. Its times stand from one place to another."""

  starts_s: np.ndarray
  ends_s: np.ndarray
  first_place: int
  last_place: int
  words: str


def without_a_header(
  name: str, columns: dict[int, Sequence[str]], reader: column.Reader, last_s: float
) -> Spans:
  """Reads the columns of times, given by their places.

  ELAN writes any of begin, end and duration, in that order. Each stands in any of four forms: on a
  clock, in seconds, in milliseconds and as a timecode. A spreadsheet then makes 12 of 12.0.
  """
  times = _distinct(name, columns, reader, last_s)
  readings = []
  for begin, end, duration in zip(times, times[1:], times[2:], strict=False):
    if np.allclose(end.values - begin.values, duration.values, atol=2 * ROUNDING_S):
      readings += _in_each_unit((begin, end, duration), end.values, "begin and end")
  if len(times) == 2:
    begin, second = times
    readings += _in_each_unit(times, second.values, "begin and end")
    readings += _in_each_unit(times, begin.values + second.values, "begin and duration")
  readings = [spans for spans in readings if (spans.starts_s <= spans.ends_s).all()]
  if not readings:
    raise UnclearLabelsError(
      f"{name}: has no header, and no columns that can be each event's begin and end. "
      f"{HEADER_ADVICE}; or export it from ELAN with begin, end and duration as ss.msec."
    )
  fitting = _fitting(readings, last_s)
  for one, other in itertools.pairwise(fitting):
    if not np.allclose(one[:2], other[:2]):
      raise UnclearLabelsError(
        f"{name}: has no header, and its times may be {one.words}, or {other.words}. "
        f"{HEADER_ADVICE}."
      )
  return fitting[0]


def _distinct(
  name: str, columns: dict[int, Sequence[str]], reader: column.Reader, last_s: float
) -> list[_Time]:
  """Joins neighbours that are one time in two forms."""
  times: list[_Time] = []
  follows_a_clock = False
  for place, cells in columns.items():
    if any(map(_TIMECODE.match, cells)):
      times[-1:] = [time._replace(places=(*time.places, place)) for time in times[-1:]]
      continue
    values = seconds(name, cells, reader, 1.0, last_s)
    is_a_clock = ":" in cells[0]
    before = times[-1].values if times else np.full(len(cells), np.nan)
    if follows_a_clock and not is_a_clock and np.allclose(values, before, atol=ROUNDING_S):
      times[-1] = _Time(values, (*times[-1].places, place), True)
    elif not is_a_clock and np.allclose(values / 1e3, before, atol=ROUNDING_S * follows_a_clock):
      times[-1] = _Time(values / 1e3, (*times[-1].places, place), True)
    else:
      times.append(_Time(values, (place,), is_a_clock or bool((values % 1).any())))
    follows_a_clock = is_a_clock
  return times


def _in_each_unit(times: Sequence[_Time], ends: np.ndarray, words: str) -> list[Spans]:
  starts = times[0].values
  places = times[0].places[0], times[-1].places[-1]
  readings = [Spans(starts, ends, *places, f"{words} in seconds")]
  if not any(time.is_in_seconds for time in times):
    readings.append(Spans(starts / 1e3, ends / 1e3, *places, f"{words} in milliseconds"))
  return readings


def _fitting(readings: list[Spans], last_s: float) -> list[Spans]:
  """A test that no reading passes rules none out, since a video may outlast the recording."""
  for fits in (
    lambda spans: np.median(spans.ends_s - spans.starts_s) >= _SHORTEST_USUAL_S,
    lambda spans: spans.starts_s.min() < last_s,
    lambda spans: spans.ends_s.max() <= last_s + 1,
  ):
    readings = list(filter(fits, readings)) or readings
  return readings

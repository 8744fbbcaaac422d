"""The time on the wall at which a recording began, as ISO 8601 text, if its file says so."""

import datetime
import json
import re
from collections.abc import Mapping

import pandas as pd

_STAMP = re.compile(
  r"(?P<date>.*?)[ T_]?(?P<time>\d\d?:\d\d:\d\d)(?:[.,:](?P<fraction>\d+))?"
  r"(?P<ending>[^:]*(:\d\d)?)"
)
_YEAR_FIRST = re.compile(r"\d{4}[-/.]\d\d?[-/.]\d\d?")
_OFFSET = re.compile(r"Z|UTC|[+-]\d\d(:?\d\d)?")
# Seconds since 1970 of the years 2000 to 2100. Smaller numbers count from the device's own start.
_UNIX_RANGE_S = (9.4e8, 4.1e9)
_ANY_DAY = "2000-01-01"


def of_cell(cell: str) -> str:
  """Takes the first cell of a column of times. An empty text means that it is no clock time.

  A date such as 03/04/2024 may have its day or its month first, so only its time of day is kept.
  """
  stamp = _STAMP.fullmatch(cell.strip())
  try:
    return _of_stamp(stamp) if stamp else _of_unix_time(float(cell.replace(",", ".")))
  except ValueError:
    return ""


def _of_stamp(stamp: re.Match[str]) -> str:
  date = stamp["date"].strip(" ,")
  ending = stamp["ending"].strip().upper()
  time = f"{stamp['time']}.{stamp['fraction'] or 0}"
  if ending.startswith(("AM", "PM")):
    time += f" {ending[:2]}"
  if _YEAR_FIRST.fullmatch(date):
    offset = ending if _OFFSET.fullmatch(ending) else ""
    return of_moment(pd.Timestamp(f"{date} {time} {offset}"))
  moment = pd.Timestamp(f"{_ANY_DAY} {time}")
  is_a_stopwatch = "day" in date or (not date and (moment.hour, moment.minute) == (0, 0))
  return "" if is_a_stopwatch else moment.time().isoformat("milliseconds")


def _of_unix_time(ticks: float) -> str:
  for tick_s in (1, 1e-3, 1e-6, 1e-9):
    if _UNIX_RANGE_S[0] < ticks * tick_s < _UNIX_RANGE_S[1]:
      return of_moment(pd.Timestamp(ticks * tick_s, unit="s", tz="UTC"))
  return ""


def of_moment(moment: pd.Timestamp) -> str:
  return "" if pd.isna(moment) else moment.isoformat(timespec="milliseconds")


def at(facts: Mapping[str, str], seconds: float) -> str:
  """Returns what the clock showed so many seconds into a recording, in the form of its start."""
  start = facts["start_time"]
  changes = json.loads(facts.get("clock_changes", "[]"))
  put_forward = sum(hours for changed_s, hours in changes if changed_s <= seconds)
  has_a_date = "T" in start
  moment = datetime.datetime.fromisoformat(start if has_a_date else f"{_ANY_DAY}T{start}")
  moment += datetime.timedelta(seconds=seconds, hours=put_forward)
  return (moment if has_a_date else moment.time()).isoformat(timespec="seconds")

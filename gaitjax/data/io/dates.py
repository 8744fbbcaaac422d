"""Dates, times of day and durations as loggers write them, in seconds. pandas reads them."""

import re
import warnings

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

DAY_S = 86_400
# GENEActiv puts a colon before the milliseconds.
_PARTS = r"^(?P<whole>[^:]*:\d\d?(?::\d\d)?)(?:[.,:](?P<fraction>\d+))?(?P<ending>.*)$"
_DURATION = re.compile(r"(\d+ days?,? )?\d+:\d\d?:\d\d")
_MINUTES_AND_SECONDS = re.compile(r"\d+:\d\d")
# Names such as CET are ambiguous, and pandas refuses them. Only the time between rows matters.
_ZONES_NAME = re.compile(r" ([A-Z]{3,5}|\w+/\w+)$")
_TIME_OF_DAY = re.compile(r"\d+:")


class Dates:
  """Reads one column's stamps, a block after another.

  A date such as 03/04/2024 may have its day or its month first. Only the time between rows matters,
  so the order is the one that makes the shorter steps.

  Attributes:
    any_read: Whether any stamp has been read.
  """

  def __init__(self) -> None:
    self.any_read = False
    self._last_stamp = ""
    self._last_s = 0.0

  def seconds_of(self, cells: pa.Array) -> np.ndarray:
    """Returns NaN for a cell that is no stamp."""
    self.any_read = True
    parts = pc.extract_regex(cells, _PARTS)
    whole, fraction, ending = parts.flatten()
    # Many rows share a second, so pandas need read only a few stamps.
    stamps = pc.binary_join_element_wise(whole, ending, "").dictionary_encode()
    whole_s = np.append(self._whole_seconds(stamps.dictionary.to_pylist()), np.nan)
    fraction_s = pc.binary_join_element_wise("0.", fraction, "0", "").cast(pa.float64())
    of_rows = stamps.indices.fill_null(-1).to_numpy()
    return np.asarray(whole_s[of_rows] + fraction_s.to_numpy(zero_copy_only=False))

  def _whole_seconds(self, stamps: list[str]) -> np.ndarray:
    if not stamps:
      return np.empty(0)
    # With the last block's last stamp before them, all blocks are on one clock.
    seconds = _since_1970([self._last_stamp or stamps[0], *stamps])
    if self._last_stamp:
      seconds += self._last_s - seconds[0]
    self._last_stamp = stamps[-1]
    self._last_s = seconds[-1]
    return seconds[1:]


def _since_1970(stamps: list[str]) -> np.ndarray:
  stamps = [_ZONES_NAME.sub("", stamp) for stamp in stamps]
  if _MINUTES_AND_SECONDS.fullmatch(stamps[0]):
    stamps = [f"0:{stamp}" for stamp in stamps]
  if _DURATION.fullmatch(stamps[0]):
    return np.array(pd.to_timedelta(stamps, errors="coerce").total_seconds())
  if _TIME_OF_DAY.match(stamps[0]):
    stamps = [f"1970-01-01 {stamp}" for stamp in stamps]
  month_first = _dated(stamps, day_first=False)
  if _travel_s(month_first) < DAY_S:
    return month_first
  return min(month_first, _dated(stamps, day_first=True), key=_travel_s)


def _dated(stamps: list[str], *, day_first: bool) -> np.ndarray:
  with warnings.catch_warnings():
    warnings.simplefilter("ignore")  # About a zone's name that pandas does not know.
    moments = pd.to_datetime(stamps, format="mixed", dayfirst=day_first, utc=True, errors="coerce")
  since_1970 = moments.tz_localize(None).to_numpy("datetime64[s]") - np.datetime64(0, "s")
  return np.asarray(since_1970 / np.timedelta64(1, "s"))


def _travel_s(seconds: np.ndarray) -> float:
  return float(np.nansum(np.abs(np.diff(seconds))))

"""A logger's way of writing time changes no signal."""

import datetime

import numpy as np
import pytest

from gaitjax import GaitjaxError
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.io.sources import file_source
from tests.support import HEADER, cells, read_force, text

CLEAN = synthetic_cohort(1, 12).recordings[0]
EVENING = datetime.datetime(2024, 3, 5, 23, 59, 55)


def _moment(row):
  return EVENING + datetime.timedelta(milliseconds=10 * row)


CLOCKS = {
  "ISO": ("time", lambda row: _moment(row).isoformat(timespec="milliseconds") + "Z"),
  "ISO with a zone": ("DateTime", lambda row: f"{_moment(row)} +0200"),
  "past midnight": ("time", lambda row: _moment(row).time().isoformat("milliseconds")),
  "minutes": ("time", lambda row: f"{(5900 + row) // 6000}:{(5900 + row) % 6000 / 100:05.2f}"),
  "wrapping": ("time_ms", lambda row: (60_000 + 10 * row) % 2**16),
  "wrapping often": ("time (us)", lambda row: (2**32 - 10**6 + 10_000 * row) % 2**32),
  "tenths": ("time", lambda row: row // 10 / 10),
  "whole seconds": ("time", lambda row: (row + 37) // 100),
  "bursts": ("time", lambda row: row // 5 / 20 + row % 5 * 2e-4),
  "late bursts": ("time", lambda row: row // 5 / 20 + np.sin(row // 5 * 7) * 0.01 + 1),
  "one repeat": ("time", lambda row: (row - (row == 400)) / 100),
}


def _read(tmp_path, name, stamp, rate_hz=None, rows=None):
  table = [[str(stamp(at)), *row[1:]] for at, row in enumerate(cells(CLEAN.values))]
  (tmp_path / "a.csv").write_text(text([[name, *HEADER[1:]], *(rows or list)(table)], ","))
  return read_force(file_source(tmp_path / "a.csv"), rate_hz)


@pytest.mark.parametrize("clock", CLOCKS)
def test_each_clock_gives_the_clean_signal(clock, tmp_path):
  assert _read(tmp_path, *CLOCKS[clock]).digest == CLEAN.digest


def test_rows_that_are_written_twice_are_read_once(tmp_path):
  twice = _read(
    tmp_path, "time", lambda row: row / 100, rows=lambda t: [r for r in t for _ in "ab"]
  )
  assert twice.digest == CLEAN.digest


def test_ticks_need_a_rate(tmp_path):
  assert _read(tmp_path, "ticks", lambda row: round(327.68 * row), 100).digest == CLEAN.digest
  with pytest.raises(GaitjaxError, match=r"counts ticks.*--rate-hz"):
    _read(tmp_path, "ticks", lambda row: round(327.68 * row))


@pytest.mark.parametrize("rate_hz", [60, 128, 150])
def test_a_clock_rounded_to_milliseconds_changes_nothing(rate_hz, tmp_path):
  exact, rounded = (_read(tmp_path, "time", lambda r, n=n: round(r / rate_hz, n)) for n in (9, 3))
  assert exact.digest == rounded.digest

import re

import numpy as np
import pytest
import scipy.signal

from gaitjax import GaitjaxError
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.io import lines, sources
from tests.data.io import forms
from tests.support import FORCE, HEADER, cells, read_force, text

CLEAN = synthetic_cohort(1, 8).recordings[0]


@pytest.fixture
def rows():
  return cells(CLEAN.values)


@pytest.fixture
def read(tmp_path):
  def read(content, rate_hz=None):
    content = content if isinstance(content, str | bytes) else text(content)
    (tmp_path / "walk.txt").write_bytes(content.encode() if isinstance(content, str) else content)
    return read_force(sources.file_source(tmp_path / "walk.txt"), rate_hz)

  return read


@pytest.mark.parametrize("form", forms.NAMES)
def test_each_form_reads_as_the_clean_file(form, rows, tmp_path):
  path, rate_hz = forms.save(form, rows, tmp_path)
  recording = read_force(sources.file_source(path), rate_hz)
  np.testing.assert_allclose(recording.values, CLEAN.values, atol=1e-3)
  assert recording.notes == ()
  assert recording.digest == CLEAN.digest


@pytest.mark.parametrize("seed", range(40))
def test_any_mix_of_forms_reads_as_the_clean_file(seed, rows, read, monkeypatch):
  rng = np.random.default_rng(seed)
  monkeypatch.setattr(lines, "_BLOCK_CHARS", int(rng.integers(500, 50_000)))
  separator = rng.choice(["\t", ",", ";", "  "])
  mark = rng.choice([".", ","])
  quote = '"' if separator == mark or rng.random() < 0.2 else ""
  named = rng.random() < 0.5
  order = rng.permutation(19) if named else range(19)
  table = [
    [quote + row[i].replace(".", mark) + quote for i in order] for row in [HEADER] * named + rows
  ]
  for at in rng.integers(len(table), size=3):
    table.insert(at, [])
  end = separator * int(rng.integers(2)) + rng.choice(["\n", "\r\n", "\r"])
  content = "Séance 12\n" * int(rng.integers(2)) + text(table, separator, end)
  encoding = rng.choice(["utf-8", "utf-8-sig", "utf-16", "cp1252"])
  np.testing.assert_array_equal(read(content.encode(encoding)).values, CLEAN.values)


@pytest.mark.parametrize("seed", range(40))
def test_damaged_bytes_give_a_message_or_finite_values(seed, rows, read):
  rng = np.random.default_rng(seed)
  content = bytearray(text([HEADER, *rows]).encode())
  for at in rng.integers(rng.choice([300, len(content)]), size=3):
    content[at] = rng.choice(list(b'\t\n",;.-e9 \x00\xff#'))
  try:
    assert np.isfinite(read(bytes(content)).values).all()
  except GaitjaxError as error:
    assert "walk.txt" in str(error)


@pytest.mark.parametrize("marked_rows", [[300], [300, 301], [100, 500], [799]])
def test_a_ditto_mark_in_an_unread_column_costs_no_row(marked_rows, rows, read):
  noted = [[*row, '"' if at in marked_rows else ""] for at, row in enumerate(rows)]
  recording = read(text([[*HEADER, "note"], *noted], ","))
  np.testing.assert_array_equal(recording.values, CLEAN.values)


def test_resampling_removes_what_would_alias(read):
  fast = scipy.signal.resample_poly(CLEAN.values, 2, 1, padtype="edge")
  hum = 40 * np.sin(2 * np.pi * 90 * np.arange(len(fast)) / 200)[:, None]
  recording = read([row[:17] for row in cells(fast + hum, 200)])
  assert recording.source_rate_hz == pytest.approx(200)
  assert np.abs(recording.values - CLEAN.values)[20:-20, :16].mean() < 0.5


def test_short_gaps_and_missing_cells_are_repaired_and_counted(rows, read):
  rows[100][3] = ""
  rows[200][5] = "NaN"
  recording = read(rows[:300] + rows[303:])
  assert recording.notes == (
    "2 missing cells were interpolated",
    "1 short gaps (3 rows) were interpolated, the first before line 301",
  )
  assert recording.values[100, 2] == pytest.approx(CLEAN.values[[99, 101], 2].mean(), abs=1e-3)
  np.testing.assert_allclose(recording.values[303:], CLEAN.values[303:], atol=1e-3)


@pytest.mark.parametrize("cause", ["rows", "cells"])
def test_a_long_gap_splits_the_recording(cause, rows, read):
  blank = [[row[0], "", *row[2:]] for row in rows[400:500]] if cause == "cells" else []
  recording = read(rows[:400] + blank + rows[500:])
  assert recording.segments == ((0, 400, 0.0), (400, 700, 5.0))
  np.testing.assert_array_equal(recording.values[400:], CLEAN.values[500:])
  assert recording.clock_s(np.array([399, 400])).tolist() == [3.99, 5.0]


def _with(rows, line, column, cell):
  rows[line - 1][column] = cell
  return rows


@pytest.mark.parametrize(
  ("spoil", "message"),
  [
    (lambda r: _with(r, 400, 0, "1.0"), "line 400: the clock runs backwards"),
    (lambda r: [["0", *row[1:]] for row in r], "line 2: the clock stands still"),
    (lambda r: r + r, "line 801: the clock runs backwards"),
    (lambda r: [*r[:511], r[511][:12]], "line 512: 12 columns, expected 19"),
    (lambda r: [r[0][:5], *r[1:]], "line 1: 5 columns, expected 19"),
    (lambda r: [*r[:9], [*r[9], "7"], *r[10:]], "line 10: 20 columns, expected 19"),
    (lambda r: text(_with(r, 800, 18, "712.5"))[:-4], "line 800: the file ends inside a number"),
    (lambda r: [row[:12] for row in r], "line 1: gaitjax cannot tell what these 12 columns"),
    (lambda r: [row[:18] for row in r], "no time column"),
    (lambda r: _with(r, 77, 4, "error"), "line 77, column 5: 'error' is not a number"),
    (lambda r: _with(r, 77, 0, "#DIV/0!"), "line 77, column 1: '#DIV/0!' is not a number"),
    (lambda r: _with(r, 1, 0, "#REF!"), "line 1, column 1: '#REF!' is not a number"),
    (lambda r: _with(r, 77, 4, "inf"), "line 77, column 5: 'inf' is not a number"),
    (lambda r: _with(r, 77, 4, "12,5"), "line 77, column 5: '12,5' is not a number"),
    (lambda r: _with(r, 77, 4, "1,234"), "line 77, column 5: '1,234' is not a number"),
    (lambda r: _with(r, 77, 4, "-9999"), "line 77: L4 is -9999"),
    (lambda r: cells(CLEAN.values / 9.81), "cannot be a person walking, in newtons"),
    (lambda r: cells(CLEAN.values * 100), "cannot be a person walking, in newtons"),
    (lambda r: cells(CLEAN.values * 0 + CLEAN.values.mean(0)), "no walking"),
    (lambda r: r[:60], "too short"),
    (lambda r: [[row[0], "", *row[2:]] for row in r], "the column L1 is empty"),
    (lambda r: [[str(n), *row[1:]] for n, row in enumerate(r)], "may be a row number"),
    (lambda r: [["time", "L1 (kg)", *HEADER[2:]], *r], "not in newtons"),
    (lambda r: [["time", "heel", *HEADER[2:]], *r], "no column for L1"),
    (lambda r: [["time", "L2", *HEADER[2:]], *r], "name the same column"),
    (lambda r: "", "no rows of numbers"),
    (lambda r: bytes(range(256)) * 9, "neither text nor a spreadsheet"),
    (lambda r: b"PK\x03\x04 cut", "not a folder or a whole zip"),
    (lambda r: text(r[:5]) + "1," * 40_000, "line 6: longer than the limit"),
  ],
)
def test_a_fault_is_named_with_its_file_and_line(spoil, message, rows, read):
  with pytest.raises(GaitjaxError, match=rf"walk\.txt.*{re.escape(message)}"):
    read(spoil(rows))


def test_a_clock_is_never_taken_for_a_sensor(rows, read):
  with pytest.raises(GaitjaxError, match="18 columns that start with a clock"):
    read([row[:18] for row in rows], rate_hz=100)


def test_a_rate_that_contradicts_the_clock_is_refused(rows, read):
  with pytest.raises(GaitjaxError, match="runs at 100 Hz, but the rate is given as 200"):
    read(rows, rate_hz=200)


def test_a_dead_sensor_and_wrong_totals_are_noted(rows, read):
  found = FORCE.faults(read([[*row[:2], "0", *row[3:]] for row in rows]))
  assert [note.text.split(",")[0] for note in found] == [
    "L_total is not the sum of its sensors",
    "the sensor L2 is dead: its force never changes",
  ]


def test_a_file_over_the_limit_is_refused_unread(tmp_path):
  with (tmp_path / "huge.txt").open("wb") as file:
    file.truncate(sources.MAX_FILE_BYTES + 1)
  with pytest.raises(GaitjaxError, match="over the limit of 64 GiB"):
    read_force(sources.file_source(tmp_path / "huge.txt"))

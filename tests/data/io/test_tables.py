"""Quotes, clocks and late columns as people save them, and the formats that we do not read."""

import io
import pickle
import zipfile

import numpy as np
import pandas as pd
import pytest
import scipy.io

from gaitjax import GaitjaxError
from gaitjax.data.cohorts import memory
from gaitjax.data.io import lines, sources
from gaitjax.data.io.records import read_records
from gaitjax.data.sensors.kind import Hints
from tests.data.sensors.test_clinic_sensors import BODY, NAMES, TIME_S
from tests.support import INERTIAL

FRAME = pd.DataFrame(BODY[:, :3].round(4), columns=NAMES[:3])
STAMPS = pd.Series(pd.Timestamp("2024-03-04 23:59:50") + pd.to_timedelta(TIME_S, "s").round("ms"))
SINCE_START = STAMPS - STAMPS[0]


@pytest.fixture
def read(tmp_path):
  def read(content, name="a.csv", **hints):
    if isinstance(content, pd.DataFrame):
      content = content.to_csv(index=False)
    (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return memory.one_entry(tmp_path / name).read(INERTIAL, Hints(**hints))

  return read


def _assert_is_the_body(recording):
  assert len(recording.segments) == 1
  np.testing.assert_allclose(recording.values[:, :3], BODY[:, :3], atol=0.03)


NOTES = ['"', '"', '5" step', '"never closed', 'closed"', '"a, b"', '"two\nlines, or\nthree"', '""']


@pytest.mark.parametrize("seed", range(20))
def test_no_mix_of_quotes_in_unread_columns_costs_a_row(seed, read, monkeypatch):
  rng = np.random.default_rng(seed)
  rows = [line.split(",") for line in FRAME.assign(time=TIME_S).to_csv(index=False).split()]
  notes = np.full((len(rows), 2), "", object)
  notes[0] = ["note", "remark"]
  first = rng.integers(1, rng.choice([20, 2300]))
  for row in first + rng.choice(30, 12, replace=False):
    notes[row] = rng.choice([['"', '"'], [rng.choice(NOTES), ""], ["", rng.choice(NOTES)]])
  place = rng.choice([0, 2, 4])
  noted = [[*row[:place], *cells, *row[place:]] for row, cells in zip(rows, notes, strict=True)]
  recording = read("".join(",".join(row) + "\n" for row in noted))
  _assert_is_the_body(recording)
  assert recording.notes == ()


def test_ditto_marks_and_notes_of_two_lines_cost_a_cohort_no_row(tmp_path):
  path = tmp_path / "recordings.csv"
  path.write_text('file,subject,note\na,A,"off,\nthen on"\nb,B,"\nc,C,"\nd,D,"said ""no"""\n')
  records = read_records(sources.file_source(path), {"file": "file", "subject": "id"}.get, ["id"])
  assert [record.cells["id"] for record in records] == list("ABCD")
  assert [record.others[0][1] for record in records] == ["off, then on", '"', '"', 'said "no"']
  path.write_text('file,subject\na,A\nb,"\n')
  with pytest.raises(GaitjaxError, match=r"line 3: .*never closed"):
    read_records(sources.file_source(path), str, ["subject"])


CLOCKS = {
  "twelve hours": STAMPS.dt.strftime("%I:%M:%S.%f %p"),
  "twelve hours, dated": STAMPS.dt.strftime("%m/%d/%Y %I:%M:%S.%f %p"),
  "a month's name": STAMPS.dt.strftime("%d-%b-%Y %H:%M:%S.%f"),
  "day first": STAMPS.dt.strftime("%d/%m/%Y %H:%M:%S.%f"),
  "no fraction on the second": STAMPS.map(pd.Timestamp.isoformat),
  "durations": SINCE_START.map(str),
  "durations past a day": (SINCE_START + pd.Timedelta("23:59:50")).map(str),
}


@pytest.mark.parametrize("block_chars", [3000, 2**21])
@pytest.mark.parametrize("clock", CLOCKS)
def test_each_way_to_write_the_time_gives_the_body(clock, block_chars, read, monkeypatch):
  monkeypatch.setattr(lines, "_BLOCK_CHARS", block_chars)
  _assert_is_the_body(read(FRAME.assign(HEADER_TIME_STAMP=CLOCKS[clock])))


@pytest.mark.parametrize("name", ["time", "timestamp_ms", "Time (us)"])
@pytest.mark.parametrize(
  "times",
  [STAMPS, STAMPS.dt.tz_localize("CET"), SINCE_START, STAMPS.dt.time, CLOCKS["twelve hours"]],
  ids=["dates", "zoned", "durations", "times of day", "text"],
)
def test_a_column_of_times_is_in_seconds_whatever_its_name(name, times, read):
  frame = FRAME.assign(**{name: times})
  _assert_is_the_body(read(frame.to_parquet(), "a.parquet"))
  _assert_is_the_body(memory.one_entry(frame).read(INERTIAL, Hints()))


def test_stamps_of_whole_minutes_take_the_rate_from_a_minute_or_the_heading(read):
  minutes = FRAME.assign(time=STAMPS.dt.strftime("%d/%m/%Y %H:%M"))
  with pytest.raises(GaitjaxError, match=r"only the minute.*--rate-hz"):
    read(minutes)
  _assert_is_the_body(read("Created at 100 Hz\n" + minutes.to_csv(index=False)))
  longer = pd.concat([FRAME] * 8, ignore_index=True)
  longer["time"] = pd.date_range("2024", periods=len(longer), freq="20ms").strftime("%F %H:%M")
  assert read(longer).source_rate_hz == pytest.approx(50)
  with pytest.raises(GaitjaxError, match="line 8002: rows are missing before it"):
    read(longer.drop(range(7000, 8000)))


@pytest.mark.parametrize("columns", [["acc_z"], ["acc_y", "acc_z"], NAMES[:3]])
@pytest.mark.parametrize("rows", [100, 400])
def test_columns_that_start_empty_leave_a_gap(columns, rows, read):
  frame = FRAME.set_index(pd.Index(TIME_S, name="time")).reset_index()
  frame.loc[: rows - 1, columns] = np.nan
  assert read(frame).segments == ((0, len(frame) - rows, rows / 100),)


@pytest.mark.parametrize("missing", [slice(1000, None), slice(0, 700), slice(900, 1000)])
def test_a_gyroscope_that_stops_takes_no_acceleration_with_it(missing, read):
  frame = pd.DataFrame(BODY, columns=NAMES, copy=True).assign(time=TIME_S)
  frame.iloc[missing, 3:6] = np.nan
  recording = read(frame)
  _assert_is_the_body(recording)
  assert "gyroscope is missing" in recording.notes[0]
  np.testing.assert_array_equal(np.isnan(recording.values[:, 3]), frame.gyr_x.isna())


def test_an_empty_gyroscope_is_none(read):
  recording = read(FRAME.assign(time=TIME_S, gyr_x=np.nan, gyr_y=np.nan, gyr_z=np.nan))
  assert len(recording.channels) == 3


def test_a_blank_label_is_no_label(read):
  labels = np.select([TIME_S < 5, TIME_S < 10], [0, 1], np.nan)
  recording = read(FRAME.assign(time=TIME_S, freeze=labels))
  _assert_is_the_body(recording)
  assert recording.labelled_part().values[:, -1].tolist() == [0] * 500 + [1] * 500


@pytest.mark.parametrize("heading", ["{place}_{axis}", "{axis} {place}"])
def test_of_sensors_that_are_named_by_their_place_the_backs_is_read(heading, read):
  places = {"left thigh": 3 * FRAME, "back": FRAME}
  columns = {
    heading.format(place=place, axis=axis): frame[f"acc_{axis}"]
    for place, frame in places.items()
    for axis in "xyz"
  }
  _assert_is_the_body(read(pd.DataFrame(columns).assign(time=TIME_S)))


def test_one_unknown_unit_costs_no_other_column_its_unit(read):
  frame = pd.DataFrame(np.c_[TIME_S, BODY[:, :3], np.degrees(BODY[:, 3:]), TIME_S])
  heading = f"time,{','.join(NAMES)},skin\ns,m/s2,m/s2,m/s2,deg/s,deg/s,deg/s,kOhms\n"
  recording = read(heading + frame.to_csv(index=False, header=False))
  np.testing.assert_allclose(recording.values, BODY, atol=0.03)


def _matlab():
  content = io.BytesIO()
  scipy.io.savemat(content, {"acc": BODY})
  return content.getvalue()


def _gt3x():
  content = io.BytesIO()
  with zipfile.ZipFile(content, "w") as archive:
    archive.writestr("info.txt", "Sample Rate: 100")
    archive.writestr("log.bin", bytes(99))
  return content.getvalue()


@pytest.mark.parametrize(
  ("content", "named"),
  [
    (_matlab(), "a MATLAB file"),
    (b"\x89HDF\r\n\x1a\n" + bytes(99), "an HDF5 file"),
    (b"0".ljust(168) + b"12.10.1816.54.121792", "an EDF file"),
    (_gt3x(), r"\.gt3x file.*ActiLife"),
    (b"-- By ActiGraph --\nEpoch Period (hh:mm:ss) 00:01:00\n1,2,3\n", "counts.*ActiLife"),
    (pickle.dumps(BODY), "a pickle"),
  ],
  ids=["MATLAB", "HDF5", "EDF", "gt3x", "counts", "pickle"],
)
def test_a_format_that_we_do_not_read_is_named(content, named, command, tmp_path):
  (tmp_path / "a.dat").write_bytes(content)
  for words in (["inspect"], ["predict", "pretrained"]):
    status, _, errors = command(*words, tmp_path / "a.dat")
    assert status == 1
    assert pd.Series([errors]).str.contains(named).item()

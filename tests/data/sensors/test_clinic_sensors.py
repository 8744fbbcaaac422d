"""The waist sensors that clinics own, and what goes wrong with any of them."""

import gzip
import struct

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

from gaitjax import GaitjaxError
from gaitjax.data.cohorts import memory
from gaitjax.data.io.dates import Dates
from gaitjax.data.sensors.inertial import wear
from gaitjax.data.sensors.inertial.kind import KIND
from gaitjax.data.sensors.kind import Hints
from tests.support import INERTIAL

G = 9.80665
TIME_S = np.arange(2400) / 100
_ANGLES = 2 * np.pi * 1.8 * TIME_S[:, None] * [1, 0.5, 1, 0.5, 1, 0.5]
BODY = np.sin(_ANGLES + np.arange(6)) * [2, 0.8, 1, 0.3, 0.2, 0.1] + [G, 0, 0, 0, 0, 0]
BODY += np.random.default_rng(0).normal(0, 0.01, BODY.shape)
IN_G = BODY[:, :3] / G
IN_DEG_S = np.degrees(BODY[:, 3:])
NAMES = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]


def _read(data, **hints):
  return memory.one_entry(data).read(INERTIAL, Hints(**hints))


def _rows(*columns, separator=","):
  table = pd.concat([pd.DataFrame(column) for column in columns], axis=1)
  return table.to_csv(header=False, index=False, sep=separator, float_format="%.6f")


def _stamps(start, form):
  return (pd.Timestamp(start) + pd.to_timedelta(TIME_S, "s").round("ms")).strftime(form).str[:-3]


def _frame(values=BODY):
  return pd.DataFrame(
    values, pd.Index(TIME_S[: len(values)], name="time"), NAMES[: values.shape[1]]
  )


_ACTIGRAPH = "-- Data File Created By ActiGraph at 100 Hz --\nStart Time 10:00:00\n--\n"
_AXES = "Accelerometer X,Accelerometer Y,Accelerometer Z\n"
_SHIMMER = ["Timestamp_Unix", *(f"{s}_{a}" for s in ("Accel_LN", "Gyro") for a in "XYZ")]
_XSENS = "PacketCounter,SampleTimeFine,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z\n"
_COUNT = np.arange(2400)
_AUTUMN = _stamps("2023-10-29 02:59:50", "%Y-%m-%d %H:%M:%S.%f").str.replace(" 03:", " 02:")
_SPRING = _stamps("2024-03-31 01:59:50", "%Y-%m-%d %H:%M:%S.%f").str.replace(" 02:", " 03:")
FILES = {
  "actigraph": _ACTIGRAPH + _AXES + _rows(IN_G),
  "actigraph with no header": _ACTIGRAPH + _rows(IN_G),
  **{
    f"actigraph past midnight, {form[:5]}": _ACTIGRAPH
    + "Timestamp,"
    + _AXES
    + _rows(_stamps("2024-03-04 23:59:50", form), IN_G)
    for form in ("%d/%m/%Y %H:%M:%S.%f", "%m/%d/%Y %H:%M:%S.%f", "%d.%m.%y %H:%M:%S.%f")
  },
  "geneactiv": "Device Type,GENEActiv\0\0\nMeasurement Frequency,100 Hz\n"
  + "Device Location Code,back\n\nRange,-8 to 8\n"
  + _rows(_stamps("2019-08-06 10:25:50", "%Y-%m-%d %H:%M:%S:%f"), IN_G, np.zeros((2400, 3))),
  "shimmer": '"sep=\t"\n'
  + "\t".join(f"Shimmer_A1_{signal}_CAL" for signal in _SHIMMER)
  + "\nms"
  + "\tm/(s^2)" * 3
  + "\tdeg/s" * 3
  + "\n"
  + _rows(1.7e12 + 10 * _COUNT, BODY[:, :3], IN_DEG_S, separator="\t"),
  "movella dot": "sep=,\n"
  + _XSENS
  + _rows(_COUNT, (2**32 - 5 * 10**6 + 10_000 * _COUNT) % 2**32, BODY[:, :3], IN_DEG_S),
  "xsens": "// MT Manager\n" + _XSENS + _rows(_COUNT, 100 * _COUNT, BODY),
  "german": "Zeit (s);Beschleunigung x (m/s²);Beschleunigung y (m/s²);Beschleunigung z (m/s²)\n"
  + _rows(TIME_S, BODY[:, :3], separator=";").replace(".", ","),
  "no header": _rows(_stamps("2024-03-14 10:00:00", "%Y-%m-%d %H:%M:%S.%f"), IN_G),
  "autumn": "time,x,y,z\n" + _rows(_AUTUMN, IN_G),
  "spring": "time,x,y,z\n" + _rows(_SPRING, IN_G),
  "two named": ",".join(["time", *(f"{s}_{n}" for s in ("ankle", "lumbar") for n in NAMES)])
  + "\n"
  + _rows(TIME_S, 2 * BODY, BODY),
}


def _assert_is_the_body(recording):
  assert len(recording.segments) == 1
  assert recording.facts["placement"] == "waist"
  assert recording.faults == ()
  np.testing.assert_allclose(recording.values, BODY[:, : len(recording.channels)], atol=0.03)


@pytest.mark.parametrize("packed", [False, True])
@pytest.mark.parametrize("name", FILES)
def test_each_makers_text_gives_the_body(name, packed, tmp_path):
  path = tmp_path / ("a.csv.gz" if packed else "a.csv")
  path.write_bytes((gzip.compress if packed else bytes)(FILES[name].encode()))
  recording = _read(path)
  _assert_is_the_body(recording)
  assert ("gyr_v" in recording.channels) == (
    name in ("shimmer", "movella dot", "xsens", "two named")
  )


@pytest.mark.parametrize(
  "index", [pd.Index(TIME_S), pd.Timestamp("2024") + pd.to_timedelta(TIME_S, "s")]
)
def test_parquet_takes_its_clock_from_the_index(index, tmp_path):
  _frame().set_axis(index).assign(note="text").to_parquet(tmp_path / "a.parquet")
  _assert_is_the_body(_read(tmp_path / "a.parquet"))


def cwa(path):
  """Packets of 80 unpacked samples, by Open Movement's description of the format."""
  header = struct.pack("<2sH", b"MD", 1020).ljust(36, b"\0") + bytes([0x4A])
  packets = []
  for number, block in enumerate(np.rint(IN_G * 256).astype("<i2").reshape(-1, 80, 3)):
    second = -(-number * 80 // 100)
    stamp = 24 << 26 | 3 << 22 | 14 << 17 | 10 << 12 | second
    fields = (
      b"AX",
      508,
      0,
      0,
      number,
      stamp,
      0,
      0,
      0,
      0,
      0x4A,
      0x32,
      second * 100 - number * 80,
      80,
    )
    packet = struct.pack("<2sHHIIIHHBBBBhH", *fields) + block.tobytes()
    packets.append(packet + struct.pack("<H", -int(np.frombuffer(packet, "<u2").sum()) % 2**16))
  path.write_bytes(header.ljust(1024, b"\0") + b"".join(packets))
  return path


def test_axivitys_packets_give_the_body(tmp_path, monkeypatch):
  monkeypatch.setattr("gaitjax.data.sensors.inertial.axivity._PACKETS_A_BLOCK", 7)
  recording = _read(cwa(tmp_path / "a.cwa"))
  np.testing.assert_allclose(recording.values, BODY[:, :3], atol=0.06)


@pytest.mark.parametrize("packets_a_block", [7, 512])
def test_axivitys_damaged_packets_are_a_gap_and_a_cut_file_is_read(
  packets_a_block, tmp_path, monkeypatch
):
  monkeypatch.setattr("gaitjax.data.sensors.inertial.axivity._PACKETS_A_BLOCK", packets_a_block)
  content = bytearray(cwa(tmp_path / "a.cwa").read_bytes())
  for packet in (5, 6):
    content[1024 + 512 * packet + 100] ^= 0x40
  (tmp_path / "a.cwa").write_bytes(content[:-100])
  recording = _read(tmp_path / "a.cwa")
  np.testing.assert_allclose(recording.segments, [(0, 400, 0), (400, 2160, 5.6)], atol=0.01)
  np.testing.assert_allclose(recording.values[400:], BODY[560:2320, :3], atol=0.06)
  assert recording.notes[0].startswith("2 damaged packets")
  assert "cut short" in recording.notes[1]


def test_axivitys_header_states_the_site(tmp_path):
  content = bytearray(cwa(tmp_path / "a.cwa").read_bytes())
  content[64:512] = b"_sc=7&_p=left+wrist".ljust(448, b"\xff")
  (tmp_path / "a.cwa").write_bytes(content)
  assert _read(tmp_path / "a.cwa").facts["placement"] == "wrist"


def test_a_geneactiv_file_is_read_up_to_wherever_it_is_cut(tmp_path):
  content = geneactiv(tmp_path / "a.bin").read_bytes()
  last_page = content.rindex(b"Recorded Data")
  for kept in range(0, 230, 7):
    (tmp_path / "a.bin").write_bytes(content[: last_page + kept])
    values = _read(tmp_path / "a.bin").values
    np.testing.assert_allclose(values[:2100], BODY[:2100, :3], atol=0.06)


def test_the_bodys_axes_and_a_zones_name_are_read(tmp_path):
  stamps = pd.date_range("2024-01-15", periods=len(BODY), freq="10ms").strftime("%F %T.%f CET")
  frame = pd.DataFrame(BODY[:, [1, 0, 2]], stamps.rename("time"), ["acc_ml", "acc_is", "acc_pa"])
  frame.to_csv(tmp_path / "a.csv")
  np.testing.assert_allclose(_read(tmp_path / "a.csv").values, BODY[:, :3], atol=0.01)


def geneactiv(path):
  """Pages of 300 samples, each 12 hex digits, by the maker's description of the format."""
  calibration = "".join(f"{axis} gain:25600\n{axis} offset:0\n" for axis in "xyz")
  text = (
    "Device Identity\nDevice Type:GENEActiv\n\nConfiguration Info\nMeasurement Frequency:100 Hz\n\n"
    f"Subject Info\nDevice Location Code:left wrist\n\nCalibration Data\n{calibration}"
    "Volts:300\nLux:800\n\nMemory Status\nNumber of Pages:8\n"
  )
  text += "\n" * (59 - text.count("\n"))
  for page, block in enumerate(np.rint(IN_G * 256).astype(int).reshape(-1, 300, 3) % 4096):
    text += (
      f"Recorded Data\nDevice Unique Serial Code:1\nSequence Number:{page}\n"
      f"Page Time:2024-03-14 10:00:{3 * page:02d}:000\nUnassigned:\nTemperature:28.2\n"
      "Battery voltage:4.1\nDevice Status:Recording\nMeasurement Frequency:100.0\n"
    )
    text += "".join(f"{x:03X}{y:03X}{z:03X}000" for x, y, z in block) + "\n"
  path.write_text(text)
  return path


def test_geneactivs_pages_give_the_body_and_its_place_also_in_a_folder(tmp_path):
  geneactiv(tmp_path / "a.bin")
  recording = _read(tmp_path)
  np.testing.assert_allclose(recording.values, BODY[:, :3], atol=0.06)
  assert recording.facts["placement"] == "wrist"


def test_what_a_file_leaves_open_is_asked_for_by_its_flag(tmp_path):
  bare = tmp_path / "a.csv"
  bare.write_text(_rows(IN_G))
  two = tmp_path / "b.csv"
  two.write_text(",".join(["time", *NAMES, *NAMES]) + "\n" + _rows(TIME_S, 2 * BODY, BODY))
  for path, flag, hint in (
    (bare, "--rate-hz", {"rate_hz": 100}),
    (two, "--sensor", {"worn_sensor": "2"}),
  ):
    with pytest.raises(GaitjaxError, match=flag):
      _read(path)
    _assert_is_the_body(_read(path, **hint))


def test_single_spaces_may_hold_empty_cells(tmp_path):
  header = "// MT\nPacketCounter SampleTimeFine Year Acc_X Acc_Y Acc_Z\n"
  path = tmp_path / "a.txt"
  path.write_text(header + _rows(_COUNT, np.full((2400, 2), np.nan), BODY[:, :3], separator=" "))
  _assert_is_the_body(_read(path, rate_hz=100))


def test_a_file_that_cannot_be_placed_gets_advice_for_both_sensors(command, tmp_path):
  path = tmp_path / "a.csv"
  path.write_text(_rows(BODY[:, 1:]))
  errors = command("predict", "pretrained", path)[2]
  assert "L_total" in errors
  assert "acc_x" in errors


@pytest.mark.parametrize(
  ("stamp", "seconds"),
  [
    ("1970-01-02T01:00:00+01:00", 86400),
    ("1/13/1970 12:00:01 AM", 12 * 86400 + 1),
    ("13.01.1970 1:02:03,5 pm", 12 * 86400 + 46923.5),
  ],
)
def test_a_stamp_is_its_seconds_since_1970(stamp, seconds):
  assert Dates().seconds_of(pa.array([stamp])).tolist() == [seconds]


@pytest.mark.parametrize(
  ("name", "header"),
  [
    ("Accelerometer.csv", "seconds_elapsed,x,y,z"),
    ("a.csv", "t,linear_acc_x,linear_acc_y,linear_acc_z"),
    ("a.csv", "t,ax,ay,az"),
  ],
)
def test_vigorous_movement_without_gravity_is_not_taken_for_g(name, header, tmp_path):
  vigorous = 4 * (BODY[:, :3] - [G, 0, 0]) + [0.9, 0, 0]
  (tmp_path / name).write_text(f"{header}\n{_rows(TIME_S, vigorous)}")
  np.testing.assert_allclose(_read(tmp_path / name, axes="x,y,z").values, vigorous, atol=1e-4)


def test_xsens_free_acceleration_has_the_earths_z_for_its_vertical(tmp_path):
  free = BODY[:, :3] - [G, 0, 0]
  (tmp_path / "a.csv").write_text(
    "time,FreeAcc_X,FreeAcc_Y,FreeAcc_Z,Gyr_X,Gyr_Y,Gyr_Z\n"
    + _rows(TIME_S, free[:, [1, 2, 0]], BODY[:, 3:])
  )
  np.testing.assert_allclose(_read(tmp_path / "a.csv").values, free, atol=1e-4)


@pytest.mark.parametrize("held", [False, True])
def test_a_dropout_is_a_gap_with_a_note(held):
  values = BODY.copy()
  values[600:700] = values[599] * held
  recording = _read(_frame(values))
  assert [(segment.stop - segment.start, segment.start_s) for segment in recording.segments] == [
    (600, 0),
    (1700, 7),
  ]
  assert "100 rows" in recording.notes[0]


def test_a_long_tail_of_zeros_changes_nothing(tmp_path):
  _assert_is_the_body(_read(np.r_[BODY, np.zeros((5000, 6))], rate_hz=100))


def test_a_stuck_axis_is_named():
  values = BODY.copy()
  values[1000:, 1] = 0.25
  assert "y axis is stuck: from line 1002" in _read(_frame(values)).faults[0].text


@pytest.mark.parametrize(("rate_hz", "cadence"), [(50, 54), (100, None), (200, 216)])
def test_a_given_rate_that_makes_the_cadence_absurd_is_named(rate_hz, cadence):
  faults = _read(BODY, rate_hz=rate_hz).faults
  found = [int(fault.text.split("cadence is ")[1].split()[0]) for fault in faults]
  assert found == pytest.approx([cadence] if cadence else [], abs=3)


def test_a_slow_limping_walk_has_one_cadence_and_a_doubted_rate_has_no_other():
  """Every other step is faint, so the signal repeats best after a stride: 37 times a minute."""
  phase = 2 * np.pi * 37 / 60 * np.arange(3000) / 100
  values = np.random.default_rng(0).normal(0, 0.03, (3000, 6))
  values[:, 0] += G + 0.9 * np.sin(2 * phase) + 0.6 * np.sin(phase)
  recording = _read(values, rate_hz=100)
  assert not recording.faults
  assert KIND.parameters(recording)["cadence_per_min"] == pytest.approx(74, abs=1)
  assert KIND.parameters(_read(BODY, rate_hz=200)) == {}


def test_a_sensor_that_is_laid_down_at_the_end_is_not_worn():
  table = np.random.default_rng(0).normal([0, 0, G, 0, 0, 0], 0.01, (1500, 6))
  assert wear.unworn_s(_read(np.r_[BODY, table], rate_hz=100)).tolist() == [[24, 39]]

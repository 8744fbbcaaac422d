import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest
import xlwt
from scipy.spatial.transform import Rotation

from gaitjax import GaitjaxError
from gaitjax.data.cohorts import listing
from gaitjax.data.cohorts.audit import audit
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.data.sensors.kind import Hints
from gaitjax.tasks import TASKS
from tests.support import INERTIAL

G = 9.80665


def _body(time_s):
  """Vertical, mediolateral and anteroposterior acceleration, then angular velocity."""
  waves = np.sin(2 * np.pi * np.outer(time_s, [2, 1, 2.5, 1, 1.5, 0.5]))
  return waves * [2, 1, 1, 1.5, 0.5, 0.3] + [G, 0, 0, 0, 0, 0]


def _jittery(seed, rate_hz):
  time_s = np.arange(0, 12 + 1e-9, 1 / rate_hz)
  time_s[1:-1] += np.random.default_rng(seed).uniform(-0.25, 0.25, len(time_s) - 2) / rate_hz
  return time_s


def _save(path, header, *columns):
  path.parent.mkdir(exist_ok=True)
  pd.DataFrame(np.column_stack(columns), columns=header.split(",")).to_csv(path, index=False)
  return path


def _read(path, axes=""):
  return INERTIAL.read(listing.list_for_prediction(path).entries[0].request(Hints(axes=axes)))


def _assert_is_the_body(recording, components=6):
  assert recording.values.shape[1] == components
  expected = _body(np.arange(len(recording.values)) / 100)[:, :components]
  np.testing.assert_allclose(recording.values[10:-10], expected[10:-10], atol=0.1)


def _phyphox(folder):
  first_s = _jittery(0, 200)
  second_s = _jittery(1, 95)
  _save(
    folder / "Accelerometer.csv",
    "Time (s),Y (m/s^2),X (m/s^2),Z (m/s^2)",
    first_s,
    _body(first_s)[:, :3],
  )
  _save(
    folder / "Gyroscope.csv",
    "Time (s),Y (rad/s),X (rad/s),Z (rad/s)",
    second_s,
    _body(second_s)[:, 3:],
  )
  return folder


def test_phyphoxs_sensors_come_onto_one_clock(tmp_path):
  for path in (_phyphox(tmp_path), tmp_path / "Accelerometer.csv"):
    recording = _read(path)
    _assert_is_the_body(recording)
  assert recording.facts["axes"] == "y,x,z"
  assert round(recording.source_rate_hz) == 200


def test_sensor_loggers_gravity_is_added_and_its_order_followed(tmp_path):
  time_s = _jittery(0, 100)
  zyx = _body(time_s)[:, [2, 0, 1, 5, 3, 4]]
  gravity = np.tile([0, G, 0], (len(time_s), 1))
  for name, values in (
    ("Accelerometer", zyx[:, :3] - gravity),
    ("Gravity", gravity),
    ("Gyroscope", zyx[:, 3:]),
  ):
    _save(
      tmp_path / f"{name}.csv", "time,seconds_elapsed,z,y,x", 1.7e18 + time_s * 1e9, time_s, values
    )
  _assert_is_the_body(_read(tmp_path))
  (tmp_path / "Gravity.csv").unlink()
  with pytest.raises(GaitjaxError, match=r"vertical is unknown.*Gravity\.csv"):
    _read(tmp_path)


def test_sensorlogs_wide_table_has_a_clock_a_sensor_and_repeats(tmp_path):
  first_s = _jittery(0, 100)
  second_s = _jittery(1, 50).repeat(2)[:1201]
  header = [
    "accelerometerTimestamp_sinceReboot(s)",
    *(f"accelerometerAcceleration{a}(G)" for a in "XYZ"),
  ]
  header += ["gyroTimestamp_sinceReboot(s)", *(f"gyroRotation{a}(rad/s)" for a in "XYZ")]
  columns = np.c_[first_s + 5e4, -_body(first_s)[:, :3] / G, second_s + 5e4, _body(second_s)[:, 3:]]
  table = pd.DataFrame(columns, columns=header)
  table.insert(0, "loggingTime(txt)", "2024-05-01 10:00:00.123 +0200")
  table.to_csv(tmp_path / "log.csv", index=False)
  recording = _read(tmp_path / "log.csv")
  _assert_is_the_body(recording)
  assert recording.facts["acceleration_unit"] == "g"


@pytest.mark.parametrize(("unit", "scale"), [("m/s2", 1), ("g", 1 / G), ("mg", 1000 / G)])
def test_unnamed_units_and_a_tilt_are_found(unit, scale, tmp_path):
  time_s = np.arange(1536) / 128
  tilt = Rotation.from_euler("z", 20, degrees=True)
  acceleration, turning = (tilt.apply(part) for part in np.hsplit(_body(time_s), 2))
  header = "time_s,acc_x,acc_y,acc_z,gyr_x,gyr_y,gyr_z"
  recording = _read(
    _save(tmp_path / "a.csv", header, time_s, acceleration * scale, np.degrees(turning))
  )
  _assert_is_the_body(recording)
  assert recording.facts == {
    "acceleration_unit": unit,
    "format": "accelerations",
    "axes": "x,y,z",
    "angular_velocity_unit": "deg/s",
    "placement": "waist",
  }


def test_the_user_names_the_axes_and_no_gyroscope_gives_three_components(tmp_path):
  time_s = np.arange(1200) / 100
  path = _save(tmp_path / "a.csv", "t,az,ay,ax", time_s, _body(time_s)[:, :3] * [-1, 1, -1])
  _assert_is_the_body(_read(path, "-z,y,-x"), components=3)
  for axes, message in (("x,y,z", "gravity does not lie along x"), ("up", "such as y,x,-z")):
    with pytest.raises(GaitjaxError, match=message):
      _read(path, axes)


def test_daphnets_trunk_is_read_and_a_window_is_a_freeze_if_over_half_of_it_is(tmp_path):
  time_s = np.arange(22 * 64) / 64
  marks = np.select([time_s < 1, (time_s > 8) & (time_s < 13), time_s > 19], [0, 2, 2], 1)
  trunk_mg = _body(time_s - 1)[:, [2, 0, 1]] * 1000 / G
  np.savetxt(
    tmp_path / "S01R01.txt", np.c_[time_s * 1000, np.zeros((len(marks), 6)), trunk_mg, marks], "%d"
  )
  cohort, labels = TASKS["episodes"].label(read_cohort(tmp_path))
  assert labels.of_windows.tolist() == [0, 1, 0, 0]
  assert cohort.table.subject.tolist() == ["S01"]
  _assert_is_the_body(cohort.recordings[0], components=3)


def test_a_patients_windows_are_the_centres_of_the_bouts(tmp_path):
  time_s = np.arange(4000) / 100
  walking = ((time_s > 2) & (time_s < 14)) | ((time_s > 18) & (time_s < 20)) | (time_s > 30)
  values = np.where(walking[:, None], _body(time_s), _body([0]))[:, :3]
  values += np.random.default_rng(0).normal(0, 0.005, values.shape)
  recording = _read(_save(tmp_path / "a.csv", "t,x,y,z", time_s, values))
  starts_s = [s.start_s for s in TASKS["freezer"].for_training(recording).segments]
  assert starts_s == pytest.approx([5.5, 32.2], abs=0.3)
  still = _read(_save(tmp_path / "b.csv", "t,x,y,z", time_s, _body(0 * time_s)[:, :3]))
  for task in ("episodes", "freezer"):
    with pytest.raises(GaitjaxError, match=r"b\.csv: no walking"):
      TASKS[task].for_prediction(still)
  scored = TASKS["episodes"].for_prediction(recording)
  assert [segment.start_s for segment in scored.segments] == [5, 30, 35]
  assert "not walking for 62% of the time" in scored.notes[-1]


def test_a_cohort_may_list_exports_by_their_folder(tmp_path):
  shutil.copytree(_phyphox(tmp_path / "visit 1"), tmp_path / "visit 2")
  (tmp_path / "recordings.csv").write_text(
    "file,subject,freezer\nvisit 1,a,yes\nvisit 2/Accelerometer.csv,b,0\n"
  )
  cohort = read_cohort(tmp_path)
  assert cohort.table[["walk", "freezer"]].values.tolist() == [["visit 1", 1], ["visit 2", 0]]
  _assert_is_the_body(cohort.recordings[1])


def test_inspect_reads_the_real_phone_exports(real, command):
  found = json.loads(command("inspect", real("phone-exports"), "--json")[1])["recordings"]
  assert [(r["axes"][0], r["acceleration_unit"], r["angular_velocity_unit"]) for r in found] == [
    ("z", "m/s2", "rad/s"),
    ("y", "m/s2", "rad/s"),
  ]
  assert [r["rate_hz"] for r in found] == pytest.approx([1 / 0.009933, 1 / 0.009954], rel=1e-3)


def test_the_real_lumbar_set_has_994_windows(real):
  assert len(TASKS["episodes"].label(read_cohort(real("fog-lumbar-oday2022")))[1].of_windows) == 994


def test_the_audit_finds_the_lumbar_trial_that_is_there_twice_with_other_labels(real):
  found = audit(read_cohort(real("fog-lumbar-oday2022")))[1]
  assert [copies.dropped for copies in found.copies] == [("pt7_visit_12_tbc_walklr_1_trial_3",)]


_TIME_S = np.arange(1200) / 100
_PHYPHOX = "Time (s)," + ",".join(f"{{0}} {axis} ({{1}})" for axis in "xyz")


@pytest.mark.parametrize(("separator", "mark"), [(",", "."), ("\t", ","), (";", ",")])
def test_phyphoxs_zip_of_one_sensor(separator, mark, tmp_path):
  names = [*_PHYPHOX.format("Acceleration", "m/s^2").split(","), "Absolute acceleration (m/s^2)"]
  table = pd.DataFrame(np.c_[_TIME_S, _body(_TIME_S)[:, :4]], columns=names)
  with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
    archive.writestr("Raw Data.csv", table.to_csv(index=False, sep=separator, decimal=mark))
    archive.writestr("meta/device.csv", '"property","value"\n"version","1.1.16"\n')
  _assert_is_the_body(_read(tmp_path / "a.zip"), components=3)


def test_phyphoxs_workbook_has_a_sheet_a_sensor(tmp_path):
  body = _body(_TIME_S)
  book = xlwt.Workbook()
  for name, word, unit, values in (
    ("Gyroscope", "Gyroscope", "rad/s", body[:, 3:]),
    ("Linear Acceleration", "Linear Acceleration", "m/s^2", body[:, :3] * 0),
    ("Accelerometer", "Acceleration", "m/s^2", body[:, :3]),
  ):
    sheet = book.add_sheet(name)
    for row, row_cells in enumerate(
      [_PHYPHOX.format(word, unit).split(","), *np.c_[_TIME_S, values].tolist()]
    ):
      for column, cell in enumerate(row_cells):
        sheet.write(row, column, cell)
  book.save(tmp_path / "a.xls")
  _assert_is_the_body(_read(tmp_path / "a.xls"))


@pytest.mark.parametrize("header", [_PHYPHOX.format("Linear Acceleration", "m/s^2"), "t,ax,ay,az"])
def test_acceleration_without_gravity_keeps_its_size(header, tmp_path):
  gentle = (_body(_TIME_S)[:, :3] - [G, 0, 0]) * 0.6
  recording = _read(_save(tmp_path / "a.csv", header, _TIME_S, gentle), "x,y,z")
  np.testing.assert_allclose(recording.values, gentle, atol=1e-5)


@pytest.mark.parametrize(
  ("metadata", "sign"), [("ios,false", -1), ("ios,true", 1), ("android,false", 1)]
)
def test_sensor_loggers_total_acceleration_and_its_signs_on_ios(metadata, sign, tmp_path):
  body = _body(_TIME_S)
  header = "seconds_elapsed,x,y,z"
  _save(tmp_path / "Accelerometer.csv", header, _TIME_S, body[:, :3] * 0)
  _save(tmp_path / "TotalAcceleration.csv", header, _TIME_S, sign * body[:, :3])
  _save(tmp_path / "Gyroscope.csv", header, _TIME_S, body[:, 3:])
  (tmp_path / "Metadata.csv").write_text(f"version,platform,standardisation\n3,{metadata}")
  _assert_is_the_body(_read(tmp_path))


@pytest.mark.parametrize(
  ("header", "scales"),
  [
    (
      "Time [s],ACC SI [g],ACC ML [g],ACC AP [g],GYR SI [deg/s],GYR ML [deg/s],GYR AP [deg/s]",
      (1 / G, 180 / np.pi),
    ),
    ("t,acc_x_mg,acc_y_mg,acc_z_mg,gyr_x_dps,gyr_y_dps,gyr_z_dps", (1000 / G, 180 / np.pi)),
    ("t,ax (m/s^2),ay (m/s^2),az (m/s^2),gx (rad/s),gy (rad/s),gz (rad/s)", (1 / G, 180 / np.pi)),
  ],
  ids=["body axes", "suffixes", "mislabelled"],
)
def test_headers_and_their_units(header, scales, tmp_path):
  _assert_is_the_body(
    _read(_save(tmp_path / "a.csv", header, _TIME_S, _body(_TIME_S) * np.repeat(scales, 3)))
  )


def test_xsens_text_counts_packets_at_the_rate_that_it_states(tmp_path):
  header = "PacketCounter,Acc_X,Acc_Y,Acc_Z,Gyr_X,Gyr_Y,Gyr_Z,FreeAcc_X,FreeAcc_Y,FreeAcc_Z"
  counter = (65_000 + np.arange(1200)) % 2**16
  path = _save(tmp_path / "a.txt", header, counter, _body(_TIME_S), _body(_TIME_S)[:, :3] * 0)
  path.write_text("// Start Time: Unknown\n// Update Rate: 100.0Hz\n" + path.read_text())
  _assert_is_the_body(_read(path))

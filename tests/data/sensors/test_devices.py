"""Other laboratories' force files."""

import json
import shutil
import zipfile

import numpy as np
import pytest

import gaitjax
from experiments.checks import agreement
from gaitjax.data.cohorts import listing
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.signal.events import contacts_of_any_sensor
from tests.data.sensors import devices
from tests.support import FORCE


def _read(path, **hints):
  (entry,) = listing.list_for_prediction(path).entries
  return FORCE.read(entry.request(Hints(**hints)))


@pytest.mark.parametrize("write", devices.WRITERS, ids=lambda write: write.__name__)
def test_each_format_gives_each_foots_total_also_from_a_zip(write, tmp_path):
  (tmp_path / "in").mkdir()
  name, newtons, feet = devices.WRITERS[write]
  path = write(tmp_path / "in")
  recording = _read(path, feet=feet)
  assert recording.facts["format"] == name
  assert recording.channels == ("L_total", "R_total")
  values = recording.values[: len(devices.TOTALS)].astype(float)
  if not newtons:
    values = (values - values.min(axis=0)) / np.ptp(values, axis=0) * np.ptp(devices.TOTALS, axis=0)
  np.testing.assert_allclose(values, devices.TOTALS, atol=0.1)
  assert ("load_n" in gait.describe(recording)) == newtons
  packed = shutil.make_archive(tmp_path / "all", "zip", tmp_path / "in")
  assert _read(tmp_path / packed, feet=feet).digest == recording.digest


def test_plates_with_no_side_need_the_flag_and_the_error_says_so(tmp_path):
  path = devices.opensim(tmp_path, ("ground_force1_vy", "ground_force2_vy"))
  for feet in ("", "R", "up,down"):
    with pytest.raises(gaitjax.GaitjaxError, match="--feet=R,L or a feet column"):
      _read(path, feet=feet)
  (tmp_path / "recordings.csv").write_text('file,feet\na.mot,"R,L"\n')
  np.testing.assert_allclose(_read(tmp_path).values, devices.TOTALS, atol=0.01)


def test_a_table_with_no_unit_has_no_load_until_it_is_given(tmp_path):
  path = devices.two_totals(tmp_path)
  path.write_text(path.read_text().replace(" (kg)", ""))
  assert "--unit" in _read(path).notes[0]
  assert gait.describe(_read(path, unit="kg"))["load_n"] == pytest.approx(
    gait.describe(devices.WALK)["load_n"], rel=0.01
  )


def test_one_foot_gets_its_gait_and_a_reason_for_no_score(command, tmp_path):
  path = devices.moticon(tmp_path, right=devices.RIGHT * np.nan)
  status, output, _ = command("predict", "pretrained", path, "--json")
  result = json.loads(output)
  assert status == 1
  assert "one foot alone" in result["error"]
  assert "step_s" not in result["gait"]
  assert result["gait"]["stride_s"] == pytest.approx(
    gait.describe(devices.WALK)["stride_s"], rel=0.01
  )
  assert command("inspect", path, "--plot", tmp_path / "a.png")[0] == 0


def test_a_method_that_needs_the_sensors_names_the_one_that_does_not(trained, command, tmp_path):
  assert "stride:totals needs only" in command("predict", trained, devices.pedar(tmp_path))[2]


def test_contacts_are_found_through_a_creeping_noisy_swing_in_any_unit():
  phase = np.arange(3000) % 110
  force = np.interp(phase, [0, 4, 62, 70, 109], [0, 1, 1, 0.15, 0])
  noisy = force + np.random.default_rng(0).normal(0, 0.004, len(force))
  strikes, offs = contacts_of_any_sensor(noisy * 1e-3 - 7, 100)
  assert len(strikes) == 28
  assert np.median(strikes % 110) == 1
  assert np.median(offs % 110) == pytest.approx(71, abs=1)


def test_the_real_exports_are_inspected_as_they_are(real, command):
  status, output, _ = command("inspect", real("force-device-exports"), "--json")
  found = {
    recording["file"].rpartition("/")[2]: recording
    for recording in json.loads(output)["recordings"]
  }
  assert status == 0
  assert len(found) == 6
  assert [name for name, recording in found.items() if not recording["gait"]] == [
    "test_poids.txt",
    "test_pointe_4_05_02.txt",
  ]
  assert "load_n" not in found["pedar_example.asc"]["gait"]
  # The walker of OpenSim's example weighs 72.6 kg.
  assert found["subject01_walk1_grf.mot"]["gait"]["load_n"] == pytest.approx(72.6 * 9.81, rel=0.03)


def test_a_c3d_file_of_the_real_opensim_walk_gives_that_walk(real, tmp_path):
  with zipfile.ZipFile(real("force-device-exports")) as archive:
    walk = _read(tmp_path / archive.extract("opensim/subject01_walk1_grf.mot", tmp_path))
  again = _read(devices.c3d(tmp_path, walk.values.astype(float)), feet="R,L")
  assert gait.describe(again) == pytest.approx(gait.describe(walk), rel=1e-4)


def test_strides_agree_with_moticons_reports_and_the_published_series(real):
  for pairs, count, share in (
    (agreement.with_moticon(real("force-device-exports")), 2, 1),
    (agreement.with_stride_series(real(agreement.SECOND_COHORT)), 61, 0.95),
  ):
    _, ours, theirs = map(np.array, zip(*pairs, strict=True))
    close = (np.abs(ours[:, 0] / theirs[:, 0] - 1) <= 0.02) & (
      np.abs(ours - theirs)[:, 1] <= 0.0401
    )
    assert len(close) == count
    assert close.mean() >= share

"""Motion-BIDS, with the optional columns and the inheritance of its specification."""

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.data import sensors
from gaitjax.data.cohorts import memory
from gaitjax.data.sensors.inertial import labelling, placements
from gaitjax.data.sensors.kind import Hints

_STEM = "sub-01_task-walk_tracksys-imu"


@pytest.fixture(scope="module")
def waist(example):
  return pd.read_csv(example / "waist.csv", comment="#").drop(columns="time_s").to_numpy()


def _channels(point, kind="ACCEL", units="m/s^2", **more):
  return [
    {"name": f"{point}_{kind}_{axis}", "component": axis, "type": kind, "tracked_point": point}
    | {"units": units, **more}
    for axis in "xyz"
  ]


def _write(folder, values, channels):
  folder.mkdir(parents=True, exist_ok=True)
  as_bids = {"sep": "\t", "index": False, "na_rep": "n/a"}
  pd.DataFrame(channels).to_csv(folder / f"{_STEM}_channels.tsv", **as_bids)
  pd.DataFrame(values).to_csv(folder / f"{_STEM}_motion.tsv", header=False, **as_bids)
  (folder / f"{_STEM}_motion.json").write_text('{"SamplingFrequency": 100}')
  return folder / f"{_STEM}_motion.tsv"


def _read(path):
  return memory.one_entry(path).read(sensors.named("inertial"), Hints(needs_labels=True))


@pytest.mark.parametrize("limbs", [0, 5])
@pytest.mark.parametrize(("point", "more"), [("lowerback", {}), ("imu", {"placement": "L5"})])
def test_the_lower_backs_gait_is_read(limbs, point, more, waist, example, tmp_path):
  """Six sensors make it as wide as an insole's table."""
  of_limbs = [channel for number in range(limbs) for channel in _channels(f"limb{number}")]
  values = np.c_[np.tile(waist[::-1], limbs), waist]
  path = _write(tmp_path, values, of_limbs + _channels(point, **more))
  assert gaitjax.gait_parameters(path) == gaitjax.gait_parameters(example / "waist.csv")


@pytest.mark.parametrize("rows", [200, 700])
@pytest.mark.parametrize("has_a_clock", [False, True])
def test_rows_of_na_at_the_top_count_for_the_onsets(rows, has_a_clock, waist, tmp_path):
  channels = _channels("waist")
  values = waist.copy()
  if has_a_clock:
    channels += _channels("n/a", "LATENCY", "s")[:1]
    values = np.c_[values, np.arange(len(values)) / 100]
  values[:rows] = np.nan
  path = _write(tmp_path, values, channels)
  (tmp_path / f"{_STEM}_events.tsv").write_text("onset\tduration\ttrial_type\n12\t3\tfreeze\n")
  recording = _read(path)
  (frozen,) = np.nonzero(recording.values[:, -1])
  np.testing.assert_allclose(labelling.labelled_s(recording), [[12, 15]], atol=0.011)
  np.testing.assert_allclose(
    np.linalg.norm(recording.values[frozen[0], :3]), np.linalg.norm(waist[1200]), 1e-4
  )


def test_files_are_inherited_and_the_nearest_counts(waist, tmp_path):
  path = _write(tmp_path / "sub-01/motion", waist, _channels("waist"))
  path.with_name(f"{_STEM}_channels.tsv").rename(tmp_path / "tracksys-imu_channels.tsv")
  path.with_suffix(".json").write_text('{"SamplingFrequencyEffective": "n/a"}')
  (tmp_path / "task-walk_motion.json").write_text('{"SamplingFrequency": 100}')
  for name, onset_s in (("task-walk", 1), ("sub-01/sub-01_task-walk", 5), ("sub-01/task-run", 9)):
    (tmp_path / f"{name}_events.tsv").write_text(
      f"onset\tduration\ttrial_type\n{onset_s}\t2\tFOG\n"
    )
  for given in (path, tmp_path):
    np.testing.assert_allclose(labelling.labelled_s(_read(given)), [[5, 7]], atol=0.011)


def test_a_bad_channel_is_not_used(waist, tmp_path):
  channels = _channels("waist", status="good") + _channels("waist", "GYRO", "rad/s", status="good")
  values = np.c_[waist, waist / 20]
  assert len(_read(_write(tmp_path, values, channels)).channels) == 6
  channels[4]["status"] = "bad"
  assert len(_read(_write(tmp_path, values, channels)).channels) == 3
  channels[0]["status"] = "bad"
  with pytest.raises(GaitjaxError, match=r"status of waist_ACCEL_x.* is bad"):
    _read(_write(tmp_path, values, channels))


@pytest.mark.parametrize("site", ["sternum", "left upper arm", "scapula"])
def test_another_site_is_not_reliable_for_a_model_of_the_waist(site, waist, tmp_path):
  path = _write(tmp_path, waist, _channels("imu1", placement=site))
  result = gaitjax.Predictor("pretrained").predict(path)
  assert not result["reliable"]
  assert "placement is" in " ".join(result["warnings"])


@pytest.mark.parametrize(
  ("site", "placement"),
  [
    *[(site, "waist") for site in ("Waist", "lowerBack", "Lumbar spine (L5)", "Sacrum")],
    *[("upper back", "chest"), ("back pocket", "pocket"), ("Left upper-arm", "arm")],
    *[("Right hip", "hip"), ("back of the chair", "back of the chair"), ("n/a", "")],
  ],
)
def test_only_the_waist_is_the_waist(site, placement):
  assert placements.stated(site) == placement


def test_a_sensors_name_states_no_site_by_chance():
  names = ("garmin", "imu1", "leftarm", "sternumimu")
  assert list(map(placements.within, names)) == ["", "", "arm", "chest"]

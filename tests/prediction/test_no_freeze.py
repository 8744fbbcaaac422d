"""A rest, a ride and a tremor are no freeze, and a freeze is no walking."""

import zipfile

import numpy as np
import pandas as pd
import pytest

import gaitjax

pytestmark = pytest.mark.slow
_AXES = ["acc_x", "acc_y", "acc_z"]


@pytest.fixture(scope="module")
def predictor():
  return gaitjax.Predictor("pretrained")


@pytest.fixture(scope="module")
def walk(example):
  """Twelve seconds of steps, which end before the example's first freeze."""
  return pd.read_csv(example / "waist.csv", comment="#")[_AXES].to_numpy()[200:1400]


def _between(walk, middle):
  return pd.DataFrame(np.concatenate([walk, walk, middle, walk, walk]), columns=_AXES)


def _standing(walk, seconds, noise_mps2):
  return walk.mean(axis=0) + np.random.default_rng(0).normal(0, noise_mps2, (100 * seconds, 3))


@pytest.mark.parametrize("hz", [4.5, 6])
def test_a_tremor_while_standing_is_no_episode(hz, predictor, walk):
  tremor = 0.3 * np.sin(2 * np.pi * hz * np.arange(3000) / 100)[:, None] * [0.5, 1, 0.8]
  result = predictor.predict(_between(walk, _standing(walk, 30, 0.02) + tremor), rate_hz=100)
  assert result["frozen_share"] < 0.02


def test_a_tremor_is_named_through_shifts_of_weight_and_a_freeze_is_not(predictor, walk, example):
  rest = _standing(walk, 30, 0.02) + 0.2 * np.sin(2 * np.pi * 5 * np.arange(3000) / 100)[:, None]
  for row in range(300, 3000, 600):
    rest[row : row + 80] += walk[500:580] - walk.mean(axis=0)
  (span,) = predictor.predict(_between(walk, rest), rate_hz=100)["left_out"]
  assert span == pytest.approx({"start_s": 24, "end_s": 54}, abs=4)
  assert not predictor.predict(example / "waist.csv").get("left_out")


def test_a_stretch_unlike_all_training_is_left_out_and_named(predictor, walk):
  machine = 4 * np.sin(2 * np.pi * 13 * np.arange(6000) / 100)[:, None]
  result = predictor.predict(_between(walk, _standing(walk, 60, 0.02) + machine), rate_hz=100)
  (span,) = result["left_out"]
  assert span == pytest.approx({"start_s": 24, "end_s": 84}, abs=10)
  assert "unlike" in " ".join(result["warnings"])


def test_idle_sleep_is_rest_and_a_stop_in_mid_step_is_a_gap(predictor, walk):
  rest = _standing(walk, 60, 0.08)
  rest[1000:] = rest[1000]
  assert predictor.predict(_between(walk, rest), rate_hz=100)["duration_s"] == 108
  held = np.tile(walk[-1], (6000, 1))
  assert predictor.predict(_between(walk, held), rate_hz=100)["duration_s"] == pytest.approx(
    48, 0.01
  )


def test_a_coarse_sensor_on_a_table_is_not_worn(predictor, walk):
  step_mps2 = 9.81 / 64  # An Axivity AX3 at 8 g.
  table = np.random.default_rng(0).normal([0, 0, 9.81], 0.03, (40 * 6000, 3))
  frame = (_between(walk, table) / step_mps2).round() * step_mps2
  warnings = " ".join(predictor.predict(frame, rate_hz=100)["warnings"])
  assert "motionless for 239" in warnings


def test_gait_is_measured_between_the_episodes(predictor, example):
  result = predictor.predict(example / "waist.csv")
  frozen_s = result["frozen_share"] * result["duration_s"]
  assert frozen_s > 5
  assert result["gait"]["walking_s"] <= 55 - frozen_s


def test_a_real_trial_that_is_all_freeze_has_no_cadence(predictor, real, tmp_path):
  with zipfile.ZipFile(real("fog-tdcs-salomon2024-subset")) as archive:
    result = predictor.predict(archive.extract("train/tdcsfog/d98358a75f.csv", tmp_path))
  assert result["frozen_share"] > 0.9
  assert "cadence_per_min" not in result["gait"]


@pytest.mark.parametrize("name", ["healthy/rest-tremor.csv", "rest/idle-sleep.csv"])
def test_real_recordings_with_a_rest_keep_their_clean_result(name, predictor, real, tmp_path):
  with zipfile.ZipFile(real("awkward-inputs-3")) as archive:
    paths = [archive.extract(file, tmp_path) for file in (name, name.split("/")[0] + "/clean.csv")]
  changed, clean = (predictor.predict(path)["frozen_share"] for path in paths)
  assert changed == pytest.approx(clean, abs=0.015)

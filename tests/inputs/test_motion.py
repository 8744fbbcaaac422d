import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.inputs.features import motion, variations

WALK = synthetic_cohort(2, 45, "inertial").recordings[1].values
EVERY = list(motion.FAMILIES)


def _bouncing(amplitude_mps2, seconds=30):
  values = np.zeros((seconds * 100, 6), np.float32)
  values[:, 0] = 9.81 + amplitude_mps2 * np.sin(2 * np.pi * 4 * np.arange(len(values)) / 100)
  return values


@pytest.mark.parametrize("seed", range(3))
def test_no_feature_depends_on_how_the_sensor_is_turned(seed):
  turn = Rotation.random(random_state=seed)
  turned = np.c_[turn.apply(WALK[:, :3].copy()), turn.apply(WALK[:, 3:6].copy())].astype("f")
  expected = motion.of_stretch(WALK[:, :6], EVERY)
  np.testing.assert_allclose(motion.of_stretch(turned, EVERY), expected, atol=2e-3)


def test_chunks_leave_no_seam(monkeypatch):
  expected = motion.of_stretch(WALK[:, :6], EVERY)
  monkeypatch.setattr(motion, "_CHUNK", 13)
  np.testing.assert_allclose(motion.of_stretch(WALK[:, :6], EVERY), expected, atol=2e-3)


def test_a_sine_has_half_its_squared_amplitude_in_its_band_and_repeats_itself():
  def middle(family):
    return motion.of_stretch(_bouncing(2), [family])[30]

  powers = np.expm1(middle("bands")).reshape(-1, 2) * 1e-3
  assert powers[3, 0] == pytest.approx(2, rel=0.02) == powers.sum()
  assert np.expm1(middle("level")) * 1e-3 == pytest.approx([2, 0], abs=0.02)
  assert middle("likeness")[::2] == pytest.approx(1, abs=0.02)


def test_a_turn_has_its_rate_and_a_change_of_posture_its_angle():
  values = _bouncing(0)
  values[:, 3] = 1.5
  assert motion.of_stretch(values, ["turning", "brisk_turning"])[30] == pytest.approx(
    [1.5, 0, 0.5, 0], abs=1e-4
  )
  values[1500:, :3] = [0, 9.81, 0]
  assert motion.of_stretch(values, ["tilt"])[[10, 30, 50], 0] == pytest.approx([0, np.pi / 2, 0])


def test_amid_steps_is_a_pause_and_not_the_end_of_a_walk():
  values = _bouncing(4)
  values[1000:1400, 0] = values[2000:, 0] = 9.81
  pause, after = motion.of_stretch(values, ["amid"])[[24, 46], 1]
  assert pause > 0.9
  assert after < 0.01


@pytest.mark.parametrize("seed", range(4))
def test_a_variation_puts_no_stop_into_a_freeze(seed, monkeypatch):
  monkeypatch.setattr(variations, "_STOPS", 1.0)
  free = np.arange(120) // 30 % 2 == 0
  values, origins = variations.varied(_bouncing(6, 60), free, np.random.default_rng(seed))
  activity = motion.activity_mps2(values)
  assert (np.diff(origins) >= 0).all()
  assert activity[free[origins]].min() < 0.7 * activity[~free[origins]].min()

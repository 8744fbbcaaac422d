import numpy as np
import pytest
import scipy.stats

from gaitjax.inputs.features import inertial, selection

TIME_S = np.arange(500) / 100


def _windows(signal, components=6):
  return np.tile(signal, (1, components, 1))


def test_there_are_68_features_and_a_sines_are_worked_by_hand():
  features = inertial.borzi(_windows(3 * np.sin(2 * np.pi * 2 * TIME_S))).iloc[0]
  expected = {
    "rms": 3 / 2**0.5,
    "range": 6,
    "normalised_jerk": 4 * np.pi,
    "dominant_frequency_hz": 2,
  }
  expected |= {"step_time_s": 0.5, "stride_time_s": 1, "symmetry": 0.5, "harmonic_index": 1}
  assert {name: features[f"{name}/acc_v"] for name in expected} == pytest.approx(expected, rel=0.01)
  assert len(features) == 68
  still = inertial.borzi(_windows(0 * TIME_S, 3))
  assert still.shape[1] == 41
  assert np.isfinite(still).all(axis=None)


def test_the_freeze_index_is_the_ratio_of_two_tones_powers():
  signal = np.sin(2 * np.pi * 2 * TIME_S) + 3 * np.sin(2 * np.pi * 6 * TIME_S)
  assert np.exp(inertial.freeze_index(_windows(signal)).iloc[0, 0]) == pytest.approx(9)
  assert np.exp(inertial.band_powers(_windows(signal))["power_5_8_hz/gyr_v"][0]) == pytest.approx(
    4.5
  )


def test_the_normality_test_has_its_level_and_sees_skew():
  rng = np.random.default_rng(0)
  assert np.mean([selection.is_normal(rng.normal(size=50)) for _ in range(1000)]) == pytest.approx(
    0.95, abs=0.02
  )
  assert not selection.is_normal(rng.exponential(size=100))


def test_the_test_follows_the_samples_shape():
  normal = scipy.stats.norm.ppf(np.linspace(0.02, 0.98, 40))
  welch = scipy.stats.ttest_ind(normal, 3 * normal[::2] + 1, equal_var=False).pvalue
  assert selection.p_value(normal, 3 * normal[::2] + 1) == pytest.approx(welch)
  x = np.c_[np.exp(2 * np.tile(normal, 2)), np.append(normal, normal + 1), np.ones(80)]
  assert selection.by_significance(x, np.arange(80) // 40).tolist() == [False, True, False]


def test_relieff_is_worked_by_hand_and_finds_an_interaction():
  corners = np.array([[0.0, 0], [0, 1], [1, 0], [1, 1]])
  assert selection.relieff_weights(corners, np.array([0, 0, 1, 1]), 1).tolist() == [1, -1]
  x = np.random.default_rng(0).normal(size=(300, 6))
  assert np.flatnonzero(selection.by_relieff(x, (x[:, 1] * x[:, 4] > 0) * 1, 2)).tolist() == [1, 4]

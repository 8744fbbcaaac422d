import numpy as np
import pytest
import scipy.stats

from gaitjax.inputs.features import kinematic, lbp


def test_a_pattern_is_worked_by_hand():
  assert lbp.patterns(np.array([9, 1, 5, 2, 5, 7, 0, 0, 6, 8])).tolist() == [0b10101001, 0b00000001]


def test_the_histograms_statistics_match_scipy_and_ignore_length():
  codes = np.random.default_rng(0).binomial(255, 0.03, 5000)
  counts = np.bincount(codes, minlength=256)
  expected = [
    scipy.stats.skew(codes),
    scipy.stats.kurtosis(codes, fisher=False),
    scipy.stats.entropy(counts, base=2),
    ((counts / 5000) ** 2).sum(),
    scipy.stats.variation(codes),
  ]
  np.testing.assert_allclose(lbp.statistics(counts)[:5], expected)
  np.testing.assert_allclose(lbp.statistics(3 * counts), lbp.statistics(counts))


@pytest.fixture
def walks():
  """Swing time follows height and the label; the other timings and the speed are constant."""
  rng = np.random.default_rng(0)
  labels = np.arange(60) % 2
  height_m = rng.normal(1.7, 0.1, 60)
  rows = np.ones((60, 11))
  rows[:, 0] = 0.3 * height_m - 0.05 * labels
  rows[:, 7] = height_m
  return rows, labels


def test_the_controls_regression_removes_the_body_and_selection_keeps_the_signal(walks):
  rows, labels = walks
  fitted = kinematic.fit(rows, labels)
  assert np.array(kinematic.NAMES)[fitted["selected"]].tolist() == ["swing_s"]
  np.testing.assert_allclose(kinematic.apply(fitted, rows)[:, 0], -0.05 * labels, atol=1e-9)


def test_a_walk_without_a_speed_gets_the_expected_one(walks):
  rows, labels = walks
  rows[:, -1] = 3 * rows[:, 0]
  fitted = kinematic.fit(rows, labels)
  unknown = rows.copy()
  unknown[:, -1] = np.nan
  assert fitted["selected"][-3:].all()
  np.testing.assert_allclose(
    kinematic.apply(fitted, unknown), kinematic.apply(fitted, rows), atol=1e-9
  )

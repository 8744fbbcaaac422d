import numpy as np
import pytest
import scipy.stats
from sklearn.metrics import cohen_kappa_score

from gaitjax.evaluation import grading
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.report import summary


@pytest.mark.parametrize("seed", range(3))
def test_the_rank_correlation_is_scipys_with_each_value_repeated_by_its_weight(seed):
  rng = np.random.default_rng(seed)
  first = rng.integers(4, size=30)
  weights = rng.poisson(1, (5, 30)).astype(float)
  second = (first + rng.normal(size=30)).round(1)
  repeated = (np.repeat([first, second], counts.astype(int), axis=1) for counts in weights)
  expected = [scipy.stats.spearmanr(*pair).statistic for pair in repeated]
  np.testing.assert_allclose(grading.rank_correlation(first, second, weights), expected)


def test_a_model_that_only_detects_gets_no_credit_for_grading():
  rng = np.random.default_rng(0)
  label = np.arange(120) % 4
  chances = np.c_[np.where(label, 0, 99), rng.random((120, 3))]
  chances /= chances.sum(axis=1, keepdims=True)
  subjects = LabelsAndPredictions(np.arange(120), label, chances.argmax(axis=1), chances)
  speed_mps = np.where(np.arange(120) < 9, np.nan, 1.4 - 0.2 * label)
  scores = grading.patients_alone(subjects, 1, speed_mps, 1.0)
  called = 1 + chances[label > 0, 1:].argmax(axis=1)
  kappa = cohen_kappa_score(label[label > 0], called, weights="quadratic")
  assert scores["count"] == 90
  assert scores["kappa"] == pytest.approx(kappa)
  assert scores["speed_rank_correlation"] == pytest.approx(1)
  assert "not shown to tell" in summary._patients_alone({"patients_alone": scores})[-1]
  assert grading.patients_alone(subjects, 3, speed_mps, 1.0) is None


@pytest.mark.parametrize(
  ("rank_low", "kappa_low", "doubted"), [(0.2, 0.1, False), (0.01, -0.04, True), (-0.1, 0.1, True)]
)
def test_a_model_grades_only_if_both_intervals_lie_above_zero(rank_low, kappa_low, doubted):
  intervals = {"rank_correlation": [rank_low, 0.5], "kappa": [kappa_low, 0.5]}
  scores = {"count": 90, "rank_correlation": 0.3, "kappa": 0.2, "ci": intervals}
  assert ("not shown" in summary._patients_alone({"patients_alone": scores})[-1]) == doubted

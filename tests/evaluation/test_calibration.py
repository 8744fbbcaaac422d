import numpy as np
import pytest
import scipy.special
from sklearn.calibration import calibration_curve

from gaitjax.evaluation import calibration


@pytest.mark.parametrize("classes", [2, 4])
def test_it_undoes_a_known_distortion(classes):
  rng = np.random.default_rng(0)
  logits = rng.normal(size=(20_000, classes))
  labels = (logits + rng.gumbel(size=logits.shape)).argmax(axis=1)
  distorted = 3 * logits + np.arange(classes)
  fitted = calibration.fit(distorted, labels, np.ones(len(labels)))
  np.testing.assert_allclose(
    scipy.special.softmax(calibration.apply(fitted, distorted), axis=1),
    scipy.special.softmax(logits, axis=1),
    atol=0.03,
  )


def test_classes_that_do_not_overlap_give_no_certainty_and_noise_is_not_turned_round():
  logits = np.array([[0, -1.0], [0, 1.0]] * 5)
  labels = np.array([0, 1] * 5)
  assert 1 < calibration.fit(logits, labels, np.ones(10))[0] < 3
  assert 0 < calibration.fit(logits, 1 - labels, np.ones(10))[0] < 0.1


def test_the_reliability_curve_is_scikit_learns():
  rng = np.random.default_rng(0)
  chances = np.append(rng.uniform(0.4, 1, 200), [0, 1])
  happened = rng.uniform(size=202) < chances
  given, true, count = calibration.reliability(chances, happened)
  np.testing.assert_allclose([true, given], calibration_curve(happened, chances, n_bins=5))
  assert count.sum() == 202

import numpy as np
import pytest
import scipy.stats
from sklearn import (
  ensemble,
  linear_model,
  naive_bayes,
  neighbors,
  neural_network,
  preprocessing,
  svm,
  tree,
)

from gaitjax.methods.classical import classifiers


def _data(classes):
  rng = np.random.default_rng(0)
  y = np.arange(120) % classes
  x = (rng.normal(size=(120, 5)) + np.eye(5)[y]) * [1, 10, 100, 1, 1]
  scaled = preprocessing.StandardScaler().fit(x[:80]).transform(x)
  return x, scaled, y[:80]


def _ours(settings, x, y):
  return classifiers.apply(
    settings["name"], classifiers.fit(settings, x[:80], y, 3), x[80:], y.max() + 1
  )


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
@pytest.mark.parametrize("classes", [2, 4])
@pytest.mark.parametrize(
  ("settings", "peer"),
  [
    ({"name": "tree", "splits": 9}, tree.DecisionTreeClassifier(max_leaf_nodes=10, random_state=3)),
    ({"name": "forest", "trees": 7}, ensemble.RandomForestClassifier(7, random_state=3)),
    (
      {"name": "bagging", "trees": 7, "splits": 9},
      ensemble.RandomForestClassifier(7, max_features=None, max_leaf_nodes=10, random_state=3),
    ),
    (
      {"name": "logistic", "c": 0.5},
      linear_model.LogisticRegression(C=0.5, class_weight="balanced"),
    ),
    ({"name": "gaussian_bayes"}, naive_bayes.GaussianNB()),
    (
      {"name": "mlp", "units": 8, "epochs": 20},
      neural_network.MLPClassifier((8,), max_iter=20, random_state=3),
    ),
  ],
)
def test_the_stored_arrays_predict_what_scikit_learn_does(settings, peer, classes):
  x, scaled, y = _data(classes)
  np.testing.assert_allclose(
    _ours(settings, x, y), peer.fit(scaled[:80], y).predict_proba(scaled[80:]), atol=1e-6
  )


@pytest.mark.parametrize("classes", [2, 3, 4, 5])
def test_the_svm_names_the_classes_that_scikit_learns_does(classes):
  x, scaled, y = _data(classes)
  peer = svm.SVC(kernel="linear", C=3, break_ties=True).fit(scaled[:80] / 4, y)
  ours = _ours({"name": "svm", "c": 3, "kernel_scale": 4}, x, y)
  np.testing.assert_array_equal(ours.argmax(axis=1), peer.predict(scaled[80:] / 4))


def test_kernel_bayes_is_a_product_of_scikit_learns_densities():
  x, scaled, y = _data(3)
  odds = np.tile(np.bincount(y).astype(float), (40, 1))
  for label, feature in np.ndindex(3, 5):
    of_class = scaled[:80][y == label, feature, None]
    width = (
      scipy.stats.median_abs_deviation(of_class[:, 0])
      / scipy.stats.norm.ppf(0.75)
      * (4 / 3 / len(of_class)) ** 0.2
    )
    of_class = np.rint(2 * of_class / width) * width / 2
    odds[:, label] *= np.exp(
      neighbors.KernelDensity(bandwidth=width)
      .fit(of_class)
      .score_samples(scaled[80:, feature, None])
    )
  np.testing.assert_allclose(
    _ours({"name": "kernel_bayes"}, x, y), odds / odds.sum(1)[:, None], atol=1e-5
  )


def test_a_class_that_training_lacks_gets_no_probability():
  x, _, y = _data(2)
  probabilities = _ours({"name": "tree", "splits": 3}, x, 2 * y)
  assert probabilities.any(axis=0).tolist() == [True, False, True]

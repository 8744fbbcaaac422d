"""Classical classifiers: scikit-learn fits them, and NumPy applies the arrays taken from it.

A saved model thus needs neither pickle nor the version of scikit-learn that trained it.
"""

import dataclasses
import itertools
import warnings
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import scipy.optimize
import scipy.special
import scipy.stats

from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Model
from gaitjax.methods.classical import trees as tree_arrays
from gaitjax.settings import OF_CLASSES, Section, enforce, one_of, positive, setting


def _fit_tree(x: np.ndarray, y: np.ndarray, seed: int, splits: int) -> Model:
  from sklearn.tree import DecisionTreeClassifier

  tree = DecisionTreeClassifier(max_leaf_nodes=splits + 1, random_state=seed)
  return tree_arrays.as_arrays([tree.fit(x, y)])


def _fit_bagging(
  x: np.ndarray, y: np.ndarray, seed: int, trees: int, splits: int, sample_features: bool = False
) -> Model:
  from sklearn.ensemble import RandomForestClassifier

  # MATLAB's bagged trees, which the thesis uses, see the root of the number of features a split.
  bag = RandomForestClassifier(
    trees,
    max_features="sqrt" if sample_features else None,
    max_leaf_nodes=splits + 1,
    random_state=seed,
  )
  return tree_arrays.as_arrays(bag.fit(x, y).estimators_)


def _fit_forest(x: np.ndarray, y: np.ndarray, seed: int, trees: int) -> Model:
  from sklearn.ensemble import RandomForestClassifier

  return tree_arrays.as_arrays(
    RandomForestClassifier(trees, random_state=seed).fit(x, y).estimators_
  )


def _fit_svm(
  x: np.ndarray, y: np.ndarray, seed: int, c: float, kernel_scale: float, balanced: bool = False
) -> Model:
  """One against one, as MATLAB does. A fitted temperature turns the scores into probabilities."""
  from sklearn.svm import SVC

  svm = SVC(kernel="linear", C=c, class_weight="balanced" if balanced else None)
  svm.fit(x / kernel_scale, y)
  model = {"weights": svm.coef_.T / kernel_scale, "bias": svm.intercept_}
  scores = _svm_scores(model, x)

  def loss(sharpness: float) -> float:
    losses = -scipy.special.log_softmax(sharpness * scores, axis=1)[np.arange(len(y)), y]
    return float(np.mean(losses * svm.class_weight_[y]))

  return model | {"sharpness": np.array(scipy.optimize.minimize_scalar(loss, bounds=(0.1, 10)).x)}


def _fit_logistic(x: np.ndarray, y: np.ndarray, seed: int, c: float) -> Model:
  """The classes are weighed equally."""
  from sklearn.linear_model import LogisticRegression

  fitted = LogisticRegression(C=c, class_weight="balanced", max_iter=1000).fit(x, y)
  return {"weights": fitted.coef_.T, "bias": fitted.intercept_}


def _svm_scores(model: Model, x: np.ndarray) -> np.ndarray:
  margins = x @ model["weights"] + model["bias"]
  if margins.shape[1] == 1:
    return np.c_[np.zeros(len(x)), margins]
  classes = int(np.sqrt(2 * margins.shape[1])) + 1
  one_hot = np.eye(classes)
  sides = np.array([first - second for first, second in itertools.combinations(one_hot, 2)])
  votes = (margins >= 0) @ (sides > 0).astype(int) + (margins < 0) @ (sides < 0).astype(int)
  confidence = margins @ sides
  return votes + confidence / (3 * (np.abs(confidence) + 1))  # Too small to outweigh a vote.


def _apply_svm(model: Model, x: np.ndarray) -> np.ndarray:
  return scipy.special.softmax(model["sharpness"] * _svm_scores(model, x), axis=1)


def _fit_kernel_bayes(x: np.ndarray, y: np.ndarray, seed: int) -> Model:
  """scikit-learn has no such model. Bandwidths follow the normal reference rule, made robust.

  The model must hold nobody's features. So the centres are rounded to half a bandwidth, and each
  feature's are sorted by themselves: what is left is a histogram for each class and feature.
  """
  widths = []
  centres = []
  for label in range(y.max() + 1):
    of_class = x[y == label]
    spread = scipy.stats.median_abs_deviation(of_class, scale="normal")
    width = np.where(spread > 0, spread, 1) * (4 / (3 * len(of_class))) ** 0.2
    widths.append(width)
    centres.append(np.sort(np.rint(of_class / (width / 2)) * (width / 2), axis=0))
  return {
    "centres": np.concatenate(centres),
    "labels": np.sort(y),
    "widths": np.array(widths),
    "priors": np.bincount(y) / len(y),
  }


def _fit_gaussian_bayes(x: np.ndarray, y: np.ndarray, seed: int) -> Model:
  from sklearn.naive_bayes import GaussianNB

  bayes = GaussianNB().fit(x, y)
  widths = np.sqrt(np.maximum(bayes.var_, 1e-12))
  return {
    "centres": bayes.theta_,
    "labels": bayes.classes_,
    "widths": widths,
    "priors": bayes.class_prior_,
  }


def _apply_bayes(model: Model, x: np.ndarray) -> np.ndarray:
  """Each class's density of a feature is a mean of Gaussians: one, or many."""
  scores = []
  for label, widths in enumerate(model["widths"]):
    centres = model["centres"][model["labels"] == label]
    kernels = scipy.stats.norm.logpdf(x[:, None], centres, widths)
    scores.append((scipy.special.logsumexp(kernels, axis=1) - np.log(len(centres))).sum(axis=1))
  return scipy.special.softmax(np.array(scores).T + np.log(model["priors"]), axis=1)


def _fit_mlp(x: np.ndarray, y: np.ndarray, seed: int, units: int, epochs: int) -> Model:
  from sklearn.exceptions import ConvergenceWarning
  from sklearn.neural_network import MLPClassifier

  with warnings.catch_warnings():
    warnings.simplefilter("ignore", ConvergenceWarning)  # `epochs` is a budget, not a failure.
    mlp = MLPClassifier((units,), max_iter=epochs, random_state=seed).fit(x, y)
  names = ("hidden_weights", "weights", "hidden_bias", "bias")
  return dict(zip(names, (*mlp.coefs_, *mlp.intercepts_), strict=True))


def _apply_mlp(model: Model, x: np.ndarray) -> np.ndarray:
  return _apply_linear(model, np.maximum(x @ model["hidden_weights"] + model["hidden_bias"], 0))


def _apply_linear(model: Model, x: np.ndarray) -> np.ndarray:
  logits = x @ model["weights"] + model["bias"]
  if logits.shape[1] == 1:  # With two classes, the first one's logit is zero.
    logits = np.c_[np.zeros(len(x)), logits]
  return scipy.special.softmax(logits, axis=1)


@dataclasses.dataclass(frozen=True)
class _Kind:
  """`keys` are the settings that `fit` takes."""

  fit: Callable[..., Model]
  apply: Callable[[Model, np.ndarray], np.ndarray]
  keys: tuple[str, ...] = ()


_CLASSIFIERS = {
  "tree": _Kind(_fit_tree, tree_arrays.apply, ("splits",)),
  "bagging": _Kind(_fit_bagging, tree_arrays.apply, ("trees", "splits", "sample_features")),
  "forest": _Kind(_fit_forest, tree_arrays.apply, ("trees",)),
  "svm": _Kind(_fit_svm, _apply_svm, ("c", "kernel_scale", "balanced")),
  "logistic": _Kind(_fit_logistic, _apply_linear, ("c",)),
  "kernel_bayes": _Kind(_fit_kernel_bayes, _apply_bayes),
  "gaussian_bayes": _Kind(_fit_gaussian_bayes, _apply_bayes),
  "mlp": _Kind(_fit_mlp, _apply_mlp, ("units", "epochs")),
}


@dataclasses.dataclass(frozen=True)
class Classifier:
  """The `classifier` section of a config."""

  name: str = setting(
    "logistic", f"One of {', '.join(f'`{name}`' for name in _CLASSIFIERS)}.", one_of(_CLASSIFIERS)
  )
  c: float | tuple[float, ...] = setting(
    1.0,
    "The inverse of the penalty. `fog_features` takes several, and chooses inside each fold.",
    positive,
  )
  kernel_scale: float = setting(1.0, "The SVM's features are divided by it.", positive)
  balanced: bool = setting(False, "Whether the SVM weighs the classes equally.", None, OF_CLASSES)
  splits: int = setting(100, "The most splits in a tree.", positive)
  trees: int = setting(100, "The trees in the ensemble.", positive)
  sample_features: bool = setting(
    False, "Whether a split sees only the root of the number of features."
  )
  units: int = setting(100, "The perceptron's hidden units.", positive)
  epochs: int = setting(300, "The most passes of the perceptron's training.", positive)


def section(config: Mapping[str, Any]) -> Section:
  """Returns the settings that the config's classifier reads."""
  name = config["classifier"]["name"]
  enforce("classifier.name", name, one_of(_CLASSIFIERS))
  keys = {field.name for field in dataclasses.fields(Classifier)}
  return Section("classifier", Classifier, without=keys - {"name", *_CLASSIFIERS[name].keys})


def fit(settings: Mapping[str, Any], x: np.ndarray, labels: np.ndarray, seed: int) -> Model:
  """Standardises the features and fits the classifier that `settings["name"]` names."""
  present, y = np.unique(labels, return_inverse=True)
  mean = x.mean(axis=0)
  spread = np.where(x.std(axis=0) > 1e-12, x.std(axis=0), 1)
  options = {key: value for key, value in settings.items() if key != "name"}
  try:
    model = _CLASSIFIERS[settings["name"]].fit((x - mean) / spread, y, seed, **options)
  except (TypeError, ValueError) as error:
    raise GaitjaxError(
      f"The classifier {dict(settings)} cannot be fitted ({error}). Check its settings."
    ) from error
  return model | {"mean": mean, "spread": spread, "present": present}


def apply(name: str, model: Model, x: np.ndarray, classes: int) -> np.ndarray:
  """Returns [row, class] probabilities; a class that the training never saw gets 0."""
  probabilities = np.zeros((len(x), classes))
  standard = (x - model["mean"]) / model["spread"]
  probabilities[:, model["present"]] = _CLASSIFIERS[name].apply(model, standard)
  return probabilities

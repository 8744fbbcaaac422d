"""The counterparts of the classifiers for a number. They keep the classifiers' settings."""

import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Model
from gaitjax.methods.classical import trees

_WITH_A_COUNTERPART = ("tree", "bagging", "forest", "svm", "logistic", "mlp")


def check(settings: Mapping[str, Any]) -> None:
  if settings["name"] not in _WITH_A_COUNTERPART:
    raise GaitjaxError(
      f"The classifier {settings['name']} cannot estimate a number. Choose one that can by the "
      "config's option, such as svm or bagging."
    )


def _fit_standardised(
  settings: Mapping[str, Any], x: np.ndarray, y: np.ndarray, seed: int
) -> Model:
  from sklearn import ensemble, exceptions, linear_model, neural_network, svm, tree

  name = settings["name"]
  if name == "tree":
    single = tree.DecisionTreeRegressor(max_leaf_nodes=settings["splits"] + 1, random_state=seed)
    return trees.as_arrays([single.fit(x, y)])
  if name in ("bagging", "forest"):
    samples_features = name == "forest" or settings["sample_features"]
    forest = ensemble.RandomForestRegressor(
      settings["trees"],
      max_features="sqrt" if samples_features else None,
      max_leaf_nodes=settings["splits"] + 1 if "splits" in settings else None,
      random_state=seed,
    )
    return trees.as_arrays(forest.fit(x, y).estimators_)
  if name == "svm":
    scale = settings["kernel_scale"]
    machine = svm.SVR(kernel="linear", C=settings["c"]).fit(x / scale, y)
    return {"weights": machine.coef_.T / scale, "bias": machine.intercept_}
  if name == "logistic":  # With the same penalty, on squared errors, it is a ridge regression.
    ridge = linear_model.Ridge(1 / settings["c"]).fit(x, y[:, None])
    return {"weights": ridge.coef_.reshape(-1, 1), "bias": ridge.intercept_}
  with warnings.catch_warnings():
    warnings.simplefilter("ignore", exceptions.ConvergenceWarning)  # `epochs` is a budget.
    mlp = neural_network.MLPRegressor(
      hidden_layer_sizes=(settings["units"],), max_iter=settings["epochs"], random_state=seed
    ).fit(x, y)
  names = ("hidden_weights", "weights", "hidden_bias", "bias")
  return dict(zip(names, (*mlp.coefs_, *mlp.intercepts_), strict=True))


def fit(settings: Mapping[str, Any], x: np.ndarray, numbers: np.ndarray, seed: int) -> Model:
  """Standardises the features and the numbers, so that no setting depends on their units."""
  scales = {
    "mean": x.mean(axis=0),
    "spread": np.where(x.std(axis=0) > 1e-12, x.std(axis=0), 1),
    "target_mean": np.array(numbers.mean()),
    "target_spread": np.array(numbers.std() or 1.0),
  }
  z_scores = (numbers - scales["target_mean"]) / scales["target_spread"]
  return scales | _fit_standardised(
    settings, (x - scales["mean"]) / scales["spread"], z_scores, seed
  )


def apply(model: Model, x: np.ndarray) -> np.ndarray:
  """Returns [row, 1] numbers."""
  x = (x - model["mean"]) / model["spread"]
  if "hidden_weights" in model:
    x = np.maximum(x @ model["hidden_weights"] + model["hidden_bias"], 0)
  z_scores = trees.apply(model, x) if "roots" in model else x @ model["weights"] + model["bias"]
  return np.asarray(z_scores * model["target_spread"] + model["target_mean"])

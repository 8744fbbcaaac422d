"""Borzì, Varrecchia and Olmo 2019, Deep learning for Parkinson's disease: Freezing of Gait, M2.

The variants `tests` (the default) and `relieff` select among the 68 features. `freeze_index` and
`band_powers` are floors, with a logistic regression. A second word picks another classifier.
"""

from typing import Any

from ml_collections import ConfigDict

from gaitjax.config import waist_config

SELECTIONS = ("tests", "relieff")
FLOORS = ("freeze_index", "band_powers")
CLASSIFIERS: dict[str, dict[str, Any]] = {
  # C is tuned among these values, inside each training fold.
  "svm": {"name": "svm", "c": (0.001, 0.01, 0.1, 1.0), "kernel_scale": 1.0, "balanced": True},
  "logistic": {"name": "logistic", "c": 1.0},
  "tree": {"name": "tree", "splits": 100},
  "bagging": {"name": "bagging", "trees": 30, "splits": 165},
  "forest": {"name": "forest", "trees": 100},
  "bayes": {"name": "kernel_bayes"},
}


def get_config(argument: str = "") -> ConfigDict:
  config = waist_config("fog_features", argument, SELECTIONS + FLOORS, CLASSIFIERS)
  features = next((word for word in config.variant if word not in CLASSIFIERS), "tests")
  usual = "logistic" if features in FLOORS else "svm"
  classifier = next((word for word in config.variant if word in CLASSIFIERS), usual)
  config.variant = (features, classifier)
  config.kind = "waist_features"
  config.features = features if features in FLOORS else "borzi"
  config.selection = ConfigDict({"name": "none" if features in FLOORS else features})
  config.classifier = ConfigDict(CLASSIFIERS[classifier])
  return config

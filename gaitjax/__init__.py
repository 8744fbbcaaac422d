"""Detects and grades Parkinson's disease from gait. For research, not for diagnosis.

The names below are the whole public interface, with the helpers of `gaitjax.config` that config
files use and the layers of `gaitjax.models`. All other modules may change.
"""

import importlib
from typing import TYPE_CHECKING, Any

from gaitjax.cohorts.notebook import load_cohort
from gaitjax.config import load_config
from gaitjax.errors import GaitjaxError
from gaitjax.inference.parameters import gait_parameters
from gaitjax.inference.prediction import Predictor
from gaitjax.results import Failure, Metrics, Prediction
from gaitjax.runs.flow import run

if TYPE_CHECKING:
  from gaitjax.scikit import GaitClassifier, PersonFolds
else:

  def __getattr__(name: str) -> Any:
    """scikit-learn is slow to import, and a prediction does not need it."""
    if name not in ("GaitClassifier", "PersonFolds"):
      raise AttributeError(f"module 'gaitjax' has no attribute {name!r}")
    return getattr(importlib.import_module("gaitjax.scikit"), name)


__all__ = [
  "Failure",
  "GaitClassifier",
  "GaitjaxError",
  "Metrics",
  "PersonFolds",
  "Prediction",
  "Predictor",
  "gait_parameters",
  "load_cohort",
  "load_config",
  "run",
]

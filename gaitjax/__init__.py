"""Detects and grades Parkinson's disease from gait. For research, not for diagnosis.

The names below are the whole public interface, with the helpers of `gaitjax.config` that config
files use and the layers of `gaitjax.models`. All other modules may change.
"""

import importlib
import importlib.util
from typing import TYPE_CHECKING, Any

from gaitjax.errors import GaitjaxError
from gaitjax.results import Failure, Metrics, Prediction
from gaitjax.training import forks as _forks  # noqa: F401  It must see every fork from now on.

_MODULE_OF = {
  "GaitClassifier": "scikit",
  "GaitRegressor": "scikit",
  "Network": "prediction.network",
  "PersonFolds": "scikit",
  "Predictor": "prediction.predictor",
  "gait_parameters": "prediction.parameters",
  "load_cohort": "data.cohorts.notebook",
  "load_config": "config",
  "load_network": "prediction.network",
  "run": "runs.flow",
  "strides": "prediction.parameters",
}

if TYPE_CHECKING:
  from gaitjax.config import load_config
  from gaitjax.data.cohorts.notebook import load_cohort
  from gaitjax.prediction.network import Network, load_network
  from gaitjax.prediction.parameters import gait_parameters, strides
  from gaitjax.prediction.predictor import Predictor
  from gaitjax.runs.flow import run
  from gaitjax.scikit import GaitClassifier, GaitRegressor, PersonFolds
else:

  def __getattr__(name: str) -> Any:
    """Imports on demand: pandas, JAX and scikit-learn each take a while."""
    if name in _MODULE_OF:
      return getattr(importlib.import_module(f"gaitjax.{_MODULE_OF[name]}"), name)
    if name.isalpha() and importlib.util.find_spec(f"gaitjax.{name}"):
      return importlib.import_module(f"gaitjax.{name}")
    raise AttributeError(f"module 'gaitjax' has no attribute {name!r}")

  def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULE_OF})


__all__ = [
  "Failure",
  "GaitClassifier",
  "GaitRegressor",
  "GaitjaxError",
  "Metrics",
  "Network",
  "PersonFolds",
  "Prediction",
  "Predictor",
  "gait_parameters",
  "load_cohort",
  "load_config",
  "load_network",
  "run",
  "strides",
]

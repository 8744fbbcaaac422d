"""Detects and grades Parkinson's disease from gait. For research, not for diagnosis.

The names below are the whole public interface, with the helpers of `gaitjax.config` that config
files use. All other modules may change.
"""

from gaitjax.config import load_config
from gaitjax.errors import GaitjaxError
from gaitjax.prediction import Predictor
from gaitjax.run import run

__all__ = ["GaitjaxError", "Predictor", "load_config", "run"]

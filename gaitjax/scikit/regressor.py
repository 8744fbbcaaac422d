"""Any config for whole walks, as a scikit-learn regressor."""

from typing import Any, Self

import numpy as np
from sklearn.base import RegressorMixin

from gaitjax import config as configs
from gaitjax import methods, tasks
from gaitjax.data.cohorts.memory import Recordings
from gaitjax.errors import ArgumentError
from gaitjax.runs import single_fit
from gaitjax.scikit.estimator import GaitEstimator
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.targets import Numbers


class GaitRegressor(RegressorMixin, GaitEstimator):
  """Trains one model of a config to estimate a number. For research, not for diagnosis.

  A sample is a whole recording: a data frame, an array or a path. The config's `task` and
  `protocol.name` play no part.

  Args:
    config: What `load_config` takes, such as `lpgnet:robust`, or what it returns.
    overrides: Settings by dotted key, such as `{"seed": 1}`.
    rate_hz: The sampling rate of recordings that have no clock.

  Example:
    model = gaitjax.GaitRegressor("stride").fit(frames, table.speed_mps, groups=table.group)
    model.predict(new_frames)
  """

  def fit(self, X: Recordings, y: Any, groups: Any = None) -> Self:
    """Trains on all the recordings; a method that needs validation sets some people aside.

    Args:
      X: The recordings.
      y: A number for each.
      groups: The person of each.

    Raises:
      GaitjaxError: Without `groups`, or for a recording that cannot be used.
    """
    entries, y = self._checked(X, y, groups)
    try:
      numbers = np.asarray_chkfinite(y, float)
    except ValueError:
      raise ArgumentError("y must hold finite numbers. For classes, use GaitClassifier.") from None
    if not np.ptp(numbers):
      raise ArgumentError("y holds only one value. Give recordings with two or more.")
    question = {"task": "regression", "data.target": "y"}
    config = configs.load_config(self.config, {**(self.overrides or {}), **question})
    cohort, is_kept = self._cohort(entries, methods.build(config, Numbers()))
    self.model_ = single_fit.fit(
      config, cohort, Labels(tasks.named("regression", "y"), (), numbers[is_kept])
    )
    return self

  def predict(self, X: Recordings) -> np.ndarray:
    """Returns each recording's estimate, and warns of each that is not reliable."""
    return self._answers(X)[:, 0]

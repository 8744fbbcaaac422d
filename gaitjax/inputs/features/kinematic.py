"""Balaji 2021, chapter 3: nine spatiotemporal features, freed of the body's size and selected.

Departures from the thesis:
  - The forces hold no distance, so speed comes from the cohort table, and a length is speed times
    time. A walk without a speed gets the one that a regression on the training walks expects from
    its timing and the body. A constant would mark such walks, which are mostly patients'.
  - Speed, age, height and weight normalise the timings. Speed and the two lengths that are made
    from it are normalised by the other three alone, or nothing would be left of them.
  - The thesis names the tests but no rule. Here a feature is kept if it correlates with the label
    at the 5% level: by Pearson if Shapiro-Wilk finds it normal, by Spearman otherwise.
"""

import numpy as np
import pandas as pd
import scipy.stats

from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording

_TIMINGS = ("swing_s", "stance_s", "stride_s", "step_s", "swing_stance_ratio", "cadence_per_min")
NAMES = (*_TIMINGS, "speed_mps", "step_length_m", "stride_length_m")
_SPEED = NAMES.index("speed_mps")
# A row holds the timings, then the body, and last the speed from the cohort's table.
_BODY_CELLS = slice(len(_TIMINGS), -1)
_TRIM_S = (20, 10)
_ALPHA = 0.05


def extract(recording: Recording) -> np.ndarray:
  parameters = gait.parameters(recording, gait.steady_strides(recording, *_TRIM_S))
  return np.array([parameters[name] for name in _TIMINGS])


def body(table: pd.DataFrame) -> np.ndarray:
  """Returns [walk, (age, height, weight, gender, speed)], with NaN for what is not known."""
  # Codes serve a regression whichever way round they are meant.
  male = table.gender.map({"male": 1.0, "female": 0.0, "1": 1.0, "2": 0.0, "0": 0.0})
  columns = ["age", "height_m", "weight_kg", "gender", "speed_mps"]
  return table.assign(gender=male)[columns].to_numpy(float)


def fit(
  rows: np.ndarray, labels: np.ndarray, by_speed: bool = True, is_control: np.ndarray | None = None
) -> dict[str, np.ndarray]:
  """Fits on training rows, each `extract` followed by `body`.

  Args:
    by_speed: If not, gender takes the place of speed among the regressors.
    is_control: By default, those with the label 0.
  """
  is_control = labels == 0 if is_control is None else is_control
  known = pd.DataFrame(rows[:, _BODY_CELLS])
  fitted = {"usual_body": known.median().fillna(0).to_numpy()}
  timed = ~np.isnan(rows[:, -1])
  fitted["speed"] = _regress(_speed_inputs(fitted, rows)[timed], rows[timed, -1])
  body = _body(fitted, rows)[is_control]
  features = _features(fitted, rows)[is_control]
  if by_speed:
    body[:, -1] *= 0  # Least squares gives a column of zeros, here the gender, no weight.
  fitted["normal"] = _regress(body, features)
  if by_speed:  # Regressing what the body leaves of each equals one regression on all four terms.
    residuals = features - body @ fitted["normal"]
    is_a_timing = np.arange(len(NAMES)) < _SPEED
    fitted["by_speed"] = _regress(residuals[:, [_SPEED]], residuals) * is_a_timing
  p_values = np.array([_p_value(column, labels) for column in _residuals(fitted, rows).T])
  fitted["selected"] = p_values <= max(_ALPHA, p_values.min())
  return fitted


def apply(fitted: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
  return _residuals(fitted, rows)[:, fitted["selected"]]


def _body(fitted: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
  """Returns a column of ones, and how far the body is from the usual one: 0 if not known."""
  from_the_usual = np.nan_to_num(rows[:, _BODY_CELLS] - fitted["usual_body"])
  return np.c_[np.ones(len(rows)), from_the_usual]


def _speed_inputs(fitted: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
  return np.c_[_body(fitted, rows), rows[:, :2]]


def _regress(inputs: np.ndarray, outputs: np.ndarray) -> np.ndarray:
  return np.linalg.lstsq(inputs, outputs)[0]


def _features(fitted: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
  expected_mps = _speed_inputs(fitted, rows) @ fitted["speed"]
  speed_mps = np.where(np.isnan(rows[:, -1]), expected_mps, rows[:, -1])
  step_s, stride_s = (rows[:, _TIMINGS.index(name)] for name in ("step_s", "stride_s"))
  return np.c_[rows[:, : len(_TIMINGS)], speed_mps, speed_mps * step_s, speed_mps * stride_s]


def _residuals(fitted: dict[str, np.ndarray], rows: np.ndarray) -> np.ndarray:
  residuals = _features(fitted, rows) - _body(fitted, rows) @ fitted["normal"]
  if "by_speed" in fitted:
    return residuals - residuals[:, [_SPEED]] @ fitted["by_speed"]
  return residuals


def _p_value(feature: np.ndarray, labels: np.ndarray) -> float:
  if np.ptp(feature) < 1e-9 or len(feature) < 3:
    return 1.0
  is_normal = scipy.stats.shapiro(feature).pvalue > _ALPHA
  correlate = scipy.stats.pearsonr if is_normal else scipy.stats.spearmanr
  return float(correlate(feature, labels).pvalue)

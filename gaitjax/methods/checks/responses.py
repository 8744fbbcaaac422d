"""Tells a walk from copies of it as sensors with another response would have recorded it.

Such a sensor moves all the features at once, so no second opinion disagrees.
"""

import dataclasses
from collections.abc import Callable, Mapping, Sequence

import numpy as np
import pandas as pd

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.recording import Recording
from gaitjax.methods.checks import heads

# Whole walks and short ones each have a model of their own.
WHOLE = "response"
SHORT = "short_response"
_COPIES = 3
# The share of the held-out training walks that may be taken for such a copy.
_DOUBTED_SHARE = 0.01
_USUAL_PEAK_N = 150.0


def _lagging(force_n: np.ndarray, rows: float) -> np.ndarray:
  import scipy.signal  # Slow to import, and a prediction does not need it.

  return np.asarray(scipy.signal.lfilter([1 / rows], [1, 1 / rows - 1], force_n, axis=0))


def _powered(force_n: np.ndarray, power: float) -> np.ndarray:
  return _USUAL_PEAK_N * (np.maximum(force_n, 0) / _USUAL_PEAK_N) ** power


# Each takes [row, sensor] forces, and a severity from 0 to 1.
_RESPONSES: dict[str, Callable[[np.ndarray, float], np.ndarray]] = {
  "flattens at high loads": lambda force_n, severity: _powered(force_n, 0.8 - 0.2 * severity),
  "under-reads low loads": lambda force_n, severity: _powered(force_n, 1.2 + 0.3 * severity),
  "reads nothing under a threshold": lambda force_n, severity: (
    force_n * (force_n > 10 + 20 * severity)
  ),
  "creeps": lambda force_n, severity: (
    force_n + (0.1 + 0.2 * severity) * (_lagging(force_n, 10 + 20 * severity) - force_n)
  ),
  "is high-pass filtered": lambda force_n, severity: (
    force_n - _lagging(force_n, 500 - 350 * severity)
  ),
  "is low-pass filtered": lambda force_n, severity: _lagging(
    _lagging(force_n, 2.5 + 2 * severity), 2.5 + 2 * severity
  ),
}


def copies(recording: Recording, seed: int) -> list[tuple[int, Recording]]:
  """Returns some responses, counted from 1, each with the recording through it."""
  rng = np.random.default_rng([seed, 1])
  distorted = []
  for at in rng.permutation(len(_RESPONSES))[:_COPIES].tolist():
    force_n = list(_RESPONSES.values())[at](recording.values[:, :16], rng.uniform())
    values = np.c_[force_n, force_n.reshape(-1, 2, 8).sum(axis=2)].astype(np.float32)
    distorted.append((at + 1, dataclasses.replace(recording, values=values)))
  return distorted


def _odds(logits: np.ndarray) -> np.ndarray:
  return np.asarray(logits[..., 1:].max(axis=-1) - logits[..., 0])


def fit(
  name: str, views: np.ndarray, kinds: np.ndarray, fold: heads.Fold, legend: pd.DataFrame
) -> dict[str, np.ndarray]:
  """`views` are [walk, view, feature], and `kinds` their responses; the first is the walk's."""
  scale = heads.scale_without(legend, "difference")
  head, logits = heads.fit(views, kinds, fold, 2 * scale, 1 + len(_RESPONSES))
  cut = np.quantile(_odds(logits[fold.walks, 0]), 1 - _DOUBTED_SHARE)
  return head.stored(name) | {f"{name}.cut": np.array(max(cut, 0.0))}


def doubts(
  name: str, models: Sequence[Mapping[str, np.ndarray]], features: np.ndarray
) -> list[Doubt]:
  if f"{name}.cut" not in models[0]:
    return []
  logits = np.array([heads.Head.of(model, name).logits(features) for model in models])
  if _odds(logits).mean() <= np.mean([model[f"{name}.cut"] for model in models]):
    return []
  response = list(_RESPONSES)[logits.mean(axis=0)[1:].argmax()]
  text = (
    f"its forces look like those of a sensor that {response}, unlike the training insoles; "
    "check the calibration and the export's filters"
  )
  return [fault(DoubtKind.OTHER_RESPONSE, text)]

"""Small logistic regressions on a walk's features, each fitted with some people left out."""

import dataclasses
import functools
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitjax.data.signal.scaling import inverse_spread

_MOST_Z = 3.0
_INVERSE_PENALTY = 10.0
# The logit of a class that a fit never saw.
_RULED_OUT = -10.0


class Split(NamedTuple):
  """The walks to fit on, and those that this fit leaves out."""

  kept: np.ndarray
  held: np.ndarray


@dataclasses.dataclass(frozen=True)
class Fold:
  """The splits of a fold's training walks, and a weight for each walk of the cohort."""

  splits: Sequence[Split]
  weights: np.ndarray

  @functools.cached_property
  def walks(self) -> np.ndarray:
    """The fold's walks, in the order in which the splits leave them out."""
    return np.concatenate([split.held for split in self.splits])


@dataclasses.dataclass(frozen=True)
class Head:
  """Logits from clipped z-scores."""

  mean: np.ndarray
  inverse_spread: np.ndarray
  kernel: np.ndarray
  bias: np.ndarray

  @classmethod
  def of(cls, model: Mapping[str, np.ndarray], name: str) -> "Head":
    return cls(*(model[f"{name}.{field.name}"] for field in dataclasses.fields(cls)))

  def stored(self, name: str) -> dict[str, np.ndarray]:
    return {f"{name}.{field}": np.asarray(array, np.float32) for field, array in vars(self).items()}

  def z_scores(self, features: np.ndarray) -> np.ndarray:
    return np.asarray(((features - self.mean) * self.inverse_spread).clip(-_MOST_Z, _MOST_Z))

  def logits(self, features: np.ndarray) -> np.ndarray:
    products = np.einsum("...f,fc->...c", self.z_scores(features), self.kernel)
    return np.asarray(products + self.bias, float)


def scale_without(legend: pd.DataFrame, blind_spot: str) -> np.ndarray:
  """Returns each feature's say: none in the blind spot, and else the same for each family."""
  sizes = legend.groupby(["family", "difference"]).signal.transform("size").to_numpy()
  scale = ~legend.eval(blind_spot).to_numpy(bool) / np.sqrt(sizes)
  return np.asarray(scale / max(np.linalg.norm(scale), 1e-9))


def fit(
  views: np.ndarray, labels: np.ndarray, fold: Fold, scale: np.ndarray, classes: int
) -> tuple[Head, np.ndarray]:
  """Returns the mean of the splits' fits, and the [walk, view, class] logits of those left out.

  Args:
    views: [walk, view, feature].
    labels: One for each walk, or for each [walk, view].
    scale: Each feature's say under the penalty; 0 leaves it out.
  """
  rows = views[fold.walks].reshape(-1, len(scale))
  taps = inverse_spread(rows.std(axis=0, dtype=float)).astype(np.float32)
  head = Head(rows.mean(axis=0), taps, np.zeros((len(scale), classes)), np.zeros(classes))
  used = scale > 0
  inputs = np.ascontiguousarray(head.z_scores(views)[..., used] * np.float32(scale[used]))
  view_labels = np.broadcast_to(labels.reshape(len(labels), -1), views.shape[:2])
  view_count = views.shape[1]
  held_out = np.zeros((*views.shape[:2], classes))
  for kept, held in fold.splits:
    weights = fold.weights[kept].repeat(view_count) / view_count
    kept_rows = inputs[kept].reshape(-1, used.sum())
    kernel, bias = _regression(kept_rows, view_labels[kept].ravel(), weights, classes)
    held_out[held] = inputs[held] @ kernel + bias
    head.kernel[used] += kernel * scale[used, None] / len(fold.splits)
    head.bias[:] += bias / len(fold.splits)
  return head, held_out


def _regression(
  rows: np.ndarray, labels: np.ndarray, weights: np.ndarray, classes: int
) -> tuple[np.ndarray, np.ndarray]:
  """Returns a [feature, class] kernel and its bias."""
  from sklearn.linear_model import LogisticRegression  # Slow to import.

  fitted = LogisticRegression(C=_INVERSE_PENALTY, tol=1e-3, max_iter=500).fit(rows, labels, weights)
  kernel = np.zeros((rows.shape[1], classes))
  bias = np.full(classes, _RULED_OUT)
  bias[fitted.classes_] = 0
  with_weights = fitted.classes_[-len(fitted.coef_) :]  # Of two classes, the first has none.
  kernel[:, with_weights] = fitted.coef_.T
  bias[with_weights] = fitted.intercept_
  return kernel, bias

"""Applies the members of a stride model. Our own head is linear, and NumPy suffices for it."""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gaitjax.evaluation import calibration
from gaitjax.methods.base import Model
from gaitjax.tasks.targets import Classes, Targets

_LINEAR = {"name": "stride.StrideHead"}
# As in `models.stride.StrideHead`.
_MOST_Z = 3.0
_BATCH = 32


class Members:
  """The network of a config's `model` section, of which a stride model has several."""

  def __init__(
    self,
    section: dict[str, Any],
    family_sizes: Sequence[int],
    targets: Targets,
    code_folder: str = "",
  ) -> None:
    self._code_folder = code_folder
    self._section = section | {"family_sizes": family_sizes}
    sizes = np.array(family_sizes)
    self._family_scale = np.repeat((sizes * len(sizes)) ** -0.5, sizes).astype(np.float32)
    self.targets = targets
    self.are_linear = section == _LINEAR

  @functools.cached_property
  def network(self) -> Any:
    from gaitjax import models  # JAX is slow to import.

    return models.build(self._section, self.targets.outputs, self._code_folder)

  def logits(self, model: Model, features: np.ndarray, **options: bool) -> np.ndarray:
    """Returns [member, walk, class]; with `by_feature`, [member, walk, feature, class] terms."""
    if self.are_linear:
      return self._in_numpy(model, features, **options)
    from gaitjax.methods.applier import Applier

    # Batches of one shape compile once.
    shape = (math.ceil(len(features) / _BATCH), _BATCH, 1, features.shape[1])
    parts = Applier(self.network).by_member(model, np.resize(features, shape), **options)
    return np.concatenate(parts, axis=1, dtype=float)[:, : len(features)]

  def fit_calibration(self, logits: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> Any:
    if isinstance(self.targets, Classes):
      return calibration.fit(logits, labels, weights)
    return calibration.fit_line(logits[:, 0], labels, weights)

  def calibrated(self, fitted: np.ndarray, logits: np.ndarray) -> np.ndarray:
    """Returns probabilities, or a number in its unit."""
    if isinstance(self.targets, Classes):
      return calibration.probabilities(fitted, logits)
    return calibration.apply(fitted, logits)

  def _in_numpy(self, model: Model, features: np.ndarray, by_feature: bool = False) -> np.ndarray:
    z_scores = features * model["input/taps"] + model["input/offset"][:, None]
    inputs = z_scores.clip(-_MOST_Z, _MOST_Z) * self._family_scale
    kernel = model["params/kernel"]
    if by_feature:
      result = inputs[..., None] * kernel[:, None]
    else:
      result = np.einsum("mwf,mfc->mwc", inputs, kernel) + model["params/bias"][:, None]
    # With two classes, the first one's logit is zero.
    first = [np.zeros_like(result)] if self.targets.outputs == 2 else []
    return np.concatenate([*first, result], axis=-1, dtype=float)

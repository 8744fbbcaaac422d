"""Applies the members of a stride model. Our own head is linear, and NumPy suffices for it."""

import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from gaitjax.methods.base import Model

_LINEAR = {"name": "stride.StrideHead"}
# As in `models.stride.StrideHead`.
_MOST_Z = 3.0
_BATCH = 32


class Members:
  """The network of a config's `model` section, of which a stride model has several."""

  def __init__(
    self, section: dict[str, Any], family_sizes: Sequence[int], classes: int, code_folder: str = ""
  ) -> None:
    self._code_folder = code_folder
    self._section = section | {"family_sizes": family_sizes}
    sizes = np.array(family_sizes)
    self._family_scale = np.repeat((sizes * len(sizes)) ** -0.5, sizes).astype(np.float32)
    self.classes = classes
    self.are_linear = section == _LINEAR

  @functools.cached_property
  def network(self) -> Any:
    from gaitjax import models  # JAX is slow to import.

    return models.build(self._section, self.classes, self._code_folder)

  def logits(self, model: Model, features: np.ndarray, **options: bool) -> np.ndarray:
    """Returns [member, walk, class]; with `by_feature`, [member, walk, feature, class] terms."""
    if self.are_linear:
      return self._in_numpy(model, features, **options)
    from gaitjax.methods.applier import unpack

    members = unpack({name: array for name, array in model.items() if "/" in name})
    # Batches of one shape compile once.
    batches = np.resize(features, (math.ceil(len(features) / _BATCH), _BATCH, features.shape[1]))
    parts = [_forward(self.network, **options)(*members, batch) for batch in batches]
    return np.concatenate(parts, axis=1, dtype=float)[:, : len(features)]

  def _in_numpy(self, model: Model, features: np.ndarray, by_feature: bool = False) -> np.ndarray:
    z_scores = features * model["input/taps"] + model["input/offset"][:, None]
    inputs = z_scores.clip(-_MOST_Z, _MOST_Z) * self._family_scale
    kernel = model["params/kernel"]
    if by_feature:
      result = inputs[..., None] * kernel[:, None]
    else:
      result = np.einsum("mwf,mfc->mwc", inputs, kernel) + model["params/bias"][:, None]
    # With two classes, the first one's logit is zero.
    first = [np.zeros_like(result)] if self.classes == 2 else []
    return np.concatenate([*first, result], axis=-1, dtype=float)


@functools.cache
def _forward(network: Any, **options: Any) -> Callable[..., Any]:
  import jax

  def member(variables: Any, input_filter: Any, features: Any) -> Any:
    return network.apply(variables, input_filter(features[:, None]), train=False, **options)

  return jax.jit(jax.vmap(member, (0, 0, None)))

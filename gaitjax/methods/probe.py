"""A network's output for one fixed window, which shows later whether it still computes the same.

A run copies a user's code, but not a file that the code loads or a package that it calls.
"""

import math
from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import jax
import numpy as np

from gaitjax.inputs.scaling import Scaling
from gaitjax.methods.applier import variables_of
from gaitjax.methods.base import Model
from gaitjax.training.forward import Variables, logits_of

# Another device rounds in another way.
_TOLERATED_SHARE = 0.01


def taken(
  network: nn.Module, each_variables: Sequence[Variables], scaling: Scaling, rows: int
) -> list[Model]:
  """Returns the arrays to store with each of a network's sets of weights."""
  window = jax.ShapeDtypeStruct((1, rows, scaling.channels), np.float32)
  shape = jax.eval_shape(lambda window: scaling(window), window).shape
  outputs = _outputs(network, shape, each_variables)
  return [{"probe/shape": np.array(shape), "probe/outputs": its_outputs} for its_outputs in outputs]


def still_holds(network: nn.Module, model: Model) -> bool:
  """It tries an ensemble's first member. A model with no probe passes unchecked."""
  if "probe/shape" not in model:
    return True
  if model["probe/shape"].ndim > 1:
    model = {name: array[0] for name, array in model.items() if "/" in name}
  then = model["probe/outputs"]
  (now,) = _outputs(network, tuple(model["probe/shape"].tolist()), [variables_of(model)])
  tolerance = _TOLERATED_SHARE * np.abs(np.nan_to_num(then)).max() + 1e-6
  return now.shape == then.shape and np.allclose(now, then, 0, tolerance, equal_nan=True)


def _outputs(
  network: nn.Module, shape: tuple[int, ...], each_variables: Sequence[Variables]
) -> list[np.ndarray]:
  """It is traced anew, since an earlier program would hold what the network loaded back then."""
  window = np.sin(np.arange(math.prod(shape)) ** 1.1).reshape(shape).astype(np.float32)

  @jax.jit
  def apply(variables: Variables, window: jax.Array) -> Any:
    return logits_of(network.apply(variables, window, train=False))

  with jax.default_matmul_precision("highest"):
    return [np.asarray(apply(variables, window), np.float32) for variables in each_variables]

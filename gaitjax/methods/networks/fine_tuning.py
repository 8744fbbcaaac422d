"""`train.init_from` for a network on windows: which stored weights a fold starts from."""

from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax import traverse_util
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Model, Start
from gaitjax.training.forward import SOWN

# Whatever decides what the weights mean. The dropout and the step between windows do not.
_MUST_AGREE = ("kind", "model.", "window.", "data.sensors", "lpgnet.")
_MAY_DIFFER = (
  "dropout",
  "input_noise",
  "hop_rows",
  "trim_start_s",
  "trim_end_s",
  "walk_stage",
  "pooling",
)


def check(config: ConfigDict, start: Start) -> None:
  for key, value in settings.flatten(config.to_dict()).items():
    if key.startswith(_MUST_AGREE) and not key.endswith(_MAY_DIFFER):
      require_same(key, value, start)


def require_same(key: str, value: Any, start: Start) -> None:
  theirs = settings.flatten(start.config.to_dict()).get(key)
  if theirs != value:
    raise GaitjaxError(
      f"train.init_from names a run of {start.config.name} whose {key} is {theirs!r}, and this "
      f"one's is {value!r}. Start from a run of the same network and input."
    )


def model_for(start: Start, fold: int) -> Model:
  """On the start's own splits that is the same fold's. On new people, any fold's will do."""
  models = start.models_for(fold)
  return models[fold % len(models)]


def carried_over(
  variables: dict[str, Any], start: Start, networks: tuple[nn.Module, nn.Module], shape: Any
) -> dict[str, Any]:
  """Returns the start's variables, without the head if the task is another.

  Args:
    networks: The network for this run's classes, and for more. The head is what differs in them.
    shape: That of a batch of its input.
  """
  shapes, with_more_classes = (_shapes(network, shape) for network in networks)
  stored = traverse_util.flatten_dict(variables)
  kept = {}
  for path, wanted in shapes.items():
    is_head = with_more_classes.get(path) != wanted
    if is_head and not start.has_same_task:
      continue
    if path not in stored or stored[path].shape != wanted:
      raise GaitjaxError(
        f"train.init_from names a run whose network has no {'/'.join(path)} of the shape "
        f"{wanted}. Undo the change to the network's code, or leave train.init_from unset."
      )
    kept[path] = stored[path]
  return traverse_util.unflatten_dict(kept)


def _shapes(network: nn.Module, shape: Any) -> dict[tuple[str, ...], tuple[int, ...]]:
  variables = jax.eval_shape(lambda: network.init(jax.random.key(0), jnp.zeros(shape), train=False))
  leaves = traverse_util.flatten_dict(variables)
  return {path: leaf.shape for path, leaf in leaves.items() if path[0] not in SOWN}

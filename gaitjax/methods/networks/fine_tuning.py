"""`train.init_from` for a network on windows: which stored weights a fold starts from."""

from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from flax import traverse_util
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Model, Start
from gaitjax.training.forward import SOWN

# The weights expect their own input. The step between windows and the trims do not matter to them.
_MUST_AGREE = ("kind", "window.", "data.sensors", "lpgnet.")
_MAY_DIFFER = ("hop_rows", "trim_start_s", "trim_end_s", "walk_stage", "fresh_head", "pooling")


def check(config: ConfigDict, start: Start) -> None:
  for key, value in settings.flatten(config.to_dict()).items():
    if key.startswith(_MUST_AGREE) and not key.endswith(_MAY_DIFFER):
      require_same(key, value, start)


def require_same(key: str, value: Any, start: Start) -> None:
  theirs = settings.flatten(start.config.to_dict()).get(key)
  if theirs != value:
    raise GaitjaxError(
      f"train.init_from names a run of {start.config.name} whose {key} is {theirs!r}, and this "
      f"one's is {value!r}. Start from a run of the same input."
    )


def model_for(start: Start, fold: int) -> Model:
  """On the start's own splits that is the same fold's. On new people, any fold's will do."""
  models = start.models_for(fold)
  return models[fold % len(models)]


class CarriedOver(NamedTuple):
  """`anew` are the paths that get random weights, and `unused` the start's that are not taken."""

  variables: dict[str, Any]
  anew: list[str]
  unused: list[str]


def carried_over(
  variables: dict[str, Any], start: Start, networks: tuple[nn.Module, nn.Module], shape: Any
) -> CarriedOver:
  """Takes each variable whose path and shape match, but not the head if the task is another.

  Args:
    networks: The network for this run's classes, and for more. The head is what differs in them.
    shape: That of a batch of its input.
  """
  shapes, with_more_classes = (_shapes(network, shape) for network in networks)
  stored = traverse_util.flatten_dict(variables)
  kept = {}
  for path, wanted in shapes.items():
    is_head = with_more_classes.get(path) != wanted
    fits = path in stored and stored[path].shape == wanted
    if fits and (start.has_same_task or not is_head):
      kept[path] = stored[path]
  if not kept:
    raise GaitjaxError(
      f"train.init_from names a run of {start.config.name}, none of whose weights has the path and "
      "the shape of one in this network. Give the layers that are to be taken the same names."
    )
  return CarriedOver(
    variables=traverse_util.unflatten_dict(kept),
    anew=["/".join(path[1:]) for path in shapes if path not in kept],
    unused=["/".join(path[1:]) for path in stored if path not in kept],
  )


def _shapes(network: nn.Module, shape: Any) -> dict[tuple[str, ...], tuple[int, ...]]:
  variables = jax.eval_shape(lambda: network.init(jax.random.key(0), jnp.zeros(shape), train=False))
  leaves = traverse_util.flatten_dict(variables)
  return {path: leaf.shape for path, leaf in leaves.items() if path[0] not in SOWN}

"""`train.frozen`: the weights and batch statistics that the training leaves as they are."""

import re
from collections.abc import Callable
from typing import Any

import jax
from flax import traverse_util

from gaitjax.errors import GaitjaxError

_MOST_NAMED = 8


def where(pattern: str, if_frozen: Callable[[Any], Any], collection: Any, other: Any) -> Any:
  """Returns `other`, but with `if_frozen(leaf)` for each frozen leaf of a collection like it."""
  if not pattern:
    return other

  def chosen(path: Any, leaf: Any, others_leaf: Any) -> Any:
    is_frozen = re.search(pattern, jax.tree_util.keystr(path, simple=True, separator="/"))
    return if_frozen(leaf) if is_frozen else others_leaf

  return jax.tree.map_with_path(chosen, collection, other)


def without_gradients(pattern: str, params: Any) -> Any:
  return where(pattern, jax.lax.stop_gradient, params, params)


def kept(pattern: str, before: dict[str, Any], after: dict[str, Any]) -> dict[str, Any]:
  """Takes a network's variables. It also undoes a decay, and whatever a user's optimiser did."""
  return {name: where(pattern, lambda leaf: leaf, before[name], after[name]) for name in after}


def require_some(pattern: str, params: Any) -> None:
  paths = list(traverse_util.flatten_dict(params, sep="/"))
  matches = [path for path in paths if re.search(pattern, path)]
  if pattern and len(matches) in (0, len(paths)):
    shown = paths[:: -(-len(paths) // _MOST_NAMED)]
    raise GaitjaxError(
      f"train.frozen is {pattern!r}, which {'all' if matches else 'none'} of the network's weights "
      f"match. Name some of them; they have paths such as {', '.join(shown)}."
    )

"""The network as an objective gets it: a function from windows to outputs."""

from collections.abc import Mapping
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.errors import GaitjaxError
from gaitjax.models import fusion

Variables = dict[str, Any]
# The collections that a network fills in each call, and that are not stored.
SOWN = ("losses", "intermediates")


class Network:
  """A Flax module with its weights. It lives for one evaluation of an objective.

  Attributes:
    statistics: The collections beside the parameters, as the calls so far have left them.
    sown: The mean of each term that those calls have sown into the collection `losses`.
  """

  def __init__(
    self, module: nn.Module, variables: Variables, dtype: str, kernels: str, key: Array | None
  ) -> None:
    """`key` is for its random streams. Without one, the network is not training."""
    self._module = module
    self._params = jax.tree.map(lambda value: value.astype(dtype), variables["params"])
    self._dtype = dtype
    self._kernels = kernels
    self._key = key
    self.statistics = statistics_of(variables)
    self.sown: list[Array] = []

  def __call__(self, windows: Array) -> Any:
    is_training = self._key is not None
    outputs, updated = fusion.apply(
      self._kernels,
      self._module,
      {**self.statistics, "params": self._params},
      windows.astype(self._dtype),
      train=is_training,
      rngs=None if self._key is None else _streams(self._key),
      mutable=[*self.statistics, "losses"] if is_training else ["losses"],
    )
    if self._key is not None:
      self.statistics = {name: updated[name] for name in self.statistics}
      self._key = jax.random.fold_in(self._key, 3)  # Another call gets other dropout.
    terms = jax.tree.leaves(updated.get("losses", {}))
    self.sown += [jnp.mean(term).astype(jnp.float32) for term in terms]
    return jax.tree.map(_widened, outputs)


def _streams(key: Array) -> dict[str, Array]:
  """Flax takes a stream of any other name from that of the parameters."""
  return {"dropout": key, "params": jax.random.fold_in(key, 4)}


def _widened(output: Array) -> Array:
  return output.astype(jnp.float32) if jnp.issubdtype(output.dtype, jnp.floating) else output


def logits_of(outputs: Any) -> Array:
  """A network returns its logits, or a dict that has them."""
  if not isinstance(outputs, Mapping):
    return jnp.asarray(outputs)
  if "logits" not in outputs:
    raise GaitjaxError(
      f"The network returns a dict of {', '.join(map(str, outputs))}. Add the [batch, classes] "
      'logits to it as "logits", since those are scored.'
    )
  return jnp.asarray(outputs["logits"])


def statistics_of(variables: Variables) -> Variables:
  return {name: collection for name, collection in variables.items() if name != "params"}

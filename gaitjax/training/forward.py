"""The network as an objective gets it: a function from windows to outputs."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.errors import GaitjaxError
from gaitjax.models import fusion

Variables = dict[str, Any]
# The collections that a network fills in each call, and that are not stored.
SOWN = ("losses", "intermediates")
# Where the parameters hold the layers that belong to the objective. A stored model has none.
OBJECTIVE = "_objective"


class Layer(NamedTuple):
  """A module of the objective's, and the shape of its input."""

  name: str
  module: nn.Module
  shape: tuple[int, ...]

  def init(self, key: Array) -> Any:
    return self.module.init(key, jnp.zeros(self.shape))["params"]


class Network:
  """A Flax module with its weights. It lives for one evaluation of an objective.

  Attributes:
    statistics: The collections beside the parameters, as the calls so far have left them.
    sown: The mean of each term that those calls have sown into the collection `losses`.
    new_layers: Those that the objective has asked for, and that have no weights yet.
  """

  def __init__(
    self, module: nn.Module, variables: Variables, dtype: str, kernels: str, key: Array | None
  ) -> None:
    """`key` is for its random streams. Without one, the network is not training."""
    self._module = module
    params = without_the_objective(variables)["params"]
    self._params = jax.tree.map(lambda value: value.astype(dtype), params)
    self._of_the_objective = variables["params"].get(OBJECTIVE, {})
    self._dtype = dtype
    self._kernels = kernels
    self._key = key
    self.statistics = statistics_of(variables)
    self.sown: list[Array] = []
    self.new_layers: list[Layer] = []
    self._answered: tuple[Array | None, Any] = (None, None)

  @property
  def is_training(self) -> bool:
    return self._key is not None

  def __call__(self, windows: Array) -> Any:
    """Outside training, the same windows are not computed twice in a row."""
    if self.is_training or windows is not self._answered[0]:
      self._answered = (windows, self._outputs(windows))
    return self._answered[1]

  def layer(self, name: str, module: nn.Module, x: Array) -> Any:
    """Applies a module of the objective's own, such as a decoder, which trains with the network."""
    params = self._of_the_objective.get(name)
    if params is None:  # This happens once, while `step.set_up` looks at the objective.
      self.new_layers.append(Layer(name, module.clone(), x.shape))
      params = self.new_layers[-1].init(jax.random.key(0))
    return module.apply({"params": params}, x)

  def _outputs(self, windows: Array) -> Any:
    outputs, updated = fusion.apply(
      self._kernels,
      self._module,
      {**self.statistics, "params": self._params},
      windows.astype(self._dtype),
      train=self.is_training,
      rngs=None if self._key is None else _streams(self._key),
      mutable=[*self.statistics, "losses"] if self.is_training else ["losses"],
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


def features_of(outputs: Any) -> Array:
  """Returns [batch, step, feature]. Features without a time axis are one step."""
  if not (isinstance(outputs, Mapping) and "features" in outputs):
    raise GaitjaxError(
      'train.objective needs a network that returns {"logits": ..., "features": ...}, as tcn, '
      "inception and sensor_graph do. Return them, or leave train.objective at auto."
    )
  features = jnp.asarray(outputs["features"])
  steps = features.shape[1] if features.ndim > 2 else 1
  return features.reshape(len(features), steps, -1)


def without_the_objective(variables: Variables) -> Variables:
  params = {name: part for name, part in variables["params"].items() if name != OBJECTIVE}
  return {**variables, "params": params}


def statistics_of(variables: Variables) -> Variables:
  return {name: collection for name, collection in variables.items() if name != "params"}

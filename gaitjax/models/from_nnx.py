"""Lets an NNX module stand where a linen one does, as a pure function of its variables."""

from typing import Any

import flax.linen as nn
import jax
from flax import nnx, traverse_util
from jax import Array

# Each of linen's collections that is stored, and the NNX variables that go into it.
_COLLECTIONS: dict[str, Any] = {
  "params": nnx.Param,
  "batch_stats": nnx.Not(nnx.Any(nnx.Param, nnx.RngState, nnx.Intermediate)),
}
# Linen wants a name at the top of a collection.
_NAME = "network"


class FromNNX(nn.Module):
  """Builds `network(classes, rngs=rngs, **dict(fields))` in each call, and gives it our variables.

  Its random streams thus start from the step's key, and nothing of them needs to be stored.
  The first weights that it draws in a later call are not used, and the compiler drops them.
  """

  network: Any
  classes: int
  fields: tuple[tuple[str, Any], ...]

  @nn.compact
  def __call__(self, windows: Array, *, train: bool) -> Array:
    module = self.network(self.classes, rngs=self._streams(train), **dict(self.fields))
    if not self.is_initializing():
      self._load(module)
    if train:
      module.train()
    else:
      module.eval()
    outputs = module(windows, train=train)
    self._keep(module)
    return outputs

  @nn.nowrap
  def _streams(self, train: bool) -> nnx.Rngs:
    if self.is_initializing():
      return nnx.Rngs(self.make_rng("params"))
    return nnx.Rngs(self.make_rng("dropout") if train else jax.random.key(0))

  @nn.nowrap
  def _load(self, module: nnx.Module) -> None:
    for collection, kind in _COLLECTIONS.items():
      state = nnx.state(module, kind)
      kept = traverse_util.flatten_dict(self.get_variable(collection, _NAME, {}))
      paths = traverse_util.flatten_dict(nnx.to_pure_dict(state))
      values = {path: kept[_as_text(path)] for path in paths}
      nnx.replace_by_pure_dict(state, traverse_util.unflatten_dict(values))
      nnx.update(module, state)

  @nn.nowrap
  def _keep(self, module: nnx.Module) -> None:
    for collection, kind in _COLLECTIONS.items():
      values = traverse_util.flatten_dict(nnx.to_pure_dict(nnx.state(module, kind)))
      if values and self.is_mutable_collection(collection):
        named = {_as_text(path): value for path, value in values.items()}
        self.put_variable(collection, _NAME, traverse_util.unflatten_dict(named))
    sown = nnx.state(module, nnx.All(nnx.Intermediate, nnx.PathContains("losses")))
    for term in jax.tree.leaves(sown):
      self.sow("losses", _NAME, term)


def _as_text(path: tuple[Any, ...]) -> tuple[str, ...]:
  """A layer in a list has a number for its name."""
  return tuple(map(str, path))

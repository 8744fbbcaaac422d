"""Turns a trained network into plain arrays and back, and applies such models on all devices."""

import collections
import functools
import itertools
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import flax.linen as nn
import jax
import numpy as np
from flax import serialization, traverse_util

from gaitjax.inputs.scaling import InputFilter, Scaling
from gaitjax.methods.base import Model
from gaitjax.models import fusion
from gaitjax.training.forward import Variables, logits_of

_CALLS_IN_FLIGHT = 32
# What a model keeps beside its network's variables.
_OTHER_GROUPS = ("input", "target", "probe", "walk_head")
# Flax's WeightNorm and SpectralNorm give their variables names such as `Conv_0/kernel/scale`.
_SLASH_IN_A_NAME = "%2F"


def pack(variables: Variables, scaling: Scaling) -> Model:
  tree = {**variables, "input": serialization.to_state_dict(scaling)}
  return {_joined(path): array for path, array in traverse_util.flatten_dict(tree).items()}


def _joined(path: Sequence[str]) -> str:
  return "/".join(name.replace("/", _SLASH_IN_A_NAME) for name in path)


def _path(joined: str) -> tuple[str, ...]:
  return tuple(name.replace(_SLASH_IN_A_NAME, "/") for name in joined.split("/"))


def _groups(model: Model) -> dict[str, Any]:
  """A name without a slash, such as `threshold`, is the method's own."""
  arrays = {_path(name): array for name, array in model.items() if "/" in name}
  return dict(traverse_util.unflatten_dict(arrays))


def variables_of(model: Model) -> Variables:
  return {name: group for name, group in _groups(model).items() if name not in _OTHER_GROUPS}


def unpack(
  model: Model, scaling_type: Callable[..., Scaling] = InputFilter
) -> tuple[Variables, Scaling]:
  return variables_of(model), scaling_type(**_groups(model)["input"])


@functools.cache
def forward(
  network: nn.Module,
  kernels: str = "plain",
  then: Callable[[Any], Any] | None = None,
  **options: Any,
) -> Callable[..., jax.Array]:
  """Returns the compiled `(variables, scaling, windows) -> logits`. `then` maps the logits."""

  def apply(variables: Variables, scaling: Scaling, windows: jax.Array) -> Any:
    outputs = fusion.apply(kernels, network, variables, scaling(windows), train=False, **options)
    logits = logits_of(outputs).astype(np.float32)
    return then(logits) if then else logits

  return jax.jit(apply)


@functools.cache
def _for_each_member(function: Callable[..., jax.Array]) -> Callable[..., jax.Array]:
  return jax.jit(jax.vmap(function, (0, 0, None)))


class Applier:
  """Keeps the last call's models on the devices, since moving one takes longer than a walk."""

  def __init__(
    self, network: nn.Module, scaling_type: Callable[..., Scaling] = InputFilter
  ) -> None:
    self._network = network
    self._scaling_type = scaling_type
    # Threads share an applier, so the models and their copies are replaced as one.
    self._kept: tuple[list[Model], dict[tuple[int, Any], Any]] = ([], {})

  def by_member(
    self, ensemble: Model, batches: Iterable[np.ndarray], **options: bool
  ) -> list[np.ndarray]:
    """Returns the [member, ...] outputs for each batch. The model's arrays begin so too."""
    function = _for_each_member(forward(self._network, **options))
    return self.apply_all(function, [ensemble], [batches])[0]

  def apply_all(
    self,
    function: Callable[..., jax.Array],
    models: Sequence[Model],
    batches_by_model: Sequence[Iterable[Any]],
  ) -> list[list[np.ndarray]]:
    """Calls `function(variables, scaling, batch)` for each model's batches, the devices in turn.

    A batch is taken only when its turn comes, so that a day-long recording needs little memory.
    """
    kept_models, placed = self._kept
    if list(map(id, models)) != list(map(id, kept_models)):
      placed = {}
      self._kept = (list(models), placed)
    results: list[list[np.ndarray]] = [[] for _ in models]
    running: collections.deque[tuple[int, jax.Array]] = collections.deque()

    def collect(leave: int) -> None:
      while len(running) > leave:
        owner, output = running.popleft()
        results[owner].append(np.array(output))

    devices = itertools.cycle(jax.local_devices())
    for index, batches in enumerate(batches_by_model):
      for batch in batches:
        device = next(devices)
        if (index, device) not in placed:
          unpacked = unpack(models[index], self._scaling_type)
          placed[index, device] = jax.device_put(unpacked, device)
        running.append((index, function(*placed[index, device], batch)))
        collect(leave=_CALLS_IN_FLIGHT)
    collect(leave=0)
    return results

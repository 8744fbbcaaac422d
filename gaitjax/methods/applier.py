"""Turns a trained network into plain arrays and back, and applies such models on all devices."""

import collections
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import jax
import numpy as np
from flax import serialization, traverse_util

from gaitjax.methods.base import Model
from gaitjax.training.inputs import Input, InputFilter, TargetScale
from gaitjax.training.step import Variables

_CALLS_IN_FLIGHT = 32


def pack(variables: Variables, input_filter: Input) -> Model:
  tree = {**variables, "input": serialization.to_state_dict(input_filter)}
  return dict(traverse_util.flatten_dict(tree, sep="/"))


def variables_of(model: Model) -> Variables:
  tree = traverse_util.unflatten_dict(model, sep="/")
  return {name: part for name, part in tree.items() if name not in ("input", "target", "probe")}


def unpack(model: Model, input_type: Callable[..., Input] = InputFilter) -> tuple[Variables, Input]:
  return variables_of(model), input_type(**traverse_util.unflatten_dict(model, sep="/")["input"])


def packed_scale(scale: TargetScale) -> Model:
  return {"target/mean": np.asarray(scale.mean), "target/spread": np.asarray(scale.spread)}


def target_scale(model: Model) -> TargetScale:
  return TargetScale(model["target/mean"], model["target/spread"])


def in_target_units(model: Model, answers: np.ndarray) -> np.ndarray:
  """Undoes the z-score of a number. Probabilities stay as they are."""
  if "target/mean" not in model:
    return answers
  return np.asarray(answers * model["target/spread"] + model["target/mean"])


class Applier:
  """Keeps the last call's models on the devices, since moving one takes longer than a walk."""

  def __init__(self, input_type: Callable[..., Input] = InputFilter) -> None:
    self._input_type = input_type
    self._models: list[Model] = []
    self._placed: dict[tuple[int, Any], Any] = {}

  def apply_all(
    self,
    function: Callable[..., jax.Array],
    models: Sequence[Model],
    inputs: Sequence[Sequence[Callable[[], Any]]],
  ) -> list[list[np.ndarray]]:
    """Calls `function(variables, input_filter, x)` for each model's inputs, the devices in turn.

    Inputs are made only when their turn comes, so that a day-long recording needs little memory.
    """
    if list(map(id, models)) != list(map(id, self._models)):
      self._models = list(models)
      self._placed = {}
    results: list[list[np.ndarray]] = [[] for _ in models]
    running: collections.deque[tuple[int, jax.Array]] = collections.deque()

    def collect(leave: int) -> None:
      while len(running) > leave:
        owner, output = running.popleft()
        results[owner].append(np.array(output))

    calls = ((index, make) for index, makers in enumerate(inputs) for make in makers)
    for (index, make), device in zip(calls, itertools.cycle(jax.local_devices())):
      if (index, device) not in self._placed:
        unpacked = unpack(models[index], self._input_type)
        self._placed[index, device] = jax.device_put(unpacked, device)
      running.append((index, function(*self._placed[index, device], make())))
      collect(leave=_CALLS_IN_FLIGHT)
    collect(leave=0)
    return results

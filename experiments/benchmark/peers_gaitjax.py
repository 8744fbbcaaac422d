"""The benchmark's networks as gaitjax trains them: the real engine, with a fold on each core."""

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np
from jax.sharding import Mesh
from ml_collections import ConfigDict

from experiments.benchmark.workload import ALL_CASES, FUSED_STEPS_FACTOR, RESEARCHERS, SENSORS, TAPS
from gaitjax import load_config
from gaitjax.config import network_config
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods import members
from gaitjax.methods.networks import lpgnet, neural
from gaitjax.tasks.targets import Classes
from gaitjax.training import devices, engine, replicas
from gaitjax.training.batch import Data
from gaitjax.training.trainer import State, Trainer, Work

devices.configure_on_first_use()
devices.before_use()


def _researchers(name: str) -> ConfigDict:
  config = network_config(name, "")
  config.model = ConfigDict({"name": f"experiments.benchmark.researchers_flax:{name}"})
  config.train.batch = RESEARCHERS[name].batch
  return config


def workload(name: str, steps: int, settings: dict[str, Any]) -> tuple[Trainer, Data, InputFilter]:
  """Returns a network's trainer, with data for so many batches."""
  case = ALL_CASES[name]
  config = load_config(_researchers(name) if name in RESEARCHERS else name, settings)
  assert case.rows == config.window.rows
  method = (lpgnet.TwoStage if name == "lpgnet" else neural.Neural)(config, Classes(2))
  method.set_up_training(None)
  stepper = dataclasses.replace(method.trainer(), parallel=config.engine.strategy == "vmap")
  force, labels = case.windows()
  windows = np.arange(steps * stepper.settings.batch) % (len(force) - 1)
  signals = force.reshape(-1, SENSORS)
  starts = windows * case.rows
  data = members.data(signals, starts, labels[windows, 0], method.targets, windows, windows)
  taps = TAPS[: method.input.history_rows + 1]
  return stepper, data, InputFilter(taps, np.zeros(SENSORS, np.float32))


class SideBySide(NamedTuple):
  """What an accelerator's program is lowered from."""

  trainer: Trainer
  data: Data
  state: State
  work: Work

  def lowered(self, mesh: Mesh, count: int) -> Any:
    with devices.stated_precision():
      return replicas.lowered(self.trainer, mesh, count, self.data, self.state, self.work)


def side_by_side(name: str, steps: int, path: str, settings: dict[str, Any]) -> SideBySide:
  """Returns a replica as an accelerator gets it, with its layers on one of `fusion`'s paths."""
  whole_batches = {"train.kernels": "jax", "train.micro_batch": "0", "engine.strategy": "vmap"}
  stepper, data, scaling = workload(name, steps, whole_batches | settings)
  windows = np.arange(len(data.starts))
  member = engine.Replica("", (0,), 1e-3, scaling, windows, windows[:0])
  with jax.default_device(jax.devices("cpu")[0]):
    state = engine.start(stepper, member).state
  work = engine.plan_work(stepper.settings, member, 0, engine.table_sizes(stepper, data, [member]))
  return SideBySide(dataclasses.replace(stepper, kernels=path), data, state, work)


def trainer(name: str, compiled: bool) -> tuple[Callable[[int], int], int]:
  """Returns a function that trains on some batches, and the count of trainable parameters."""
  case = ALL_CASES[name]
  kernels = {"train.kernels": "fused" if compiled else "jax"}
  stepper, data, scaling = workload(name, FUSED_STEPS_FACTOR * case.steps, kernels)
  settings = stepper.settings
  assert case.batch == settings.batch
  folds = jax.device_count()
  empty = np.arange(0)
  state = engine.start(stepper, engine.Replica("", (0,), 1e-3, scaling, empty, empty)).state
  pool = replicas.Pool(stepper, data, [state] * folds)

  def train(steps: int) -> int:
    member = engine.Replica("", (0,), 1e-3, scaling, np.arange(steps * case.batch), empty)
    work = engine.plan_work(settings, member, 0, engine.table_sizes(stepper, data, [member]))
    with devices.stated_precision():
      pool.group_size(folds, work)
      pool.run(dict.fromkeys(range(folds), work))
    return folds * steps * case.batch

  return train, sum(leaf.size for leaf in jax.tree.leaves(state.variables["params"]))

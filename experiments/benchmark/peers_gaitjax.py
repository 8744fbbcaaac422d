"""The benchmark's networks as gaitjax trains them: the real engine, with a fold on each core."""

from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from experiments.benchmark.workload import CASES, FUSED_STEPS_FACTOR, SENSORS, TAPS
from gaitjax import load_config
from gaitjax.methods.networks import lpgnet, neural
from gaitjax.training import devices, engine, replicas
from gaitjax.training.inputs import InputFilter
from gaitjax.training.settings import Settings
from gaitjax.training.step import Data, Trainer

devices.configure()


def workload(name: str, steps: int, settings: dict[str, Any]) -> tuple[Trainer, Data, InputFilter]:
  """Returns a network's trainer, with data for so many batches."""
  case = CASES[name]
  config = load_config(name, settings)
  assert case.rows == config.window.rows
  method = (lpgnet.TwoStage if name == "lpgnet" else neural.Neural)(config, 2)
  method.set_up_training(None)
  schedule = Settings.from_section(config.train)
  parallel = config.engine.strategy == "vmap"
  force, labels = case.windows()
  windows = np.arange(steps * schedule.batch, dtype=np.int32) % (len(force) - 1)
  return (
    Trainer(method.network, schedule, method.rows, parallel, method.kernels),
    Data(force.reshape(-1, SENSORS), windows * case.rows, labels[windows, 0].astype(np.int32)),
    InputFilter(TAPS[: method.history_rows + 1], np.zeros(SENSORS, np.float32)),
  )


def trainer(name: str, compiled: bool) -> tuple[Callable[[int], int], int]:
  """Returns a function that trains on some batches, and the count of trainable parameters."""
  case = CASES[name]
  kernels = {"train.kernels": "fused" if compiled else "jax"}
  stepper, data, input_filter = workload(name, FUSED_STEPS_FACTOR * case.steps, kernels)
  settings = stepper.settings
  assert case.batch == settings.batch
  folds = jax.device_count()
  pool = replicas.Pool(stepper, data, folds)
  empty = np.arange(0)
  state = engine.start(stepper, engine.Replica("", (0,), 1e-3, input_filter, empty, empty)).state

  def train(steps: int) -> int:
    member = engine.Replica("", (0,), 1e-3, input_filter, np.arange(steps * case.batch), empty)
    with devices.stated_precision():
      pool.run([(state, engine.plan_work(settings, member, 0, len(data.starts)))] * folds)
    return folds * steps * case.batch

  return train, sum(leaf.size for leaf in jax.tree.leaves(state.variables["params"]))

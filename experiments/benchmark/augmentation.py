"""What the recipe's augmentation costs: `python -m experiments.benchmark.augmentation`.

The real engine trains on a synthetic cohort, with a fold on each core. The contenders take turns.
"""

import dataclasses
import statistics
import time
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from experiments import records
from gaitjax import load_config
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods import members
from gaitjax.runs.prepared import announced, read_and_audit
from gaitjax.training import devices, engine, replicas

_DRAWS = {"lpgnet": 12_800, "convformer": 1280}
_TURNS = 15
_WITHOUT = {"train.sensor_gain": 0, "train.channel_offset": 0, "train.swap_feet": False}


def _contender(name: str, changes: dict[str, Any], *, plain: bool = False) -> Callable[[], float]:
  """Returns a function that trains for an epoch, and gives the windows a second.

  With `plain`, the input is a z-score alone, as on the papers' schedules.
  """
  config = load_config(f"{name}:robust,demo", {"train.draws": _DRAWS[name], **changes})
  prepared, _ = announced(config, read_and_audit(config))
  method: Any = prepared.method
  examples = prepared.examples
  labels = prepared.of_examples
  trainer = method.trainer()
  settings = trainer.settings
  everything = np.ones(len(labels), bool)
  replica = method.replica(examples, labels, prepared.job(config, 0, everything, ~everything))
  if plain:
    replica = dataclasses.replace(replica, scaling=InputFilter.unchanged(len(FORCE_CHANNELS)))
  signals, starts = examples.inputs.windows.joined()
  data = members.data(signals, starts, labels, method.targets, examples.walk, prepared.people)
  cores = jax.device_count()
  pool = replicas.Pool(trainer, data, [engine.start(trainer, replica).state] * cores)
  work = engine.plan_work(settings, replica, 0, engine.table_sizes(trainer, data, [replica]))
  pool.group_size(cores, work)

  def windows_per_s() -> float:
    began = time.perf_counter()
    pool.run(dict.fromkeys(range(cores), work))
    return cores * settings.draws / (time.perf_counter() - began)

  windows_per_s()  # It warms up.
  return windows_per_s


@devices.stated_precision()
def _measure(name: str) -> dict[str, float]:
  contenders = {"with_per_s": _contender(name, {}), "without_per_s": _contender(name, _WITHOUT)}
  contenders["plain_per_s"] = _contender(name, _WITHOUT, plain=True)
  turns = [{key: run() for key, run in contenders.items()} for _ in range(_TURNS)]
  return {key: round(statistics.median(turn[key] for turn in turns)) for key in contenders}


def main() -> None:
  devices.configure()
  for name in _DRAWS:
    rates = _measure(name)
    records.keep("augmentation", name, rates)
    print(name, rates)


if __name__ == "__main__":
  main()

"""The accelerator benchmark's part for gaitjax: the engine's own program, on one device."""

import concurrent.futures
import functools
import time
from collections.abc import Iterator
from typing import Any

import jax
import numpy as np
from jax.flatten_util import ravel_pytree

from experiments.benchmark.peers_gaitjax import workload
from experiments.benchmark.workload import Plan, cause
from gaitjax.io import threads
from gaitjax.training import devices, engine, replicas

_STEPS = 8
_CHECKED_WINDOWS = 16
# Of the gradient's length. Rounding alone can move a value across a pool's or SELU's kink.
_MOST_ERROR = {"float32": 0.01, "bfloat16": 0.25}


@functools.cache
def _setup(plan_batch: int, network: str, dtype: str) -> tuple[Any, Any, Any, Any]:
  settings = {"train.kernels": "jax", "train.dtype": dtype, "engine.strategy": "vmap"}
  settings |= {"train.batch": str(plan_batch)} if plan_batch else {}
  trainer, data, input_filter = workload(network, _STEPS, settings)
  windows = np.arange(len(data.starts))
  member = engine.Replica("", (0,), 1e-3, input_filter, windows, windows[:0])
  with jax.default_device(jax.devices("cpu")[0]):
    state = jax.device_get(engine.start(trainer, member).state)
  return trainer, data, state, engine.plan_work(trainer.settings, member, 0, len(windows))


def _gradient(plan: Plan, network: str, dtype: str, device: Any) -> np.ndarray:
  trainer, data, state, work = _setup(plan.batch, network, dtype)
  # Moved off their first values, the weights leave no layer at zero, where a fault could hide.
  rng = np.random.default_rng(0)
  windows = np.arange(min(_CHECKED_WINDOWS, len(data.starts)))
  moved = jax.tree.map(
    lambda x: x + rng.normal(0, 0.02, x.shape).astype(x.dtype), state.variables["params"]
  )
  inputs = (state.variables | {"params": moved}, data, work.input_filter, windows, windows >= 0)
  with devices.stated_precision():
    _, gradient, _ = jax.jit(trainer.gradient)(
      *jax.device_put((*inputs, jax.random.key(0)), device)
    )
  flat, _ = ravel_pytree(jax.device_get(gradient))
  return np.asarray(flat, float)


def _check(plan: Plan, network: str) -> list[tuple[str, dict[str, Any]]]:
  """The reference is always the CPU's, in float32."""
  reference = _gradient(plan, network, "float32", jax.devices("cpu")[0])
  results = []
  for dtype in plan.dtypes:
    off = _gradient(plan, network, dtype, jax.devices()[0]) - reference
    error = float(np.linalg.norm(off) / np.linalg.norm(reference))
    result = {
      "gradient_error": error if np.isfinite(error) else None,
      "agrees": error <= _MOST_ERROR[dtype],
    }
    results.append((f"{network}, {dtype}, gradient", result | {"device": _device()}))
  return results


def _device() -> str:
  return str(jax.devices()[0].device_kind)


def _compiled(plan: Plan, network: str, dtype: str, count: int) -> tuple[Any, float]:
  trainer, data, state, work = _setup(plan.batch, network, dtype)
  began = time.perf_counter()
  program = replicas.program(trainer, replicas.device_mesh(1))
  with devices.stated_precision():
    compiled = program.lower(data, *replicas.stack([(state, work)] * count)).compile()
  return compiled, round(time.perf_counter() - began, 1)


def _timed(plan: Plan, network: str, dtype: str, count: int, compiled: Any) -> dict[str, Any]:
  _, data, state, work = _setup(plan.batch, network, dtype)
  inputs = jax.device_put(
    (data, *replicas.stack([(state, work)] * count)), compiled.input_shardings[0]
  )
  memory = compiled.memory_analysis()
  used = memory.temp_size_in_bytes + memory.argument_size_in_bytes + memory.output_size_in_bytes

  def train() -> int:
    jax.block_until_ready(compiled(*inputs))
    return count * len(data.starts)

  return {"windows_per_s": plan.rate(train), "peak_memory_mb": used // 2**20}


def measure(plan: Plan) -> Iterator[tuple[str, dict[str, Any]]]:
  """Programs are compiled side by side, a number of replicas at a time, and then timed in turn."""
  with concurrent.futures.ThreadPoolExecutor(threads.cores()) as pool:
    for results in pool.map(functools.partial(_check, plan), plan.cases):
      yield from results
    for count in plan.replicas:
      cases = [(network, dtype, count) for dtype in plan.dtypes for network in plan.cases]
      compiling = [pool.submit(_compiled, plan, *case) for case in cases]
      concurrent.futures.wait(compiling)
      for (network, dtype, _), future in zip(cases, compiling, strict=True):
        result: dict[str, Any] = {"network": network, "dtype": dtype, "replicas": count}
        result |= {"contender": "gaitjax", "device": _device()}
        try:
          compiled, result["compile_s"] = future.result()
          result |= _timed(plan, network, dtype, count, compiled)
        except jax.errors.JaxRuntimeError as error:
          result |= cause(error)
        yield f"{network}, {dtype}, gaitjax, {count}", result

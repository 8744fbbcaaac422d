"""The accelerator benchmark's part for gaitjax: the engine's own program, on one device."""

import concurrent.futures
import functools
import time
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import jax
import numpy as np

from experiments.benchmark.peers_gaitjax import SideBySide, side_by_side
from experiments.benchmark.workload import Plan, cause
from gaitjax.data.io import threads
from gaitjax.errors import GaitjaxError
from gaitjax.models import fusion
from gaitjax.training import devices, replicas, step
from gaitjax.training.batch import Draw

Results = Iterator[tuple[str, dict[str, Any]]]
_STEPS = 16
_CHECKED_WINDOWS = 16
# Of the gradient's length. Rounding alone can move a value across a pool's or SELU's kink.
_MOST_ERROR = {"float32": 0.01, "bfloat16": 0.25}
_CONTENDERS = {
  "plain": "gaitjax, plain layers",
  "products": "gaitjax, convolutions as products",
  "fused": "gaitjax, kernels",
}
# Under `vmap` their branches become convolutions of 180 groups, at which cuDNN may be slow.
_WITH_BRANCHES = ("convformer", "convnet")


class _Form(NamedTuple):
  network: str
  dtype: str
  path: str

  def __str__(self) -> str:
    return f"{self.network}, {self.dtype}, {_CONTENDERS[self.path]}"


@functools.cache
def _replica(batch: int, form: _Form) -> SideBySide:
  settings = {"train.dtype": form.dtype} | ({"train.batch": str(batch)} if batch else {})
  return side_by_side(form.network, _STEPS, form.path, settings)


def _gradient(plan: Plan, form: _Form, device: Any) -> np.ndarray:
  trainer, data, state, work = _replica(plan.batch, form)
  # Moved off their first values, the weights leave no layer at zero, where a fault could hide.
  rng = np.random.default_rng(0)
  windows: Any = np.arange(min(_CHECKED_WINDOWS, len(data.starts)))
  moved = jax.tree.map(
    lambda x: x + rng.normal(0, 0.02, x.shape).astype(x.dtype), state.variables["params"]
  )
  weights: Any = np.full(len(windows), 1 / len(windows), np.float32)
  draw = Draw(windows, weights)
  inputs = (state.variables | {"params": moved}, data, work, draw, 0, jax.random.key(0))
  with devices.stated_precision():
    _, _, gradient, _ = jax.jit(step.gradient, static_argnums=0)(
      trainer, *jax.device_put(inputs, device)
    )
  leaves = jax.tree.leaves(jax.device_get(gradient))
  return np.concatenate([leaf.ravel() for leaf in leaves], dtype=float)


def _agreement(form: _Form, gradient: np.ndarray, reference: np.ndarray) -> dict[str, Any]:
  error = float(np.linalg.norm(gradient - reference) / np.linalg.norm(reference))
  return {
    "gradient_error": error if np.isfinite(error) else None,
    "agrees": error <= _MOST_ERROR[form.dtype],
    "device": _device(),
  }


def _device() -> str:
  return str(jax.devices()[0].device_kind)


def _timed(plan: Plan, form: _Form, count: int, compiled: Any) -> dict[str, Any]:
  _, data, state, work = _replica(plan.batch, form)
  data, states, works = jax.device_put(
    (data, *replicas.stack([(state, work)] * count)), compiled.input_shardings[0]
  )
  memory = compiled.memory_analysis()
  used_bytes = memory.temp_size_in_bytes + memory.argument_size_in_bytes

  def train() -> int:
    nonlocal states
    states, _ = jax.block_until_ready(compiled(data, states, works))
    return count * len(data.starts)

  return {"windows_per_s": plan.rate(train), "peak_memory_mb": used_bytes // 2**20}


def _compiled(plan: Plan, form: _Form, count: int) -> tuple[Any, float]:
  lowered = _replica(plan.batch, form).lowered(replicas.device_mesh(1), count)
  began = time.perf_counter()
  return lowered.compile(), round(time.perf_counter() - began, 1)


def _timings(plan: Plan, forms: Sequence[_Form], count: int) -> Results:
  """Each is timed as soon as it is compiled, while the next ones compile."""
  with concurrent.futures.ThreadPoolExecutor(threads.cores()) as pool:
    compiling = [pool.submit(_compiled, plan, form, count) for form in forms]
    for form, future in zip(forms, compiling, strict=True):
      result: dict[str, Any] = {"network": form.network, "dtype": form.dtype, "replicas": count}
      result |= {"contender": _CONTENDERS[form.path], "device": _device()}
      try:
        compiled, result["compile_s"] = future.result()
        result |= _timed(plan, form, count, compiled)
      except jax.errors.JaxRuntimeError as error:
        result |= cause(error)
      yield f"{form}, {count}", result


def _gradients(plan: Plan, forms: Sequence[_Form]) -> Results:
  """Holds each form's gradient against that of the plain layers on the CPU."""

  @functools.cache
  def reference(network: str) -> np.ndarray:
    return _gradient(plan, _Form(network, "float32", "plain"), jax.devices("cpu")[0])

  def agreement(form: _Form) -> dict[str, Any]:
    return _agreement(form, _gradient(plan, form, jax.devices()[0]), reference(form.network))

  names = [f"{form}, gradient" for form in forms]
  yield from zip(names, threads.in_order(agreement, forms), strict=True)


def layers_in_jax(plan: Plan) -> Results:
  """What a run takes by default comes first, since the time may not suffice for all."""
  first_dtype, *other_dtypes = plan.dtypes
  first_count, *other_counts = plan.replicas
  forms = [_Form(network, first_dtype, "plain") for network in plan.cases]
  forms += [_Form(name, "float32", "products") for name in plan.cases if name in _WITH_BRANCHES]
  others = [_Form(network, dtype, "plain") for dtype in other_dtypes for network in plan.cases]
  yield from _timings(plan, forms, first_count)
  yield from _gradients(plan, forms)
  yield from _timings(plan, others, first_count)
  for count in other_counts:
    yield from _timings(plan, forms + others, count)
  yield from _gradients(plan, others)


def kernels(plan: Plan) -> Results:
  if "float32" not in plan.dtypes:
    return
  try:
    fusion.choose("fused", "float32")
  except GaitjaxError as error:
    print(f"The fused kernels are left out. {error}", flush=True)
    return
  forms = [_Form(network, "float32", "fused") for network in plan.cases]
  for form in forms:  # One at a time, since a kernel that crashes ends this process.
    yield from _gradients(plan, [form])
    yield from _timings(plan, [form], plan.replicas[0])
  for count in plan.replicas[1:]:
    yield from _timings(plan, forms, count)

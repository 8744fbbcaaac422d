"""Times gaitjax beside Keras and PyTorch: `python -m experiments.benchmark`, on an idle machine.

Each form of each peer is tried alone. The two fastest then take turns with gaitjax, so that a
machine whose speed drifts treats all alike. All the forms at once would not fit in memory.
"""

import argparse
import contextlib
import dataclasses
import importlib
import importlib.metadata
import importlib.util
import multiprocessing
import os
import resource
import statistics
import sys
import tempfile
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from experiments import records
from experiments.benchmark.workload import ALL_CASES, FUSED_STEPS_FACTOR, RESEARCHERS


@dataclasses.dataclass(frozen=True)
class Form:
  """A way to train.

  Attributes:
    compiled: Whether the framework's compiler is on; for gaitjax, the fused kernels.
    fold_a_core: Whether each core has a single-thread process with a fold of its own.
  """

  framework: str
  compiled: bool
  fold_a_core: bool = False


OURS = {"gaitjax": Form("gaitjax", True), "gaitjax, JAX layers": Form("gaitjax", False)}
PEERS = {
  name + ", a process a core" * fold_a_core: Form(framework, compiled, fold_a_core)
  for name, framework, compiled in (
    ("Keras", "keras", False),
    ("Keras, jit_compile", "keras", True),
    ("PyTorch", "torch", False),
    ("PyTorch, torch.compile", "torch", True),
  )
  for fold_a_core in (True, False)
}
_FAST = (Form("keras", False, True), Form("torch", False, True), Form("torch", True, True))
_FINALISTS = 2
_TRIAL_ROUNDS = 3
_SETTLE_S = 0.2  # Thread pools spin for a moment after their last task.
_THREAD_COUNTS = ("OMP_NUM_THREADS", "TF_NUM_INTRAOP_THREADS", "TF_NUM_INTEROP_THREADS")


def _work(pipe: Connection, form: Form, case: str, cache: str, core: int) -> None:
  """Reports on its first step, then times a sample whenever it is asked to."""
  os.environ.update(GAITJAX_CACHE=cache, TORCHINDUCTOR_CACHE_DIR=cache, TF_CPP_MIN_LOG_LEVEL="3")
  os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
  if form.fold_a_core:
    os.environ.update(dict.fromkeys(_THREAD_COUNTS, "1"))
    if hasattr(os, "sched_setaffinity"):
      os.sched_setaffinity(0, {core})
  peer = importlib.import_module(f"experiments.benchmark.peers_{form.framework}")
  began = time.perf_counter()
  run, parameters = peer.trainer(case, form.compiled)
  run(1)
  first_step_s = time.perf_counter() - began
  run(1)
  pipe.send((first_step_s, parameters))
  for steps in iter(pipe.recv, 0):
    began = time.perf_counter()
    pipe.send((run(steps) / (time.perf_counter() - began), peak_memory_mb()))


def peak_memory_mb() -> int:
  peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
  return round(peak / (2**20 if sys.platform == "darwin" else 2**10))


class Contender:
  """A form's processes, and what has been measured of them."""

  def __init__(self, form: Form, case: str, cache: str) -> None:
    self._steps = ALL_CASES[case].steps * (FUSED_STEPS_FACTOR if form == OURS["gaitjax"] else 1)
    context = multiprocessing.get_context("spawn")
    cores = sorted(getattr(os, "sched_getaffinity", lambda _: range(os.cpu_count() or 1))(0))
    self._pipes = []
    self._processes = []
    for core in cores if form.fold_a_core else cores[:1]:
      ours, theirs = context.Pipe()
      self._pipes.append(ours)
      self._processes.append(context.Process(target=_work, args=(theirs, form, case, cache, core)))
      self._processes[-1].start()
      theirs.close()
    self.result: dict[str, Any] = {"per_s": []}

  def wait_for_first_step(self) -> float:
    seconds, parameters = max(pipe.recv() for pipe in self._pipes)
    self.result |= {"first_step_s": round(seconds, 1), "parameters": parameters}
    return round(seconds, 1)

  def sample(self) -> None:
    time.sleep(_SETTLE_S)
    for pipe in self._pipes:
      pipe.send(self._steps)
    rates, memories_mb = zip(*[pipe.recv() for pipe in self._pipes], strict=True)
    self.result["per_s"].append(round(sum(rates), 1))
    self.result["peak_memory_mb"] = sum(memories_mb)

  def rate(self) -> float:
    return statistics.median(self.result["per_s"])

  def close(self) -> None:
    for process in self._processes:
      process.kill()
      process.join()


def _matrix_multiply_gflops() -> float:
  matrix = np.ones((2048, 2048), np.float32)
  best_s = np.inf
  for _ in range(4):
    began = time.perf_counter()
    matrix @ matrix
    best_s = min(best_s, time.perf_counter() - began)
  return round(2 * 2048**3 / best_s / 1e9, 1)


def measure(case: str, rounds: int, peers: dict[str, Form]) -> dict[str, Any]:
  """Returns each contender's samples, in windows a second; a finalist's are the final's."""
  results: dict[str, Any] = {}
  final: dict[str, Contender] = {}
  with contextlib.ExitStack() as stack:

    def start(form: Form, cache: str = "") -> Contender:
      contender = Contender(form, case, cache or stack.enter_context(tempfile.TemporaryDirectory()))
      return stack.enter_context(contextlib.closing(contender))

    for name, form in peers.items():
      peer = start(form)
      try:
        peer.wait_for_first_step()
        for _ in range(_TRIAL_ROUNDS):
          peer.sample()
      except EOFError:
        print(f"{case}, {name}: failed, and is left out.", flush=True)
        continue
      final[name] = peer
      results[name] = peer.result
      if len(final) > _FINALISTS:
        final.pop(min(final, key=lambda finalist: final[finalist].rate())).close()
    for name, form in OURS.items():
      cache = stack.enter_context(tempfile.TemporaryDirectory())
      with contextlib.closing(start(form, cache)) as cold:
        cold_s = cold.wait_for_first_step()
      final[name] = start(form, cache)
      cached_s = final[name].wait_for_first_step()
      results[name] = final[name].result
      results[name] |= {"first_step_s": cold_s, "cached_first_step_s": cached_s}
    sizes = [result["parameters"] for result in results.values()]
    if max(sizes) > 1.02 * min(sizes):  # PyTorch's GRU has two more biases than Flax's.
      raise SystemExit(f"{case}: the contenders differ in size: {results}")
    gflops = []
    for name in final:
      results[name] |= {"per_s": [], "final": True}
    for _ in range(rounds):
      for contender in final.values():
        contender.sample()
      gflops.append(_matrix_multiply_gflops())
  for name, result in results.items():
    print(f"{case}, {name}: {statistics.median(result['per_s']):,.0f} a second", flush=True)
  return {"matrix_multiply_gflops": statistics.median(gflops), "contenders": results}


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("--cases", nargs="+", choices=list(ALL_CASES), default=list(ALL_CASES))
  parser.add_argument("--rounds", type=int, default=5)
  parser.add_argument("--output", type=Path, default=records.FOLDER / "benchmark.json")
  parser.add_argument("--quick", action="store_true", help="only the peers' usually fastest forms")
  arguments = parser.parse_args()
  peers = {name: form for name, form in PEERS.items() if form in _FAST or not arguments.quick}
  for case in arguments.cases:
    # A researcher's network has a twin in PyTorch alone.
    frameworks = ("torch",) if case in RESEARCHERS else ("torch", "keras")
    if not all(map(importlib.util.find_spec, frameworks)):
      raise SystemExit('The peers are not installed. Run: pip install -e ".[benchmark]"')
    versions = {name: importlib.metadata.version(name) for name in ("jax", *frameworks)}
    its_peers = {name: form for name, form in peers.items() if form.framework in frameworks}
    result = measure(case, arguments.rounds, its_peers)
    records.update(arguments.output, case, result | {"versions": versions})

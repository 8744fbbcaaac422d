"""Times gaitjax beside Keras and PyTorch: `python -m experiments.benchmark`, on an idle machine.

Each contender lives in a process of its own. They start one after the other, and then take turns,
so that a machine whose speed drifts treats all alike.
"""

import argparse
import contextlib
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
from collections.abc import Callable, Iterator
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import numpy as np

from experiments import records
from experiments.workload import CASES, SENSORS, WALK_ROWS

WALK = "walk"
# The framework and whether its compiler is on.
CONTENDERS = {
  "gaitjax": ("gaitjax", True),
  "Keras": ("keras", False),
  "Keras, jit_compile": ("keras", True),
  "PyTorch": ("torch", False),
  "PyTorch, torch.compile": ("torch", True),
}
_WALKS_A_SAMPLE = 100
_SETTLE_S = 0.2  # Thread pools spin for a moment after their last task.


def _work(pipe: Connection, framework: str, compiled: bool, case: str, cache: str) -> None:
  """Reports on its first step, then times a sample whenever it is asked to."""
  os.environ.update(GAITJAX_CACHE=cache, TORCHINDUCTOR_CACHE_DIR=cache, TF_CPP_MIN_LOG_LEVEL="3")
  os.environ.pop("JAX_COMPILATION_CACHE_DIR", None)
  peer = importlib.import_module(f"experiments.peers_{framework}")
  began = time.perf_counter()
  run: Callable[[int], int]
  if case == WALK:
    walk = np.random.default_rng(0).random((WALK_ROWS, SENSORS), np.float32)
    score = peer.scorer(compiled)
    run, parameters, steps = lambda n: len([score(walk) for _ in range(n)]), 0, _WALKS_A_SAMPLE
  else:
    (run, parameters), steps = peer.trainer(case, compiled), CASES[case].steps
  run(1)
  first_step_s = time.perf_counter() - began
  run(1)
  pipe.send({"first_step_s": round(first_step_s, 1), "parameters": parameters})
  while pipe.recv():
    began = time.perf_counter()
    pipe.send(round(run(steps) / (time.perf_counter() - began), 1))
  pipe.send(peak_memory_mb())


def peak_memory_mb() -> int:
  peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
  return round(peak / (2**20 if sys.platform == "darwin" else 2**10))


@contextlib.contextmanager
def _worker(*arguments: Any) -> Iterator[Connection]:
  context = multiprocessing.get_context("spawn")
  ours, theirs = context.Pipe()
  process = context.Process(target=_work, args=(theirs, *arguments))
  process.start()
  theirs.close()
  try:
    yield ours
  finally:
    process.kill()
    process.join()


def _matrix_multiply_gflops() -> float:
  matrix, best_s = np.ones((2048, 2048), np.float32), np.inf
  for _ in range(8):
    began = time.perf_counter()
    matrix @ matrix
    best_s = min(best_s, time.perf_counter() - began)
  return round(2 * 2048**3 / best_s / 1e9, 1)


def measure(case: str, rounds: int) -> dict[str, Any]:
  """Returns each contender's samples, in windows or walks a second."""
  results: dict[str, Any] = {}
  with contextlib.ExitStack() as stack:
    cache, pipes = stack.enter_context(tempfile.TemporaryDirectory()), {}
    for name, contender in CONTENDERS.items():
      pipes[name] = stack.enter_context(_worker(*contender, case, cache))
      try:
        results[name] = pipes[name].recv() | {"per_s": []}
      except EOFError:
        print(f"{case}, {name}: failed, and is left out.", flush=True)
        del pipes[name]
    if len({result["parameters"] for result in results.values()}) != 1:
      raise SystemExit(f"{case}: the contenders differ in size: {results}")
    with _worker(*CONTENDERS["gaitjax"], case, cache) as again:
      results["gaitjax"]["cached_first_step_s"] = again.recv()["first_step_s"]
    for _ in range(rounds):
      for name, pipe in pipes.items():
        time.sleep(_SETTLE_S)
        pipe.send(True)
        results[name]["per_s"].append(pipe.recv())
    for name, pipe in pipes.items():
      pipe.send(False)
      results[name]["peak_memory_mb"] = pipe.recv()
      print(
        f"{case}, {name}: {statistics.median(results[name]['per_s']):,.0f} a second", flush=True
      )
  return {"matrix_multiply_gflops": _matrix_multiply_gflops(), "contenders": results}


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("--cases", nargs="+", choices=[*CASES, WALK], default=[*CASES, WALK])
  parser.add_argument("--rounds", type=int, default=5)
  parser.add_argument("--output", type=Path, default=records.FOLDER / "benchmark.json")
  arguments = parser.parse_args()
  if not all(map(importlib.util.find_spec, ("keras", "tensorflow", "torch"))):
    raise SystemExit('The peers are not installed. Run: pip install -e ".[benchmark]"')
  versions = {name: importlib.metadata.version(name) for name in ("jax", "keras", "torch")}
  for case in arguments.cases:
    records.update(arguments.output, case, measure(case, arguments.rounds) | {"versions": versions})


if __name__ == "__main__":
  main()

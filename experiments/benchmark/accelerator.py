"""Checks and times training on a GPU or TPU: `python -m experiments.benchmark.accelerator`.

It needs no data and no network. Each stage has a process of its own, which is stopped when its
share of the time is up. What it has measured by then is in the result file already, so a CUDA
kernel that crashes costs no other timing.
"""

import argparse
import importlib
import importlib.util
import multiprocessing
import os
import time
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

from experiments import records
from experiments.benchmark.workload import CASES, Plan

# Each stage's module and function, and the share of the time by which it must have ended.
_STAGES = {
  "gaitjax's layers in JAX": ("accelerator_jax", "layers_in_jax", 0.6),
  "PyTorch": ("accelerator_torch", "measure", 0.75),
  "gaitjax's kernels": ("accelerator_jax", "kernels", 1.0),
}


def _work(pipe: Connection, stage: str, plan: Plan) -> None:
  # A cached program would hide the time to compile, and reserved memory that of PyTorch.
  os.environ.update(JAX_ENABLE_COMPILATION_CACHE="false", XLA_PYTHON_CLIENT_PREALLOCATE="false")
  module, function, _ = _STAGES[stage]
  measure = getattr(importlib.import_module(f"experiments.benchmark.{module}"), function)
  for name, result in measure(plan):
    pipe.send((name, result))
  pipe.send(None)


def _follow(stage: str, plan: Plan, until_s: float, output: Path) -> list[dict[str, Any]]:
  context = multiprocessing.get_context("spawn")
  results: list[dict[str, Any]] = []
  ours, theirs = context.Pipe(duplex=False)
  process = context.Process(target=_work, args=(theirs, stage, plan))
  process.start()
  theirs.close()
  end = "the time was up"
  try:
    while ours.poll(max(0, until_s - time.monotonic())):
      message = ours.recv()
      if message is None:
        return results
      records.update(output, *message)
      results.append(message[1])
      print(*message, flush=True)
  except EOFError:
    end = "its process failed"
  finally:
    process.kill()
    process.join()
  records.update(output, f"{stage}, unfinished", {"unfinished": end})
  print(f"{stage} is unfinished: {end}.")
  return [*results, {"unfinished": end}]


def _ratios(results: list[dict[str, Any]], network: str) -> str | None:
  rates = {
    (result["contender"], result["replicas"]): result["windows_per_s"]
    for result in results
    if (result.get("network"), result.get("dtype")) == (network, "float32")
    and "windows_per_s" in result
  }
  ours = [name for name, count in rates if name.startswith("gaitjax") and count == 10]
  if not ours:
    return None
  fastest = max(ours, key=lambda name: rates[name, 10])
  ten = rates[fastest, 10]
  in_turn = rates.get(("PyTorch, folds in turn", 1))
  text = f"{network}: {ten:,.0f} windows a second for ten folds ({fastest})"
  if (fastest, 1) in rates:
    text += f", which take {10 * rates[fastest, 1] / ten:.2f} times as long as one"
  if in_turn:
    text += f", at {ten / in_turn:.1f} times the rate of PyTorch's in turn"
  return f"{text}."


def main(argv: list[str] | None = None) -> int:
  began = time.monotonic()
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("--cases", nargs="+", choices=list(CASES), default=list(CASES))
  parser.add_argument("--replicas", nargs="+", type=int, default=[10, 1, 100])
  parser.add_argument("--dtypes", nargs="+", default=["float32", "bfloat16"])
  parser.add_argument("--batch", type=int, default=0, help="in place of each network's own")
  parser.add_argument("--sample-s", type=float, default=1.0, help="the length of one timing")
  parser.add_argument("--limit-s", type=float, default=290.0)
  parser.add_argument("--output", type=Path, default=records.FOLDER / "accelerator.json")
  given = parser.parse_args(argv)
  plan = Plan(given.cases, given.replicas, given.dtypes, given.batch, given.sample_s)
  results = []
  for stage, (_, _, share) in _STAGES.items():
    if stage == "PyTorch" and not importlib.util.find_spec("torch"):
      print("PyTorch is not installed, so it is left out. Run: pip install torch")
      continue
    results += _follow(stage, plan, began + share * given.limit_s, given.output)
  print(*filter(None, (_ratios(results, network) for network in plan.cases)), sep="\n")
  return int(any(result.get("agrees") is False or "unfinished" in result for result in results))


if __name__ == "__main__":
  raise SystemExit(main())

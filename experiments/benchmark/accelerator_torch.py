"""The accelerator benchmark's part for PyTorch: the folds in turn, and under `torch.func.vmap`."""

import functools
import itertools
import time
from collections.abc import Callable, Iterator
from typing import Any

import torch
from torch import func
from torch.nn import functional

from experiments.benchmark.peers_torch import NETWORKS
from experiments.benchmark.workload import CASES, Plan, cause

_STEPS = 4


def _trainer(plan: Plan, network: str, dtype: str, count: int, device: str) -> Callable[[], int]:
  """A `count` of 0 is one plain model, whose rate is that of any number of folds in turn."""
  case = CASES[network]
  batch = plan.batch or CASES[network].batch
  models = [NETWORKS[network]().to(device) for _ in range(max(count, 1))]
  forward: Callable[[torch.Tensor], torch.Tensor] = models[0]
  weights = list(models[0].parameters())
  if count:
    stacked, statistics = func.stack_module_state(models)

    def one_fold(parameters: Any, buffers: Any, x: torch.Tensor) -> torch.Tensor:
      return func.functional_call(models[0], (parameters, buffers), x)

    forward = functools.partial(func.vmap(one_fold, randomness="different"), stacked, statistics)
    weights = list(stacked.values())
  adam = torch.optim.NAdam if case.nesterov else torch.optim.Adam
  optimizer = adam([weight for weight in weights if weight.requires_grad], foreach=True)
  windows, labels = (torch.from_numpy(array).to(device) for array in case.windows())

  def train() -> int:
    for _ in range(_STEPS):
      drawn = torch.randint(len(windows), (count, batch) if count else (batch,), device=device)
      optimizer.zero_grad()
      with torch.autocast(device, torch.bfloat16, enabled=dtype == "bfloat16"):
        logits = forward(windows[drawn])
      loss = functional.binary_cross_entropy_with_logits(logits.float(), labels[drawn])
      loss.backward()
      optimizer.step()
    loss.item()  # Waits for the device.
    return _STEPS * drawn.numel()

  return train


def measure(plan: Plan) -> Iterator[tuple[str, dict[str, Any]]]:
  device = "cuda" if torch.cuda.is_available() else "cpu"
  torch.backends.cudnn.allow_tf32 = False  # gaitjax asks for all of float32's bits too.
  counts = [0, *(count for count in plan.replicas if count > 1)]
  for count, dtype, network in itertools.product(counts, plan.dtypes, plan.cases):
    contender = "PyTorch, vmap" if count else "PyTorch, folds in turn"
    result: dict[str, Any] = {"network": network, "dtype": dtype, "replicas": count or 1}
    result |= {"contender": contender, "device": "cpu"}
    if device == "cuda":
      torch.cuda.empty_cache()
      torch.cuda.reset_peak_memory_stats()
      result["device"] = torch.cuda.get_device_name()
    try:
      began = time.perf_counter()
      train = _trainer(plan, network, dtype, count, device)
      train()
      result |= {"first_steps_s": round(time.perf_counter() - began, 1)}
      result |= {"windows_per_s": plan.rate(train)}
      del train
      if device == "cuda":
        result["peak_memory_mb"] = torch.cuda.max_memory_allocated() // 2**20
    except RuntimeError as error:
      result |= cause(error)
    yield f"{network}, {dtype}, {contender}, {count or 1}", result

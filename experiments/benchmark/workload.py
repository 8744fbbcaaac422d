"""What the benchmark asks of every framework. The values are random, which speed ignores."""

import dataclasses
import time
from collections.abc import Callable

import numpy as np

SENSORS = 18
# Our steps are short, and a call's fixed cost is paid once an epoch in a real run.
FUSED_STEPS_FACTOR = 4
TAPS = np.random.default_rng(0).normal(size=(12, SENSORS)).astype(np.float32)


@dataclasses.dataclass(frozen=True)
class Case:
  """One network's workload.

  Attributes:
    steps: Batches in one timed sample.
    multiply_adds: In the forward pass's products and convolutions, for one window; 0 if uncounted.
  """

  rows: int
  batch: int
  nesterov: bool
  steps: int
  multiply_adds: int = 0

  def windows(self) -> tuple[np.ndarray, np.ndarray]:
    rng = np.random.default_rng(0)
    force = rng.standard_normal((1600, self.rows, SENSORS), np.float32)
    return force, rng.integers(0, 2, (len(force), 1)).astype(np.float32)


_CONVOLUTIONS = 3 * (98 * 8 + 96 * 8 * 16 + 46 * 16 * 16 + 44 * 16 * 16)


def _encoder(tokens: int, width: int) -> int:
  return tokens * width * (8 * width + 2 * tokens)


_CONVFORMER = SENSORS * (_CONVOLUTIONS + _encoder(22, 16) + 220) + _encoder(SENSORS, 10) + 20_020
_CONVNET = SENSORS * (_CONVOLUTIONS + 35_200) + 182_020
_LPGNET = 94 * SENSORS * (7 + 32) + 43 * 32 * (5 + 32) + 19 * 32 * (3 + 64) + 64
_LSTM = 300 * (200 * (SENSORS + 50) + 3 * 200 * 100 + 50 * 25)
CASES = {
  "convformer": Case(100, 150, True, 8, _CONVFORMER),
  "convnet": Case(100, 800, True, 2, _CONVNET),
  "lpgnet": Case(100, 128, False, 100, _LPGNET),
  "lstm": Case(300, 64, False, 6, _LSTM),
}
# The networks of `researchers_flax`, by their classes' names.
RESEARCHERS = {
  "Dilated": Case(100, 64, False, 30),
  "Inception": Case(100, 64, False, 8),
  "Separable": Case(100, 64, False, 40),
  "Image": Case(100, 64, False, 30),
  "Transposed": Case(100, 64, False, 60),
  "Patches": Case(100, 64, False, 60),
  "Recurrent": Case(100, 64, False, 40),
}
ALL_CASES = CASES | RESEARCHERS


@dataclasses.dataclass(frozen=True)
class Plan:
  """What the accelerator benchmark measures. A `batch` of 0 stands for each network's own."""

  cases: list[str]
  replicas: list[int]
  dtypes: list[str]
  batch: int
  sample_s: float

  def rate(self, train: Callable[[], int]) -> float:
    """Returns the windows a second of a function that trains, waits, and counts its windows."""
    train()
    began = time.perf_counter()
    windows = 0
    while not windows or time.perf_counter() - began < self.sample_s:
      windows += train()
    return round(windows / (time.perf_counter() - began), 1)


def cause(error: Exception) -> dict[str, str]:
  """A size that does not fit, or a layer that a framework cannot batch, is a result too."""
  return {"failed": str(error).strip().partition("\n")[0][:200]}

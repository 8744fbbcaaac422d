"""The tables of time and memory."""

import itertools
import statistics
from collections.abc import Callable, Iterable
from typing import Any

from experiments import records
from experiments.benchmark.training import OURS
from experiments.benchmark.workload import CASES, RESEARCHERS
from experiments.tables import markdown

_FILES = {"Zen 3": "benchmark", "Zen 5": "benchmark_avx512"}
_RESEARCHERS_IN_WORDS = {
  "Dilated": "Dilated and residual, 32 features",
  "Inception": "Inception, with kernels up to 39",
  "Separable": "Depthwise, then pointwise",
  "Image": "Two-dimensional, with strides",
  "Transposed": "Strided, then transposed",
  "Patches": "Attention on patches",
  "Recurrent": "GRU",
}


def _contenders(case: str, processor: str) -> dict[str, Any]:
  return dict(records.named(_FILES[processor])[case]["contenders"])


def _best_rate(contenders: dict[str, Any], names: Iterable[str]) -> float:
  return float(max(statistics.median(contenders[name]["per_s"]) for name in names))


def _ratio(case: str, processor: str) -> str:
  contenders = _contenders(case, processor)
  ours = _best_rate(contenders, ["gaitjax"])
  return f"{ours / _best_rate(contenders, contenders.keys() - OURS.keys()):.1f}x"


def _ratios() -> str:
  rows = ([f"AMD {name}", *(_ratio(case, name) for case in CASES)] for name in _FILES)
  return markdown.table(["Two cores of", *(f"`{case}`" for case in CASES)], rows)


def _rates() -> str:
  rows = []
  for case, processor in itertools.product(CASES, _FILES):
    contenders = _contenders(case, processor)
    forms = [["gaitjax"]]
    forms += [[name for name in contenders if peer in name] for peer in ("Keras", "PyTorch")]
    rates = (f"{_best_rate(contenders, names):,.0f}" for names in forms)
    ours = contenders["gaitjax"]
    first_s = f"{ours['first_step_s']:.0f}, {ours['cached_first_step_s']:.0f}"
    rows.append([f"`{case}`, {processor}", *rates, first_s, ours["peak_memory_mb"]])
  header = ["Windows a second", "gaitjax", "Keras", "PyTorch", "First step (s)", "Memory (MB)"]
  return markdown.table(header, rows)


def _against_pytorch(case: str) -> list[float]:
  """Returns the rates of gaitjax, of its layers in JAX alone, and of PyTorch's best form."""
  contenders = _contenders(case, "Zen 5")
  forms = (*([name] for name in OURS), contenders.keys() - OURS.keys())
  return [_best_rate(contenders, names) for names in forms]


def _researchers_ratios() -> list[float]:
  return [ours / pytorch for ours, _, pytorch in map(_against_pytorch, RESEARCHERS)]


def _researchers() -> str:
  rows = []
  for case, ratio in zip(RESEARCHERS, _researchers_ratios(), strict=True):
    rates = (f"{rate:,.0f}" for rate in _against_pytorch(case))
    rows.append([_RESEARCHERS_IN_WORDS[case], *rates, f"{ratio:.1f}x"])
  mean = statistics.geometric_mean(_researchers_ratios())
  rows.append(["The geometric mean", "", "", "", f"{mean:.1f}x"])
  header = ["Windows a second", "gaitjax", "Without a compiler", "PyTorch", "Ratio"]
  return markdown.table(header, rows)


def _researchers_in_brief() -> str:
  ratios = _researchers_ratios()
  return (
    "Seven kinds of network that are written with Flax's own layers "
    "([the list](docs/performance.md#a-network-of-your-own)) "
    f"train {min(ratios):.1f} to {max(ratios):.1f} times as fast as in PyTorch, on Zen 5.\n"
  )


def _compiled() -> str:
  entries = records.named("compiled")
  rows = []
  for case, dtype in itertools.product(CASES, ("float32", "bfloat16")):
    one, ten, hundred = (entries[f"{case}, {dtype}, {count}"] for count in (1, 10, 100))
    least_ms = max(ten["least_ms_by_bandwidth"], ten["least_ms_by_arithmetic"])
    rows.append(
      [
        f"`{case}`, {dtype}",
        "/".join(f"{entry['kernels']:,}" for entry in (one, ten, hundred)),
        "/".join(f"{entry['written_gb']:.3g}" for entry in (one, ten, hundred)),
        f"{ten['peak_memory_mb']:,}",
        f"{ten['compile_core_s']:.0f}",
        f"{least_ms:.2f}",
      ]
    )
  header = ["Compiled, not run", "Kernels", "Written (GB)", "Memory (MB)", "Compile (core-s)"]
  return markdown.table([*header, "Least time (ms)"], rows)


def _predict_wait() -> str:
  rows = (
    [name, f"{result['gaitjax_s']:.2f}", f"{result['pandas_s']:.2f}"]
    for name, result in records.named("predict_wait").items()
  )
  return markdown.table(["Whole process", "gaitjax (s)", "pandas alone (s)"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "speed ratios": _ratios,
  "speed": _rates,
  "researchers": _researchers,
  "researchers in brief": _researchers_in_brief,
  "compiled": _compiled,
  "predict wait": _predict_wait,
}

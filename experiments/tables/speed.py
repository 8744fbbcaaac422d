"""The tables of time and memory."""

import itertools
import statistics
from collections.abc import Callable, Iterable
from typing import Any

from experiments import records
from experiments.benchmark.training import OURS
from experiments.benchmark.workload import CASES
from experiments.tables import markdown

_FILES = {"Zen 3": "benchmark", "Zen 5": "benchmark_avx512"}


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
  "compiled": _compiled,
  "predict wait": _predict_wait,
}

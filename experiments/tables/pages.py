"""Writes the docs' tables and figure from experiments/results/: `python -m experiments.tables`.

A table stands between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import itertools
import re
import statistics
from collections.abc import Callable

from experiments import records
from experiments.benchmark.training import OURS
from experiments.benchmark.workload import CASES
from experiments.tables import (
  ablations,
  figure,
  freezing,
  ladders,
  main_table,
  markdown,
  other_labs,
  pooled,
  recordings,
  regression,
  robust,
  stride,
  thesis,
)

ROOT = records.FOLDER.parent.parent
PAGES = (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
# The ending of each processor's result files.
_PROCESSORS = {"Zen 3, AVX2": "", "Zen 5, AVX-512": "_avx512"}


def _speed() -> str:
  rows = []
  for case, (processor, ending) in itertools.product(CASES, _PROCESSORS.items()):
    measured = records.named(f"benchmark{ending}")[case]
    finalists = {
      name: result for name, result in measured["contenders"].items() if result.get("final")
    }
    rates = {name: statistics.median(result["per_s"]) for name, result in finalists.items()}
    ours = rates["gaitjax"]
    best = max(rates.keys() - OURS.keys(), key=rates.__getitem__)
    figures = (f"{rate:,.0f}" for rate in (ours, rates[best]))
    peer = best.removesuffix(", a process a core")
    rows.append([f"`{case}`", processor, *figures, peer, f"{ours / rates[best]:.1f}x"])
  header = ["Training, windows a second", "Processor", "gaitjax", "Fastest peer", "Which", "Ratio"]
  return markdown.table(header, rows)


def _speed_details() -> str:
  header = ["Network", "Contender", "Windows a second: median (range)", "First step (s)"]
  rows = []
  for case in CASES:
    measured = records.named("benchmark")[case]
    contenders = measured["contenders"]
    for name in sorted(contenders, key=lambda name: -statistics.median(contenders[name]["per_s"])):
      result = contenders[name]
      rate = statistics.median(result["per_s"])
      first = f"{result['first_step_s']}"
      if "cached_first_step_s" in result:
        first += f", then {result['cached_first_step_s']}"
      share = rate * 6 * CASES[case].multiply_adds / 1e9 / measured["matrix_multiply_gflops"]
      spread = f"{rate:,.0f} ({min(result['per_s']):,.0f}-{max(result['per_s']):,.0f})"
      label = f"**{name}**" if result.get("final") else name
      rows.append([case, label, spread, first, f"{result['peak_memory_mb']:,}", f"{share:.0%}"])
  return markdown.table([*header, "Peak memory (MB)", "Share of matrix rate"], rows)


def _kernels() -> str:
  rows = (
    [
      f"`{case}`",
      name,
      f"`{result['before']}`",
      "{ratio:.2f}x ({low:.2f}-{high:.2f})".format(**result),
    ]
    for name, ending in _PROCESSORS.items()
    for case, result in records.named(f"kernels{ending}").items()
  )
  header = ["Network", "Processor", "Against", "Speed: median of the turns (quartiles)"]
  return markdown.table(header, rows)


def _predict_wait() -> str:
  rows = (
    [
      name,
      f"{result['gaitjax_s']:.2f}",
      f"{result['pandas_s']:.2f}",
      f"{result['gaitjax_s'] / result['pandas_s']:.1f}x",
    ]
    for name, result in records.named("predict_wait").items()
  )
  return markdown.table(["Whole process", "gaitjax (s)", "pandas alone (s)", "Ratio"], rows)


def _plain(name: str, first: str, columns: dict[str, str]) -> str:
  rows = (
    [key, *(f"{entry[column]:,}" for column in columns)]
    for key, entry in records.named(name).items()
  )
  return markdown.table([first, *columns.values()], rows)


def _warm_walk() -> str:
  rows = (
    [f"`{name}`", f"{result['in_memory_ms']:.1f}", f"{result['from_file_ms']:.1f}"]
    for name, result in records.named("warm_walk").items()
  )
  first = "One 2-minute walk, ten folds' models loaded"
  return markdown.table([first, "In memory (ms)", "From its file, with all checks (ms)"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "ladders": ladders.table,
  **main_table.TABLES,
  **ablations.TABLES,
  **thesis.TABLES,
  **stride.TABLES,
  **regression.TABLES,
  **robust.TABLES,
  **other_labs.TABLES,
  **freezing.TABLES,
  **pooled.TABLES,
  "speed": _speed,
  "kernels": _kernels,
  "speed details": _speed_details,
  **recordings.TABLES,
  "predict wait": _predict_wait,
  "warm walk": _warm_walk,
  "growth": lambda: _plain(
    "growth",
    "Synthetic cohort",
    {"walks": "Walks", "epoch_s": "Epoch (s)", "peak_memory_mb": "Peak memory (MB)"},
  ),
  "week long": lambda: _plain(
    "week_long",
    "Hours",
    {"file_mb": "File (MB)", "seconds": "Time (s)", "peak_memory_mb": "Peak memory (MB)"},
  ),
}


def refreshed(page: str) -> str:
  def filled(match: re.Match[str]) -> str:
    opening, name, closing = match.groups()
    return opening + TABLES[name]() + closing

  return re.sub(r"(<!-- table: (.+?) -->\n).*?(<!-- end -->)", filled, page, flags=re.DOTALL)


def main() -> None:
  for path in PAGES:
    path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
  figure.draw()
  other_labs.draw()
  pooled.draw()
  recordings.draw()

"""Writes the docs' tables and figure from experiments/results/: `python -m experiments.tables`.

A table stands between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import re
import statistics
from collections.abc import Callable
from typing import Any

from experiments import figure, main_table, markdown, records, sweep_tables
from experiments.benchmark import WALK
from experiments.workload import CASES
from gaitjax.report import wording

ROOT = records.FOLDER.parent.parent
PAGES = (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))


def _spec(flags: str) -> str:
  return f"`{flags.split()[0].removeprefix('--config=')}`"


def _freezing_runs(data: str, protocol: str) -> dict[str, Any]:
  runs = records.named("freezing").items()
  return {
    _spec(k): run for k, run in runs if run["data"].startswith(data) and run["protocol"] == protocol
  }


def _freezing(data: str) -> str:
  header = [
    "Config",
    "AUC, patient left out",
    "Balanced accuracy",
    "Accuracy",
    "AUC by window (leaky)",
    "Accuracy by window (leaky)",
  ]
  leaky = _freezing_runs(data, "window")
  rows = (
    [spec, wording.with_interval(run["window"], "auc")]
    + [wording.number(run["window"][name]) for name in ("balanced_accuracy", "accuracy")]
    + [wording.number(leaky[spec]["window"][name]) for name in ("auc", "accuracy")]
    for spec, run in _freezing_runs(data, "loso").items()
  )
  by_patient = {spec: run["patient_auc"] for spec, run in _freezing_runs(data, "loso").items()}
  patients = ["AUC of the patient left out", *next(iter(by_patient.values()))]
  own = ([spec, *map(wording.number, aucs.values())] for spec, aucs in by_patient.items())
  return f"{markdown.table(header, rows)}\n{markdown.table(patients, own)}"


def _medians(case: str) -> dict[str, float]:
  contenders = records.named("benchmark")[case]["contenders"]
  return {name: statistics.median(result["per_s"]) for name, result in contenders.items()}


def _speed() -> str:
  rows = []
  for case in (*CASES, WALK):
    peers = _medians(case)
    ours, best = peers.pop("gaitjax"), max(peers, key=peers.__getitem__)
    figures = [
      f"{1000 / rate:.2f} ms" if case == WALK else f"{rate:,.0f} windows/s"
      for rate in (ours, peers[best])
    ]
    name = "One two-minute walk scored by LPGNet" if case == WALK else f"Training `{case}`"
    rows.append([name, *figures, best, f"{ours / peers[best]:.2f}x"])
  return markdown.table(["", "gaitjax", "Fastest peer", "Which", "Ratio"], rows)


def _speed_details() -> str:
  header = [
    "Case",
    "Contender",
    "A second: median (range)",
    "First step (s)",
    "Ten-fold epoch (min)",
    "Peak memory (MB)",
    "Share of matrix rate",
  ]
  rows = []
  for case, measured in records.named("benchmark").items():
    for name, result in measured["contenders"].items():
      rate, first = statistics.median(result["per_s"]), f"{result['first_step_s']}"
      if "cached_first_step_s" in result:
        first += f", then {result['cached_first_step_s']}"
      epoch = share = ""
      if case != WALK:
        epoch = f"{CASES[case].epoch_windows / rate / 60:.1f}"
        share = (
          f"{rate * 6 * CASES[case].multiply_adds / 1e9 / measured['matrix_multiply_gflops']:.0%}"
        )
      spread = f"{rate:,.0f} ({min(result['per_s']):,.0f}-{max(result['per_s']):,.0f})"
      rows.append([case, name, spread, first, epoch, f"{result['peak_memory_mb']:,}", share])
  return markdown.table(header, rows)


def _plain(name: str, first: str, columns: dict[str, str]) -> str:
  rows = ([key, *(f"{entry[c]:,}" for c in columns)] for key, entry in records.named(name).items())
  return markdown.table([first, *columns.values()], rows)


TABLES: dict[str, Callable[[], str]] = {
  "main": main_table.main_table,
  "stage": main_table.stage_table,
  **sweep_tables.TABLES,
  "lumbar": lambda: _freezing("fog-lumbar"),
  "daphnet": lambda: _freezing("daphnet"),
  "speed": _speed,
  "speed details": _speed_details,
  "growth": lambda: _plain(
    "growth",
    "Synthetic cohort",
    {"walks": "Walks", "epoch_s": "Epoch (s)", "peak_memory_mb": "Peak memory (MB)"},
  ),
  "day long": lambda: _plain(
    "day_long",
    "Model",
    {"file_mb": "File (MB)", "seconds": "Time (s)", "peak_memory_mb": "Peak memory (MB)"},
  ),
}


def refreshed(page: str) -> str:
  return re.sub(
    r"(<!-- table: (.+?) -->\n).*?(<!-- end -->)",
    lambda m: m[1] + TABLES[m[2]]() + m[3],
    page,
    flags=re.DOTALL,
  )


if __name__ == "__main__":
  for path in PAGES:
    path.write_text(refreshed(path.read_text(encoding="utf-8")), encoding="utf-8")
  figure.draw()

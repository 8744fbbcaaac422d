"""Writes the docs' tables and figure from experiments/results/: `python -m experiments.tables`.

A table stands between `<!-- table: NAME -->` and `<!-- end -->`.
"""

import re
from collections.abc import Callable

from experiments import records
from experiments.tables import (
  ablations,
  comparators,
  coverage,
  figure,
  freezing,
  ladders,
  main_table,
  other_labs,
  pooled,
  recordings,
  reference,
  regression,
  robust,
  sentences,
  settings,
  speed,
  stride,
  thesis,
)

ROOT = records.FOLDER.parent.parent
PAGES = (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))
TABLES: dict[str, Callable[[], str]] = {
  "ladders": ladders.table,
  "reference": reference.table,
  "settings": settings.table,
  **main_table.TABLES,
  **ablations.TABLES,
  **comparators.TABLES,
  **thesis.TABLES,
  **stride.TABLES,
  **regression.TABLES,
  **robust.TABLES,
  **other_labs.TABLES,
  **freezing.TABLES,
  **pooled.TABLES,
  **recordings.TABLES,
  **speed.TABLES,
  **coverage.TABLES,
  **sentences.TABLES,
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

"""Markdown for the docs' tables."""

from collections.abc import Iterable, Sequence
from typing import Any


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
  return "".join(
    f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows)
  )


def difference(run: dict[str, Any], score: str) -> str:
  """Returns a run's paired difference from its baseline, with the interval."""
  gap = f"{run['difference'][score]:+.3f}"
  interval = run["difference"]["ci"][score]
  return "{} ({:+.3f} to {:+.3f})".format(gap, *interval) if interval else gap

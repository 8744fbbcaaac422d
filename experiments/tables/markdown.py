"""Markdown for the docs' tables."""

from collections.abc import Iterable, Sequence
from typing import Any


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
  return "".join(
    f"| {' | '.join(map(str, row))} |\n" for row in (header, ["---"] * len(header), *rows)
  )


def difference(differences: dict[str, Any], score: str) -> str:
  """Returns a score's paired difference, with its sign and its interval."""
  gap = f"{differences[score]:+.3f}"
  interval = differences["ci"][score]
  return "{} ({:+.3f} to {:+.3f})".format(gap, *interval) if interval else gap


def changes(run: dict[str, Any]) -> str:
  """Returns the settings in which a recorded run differs from its config, but for its data."""
  settings = [item for item in run["changes"].items() if item[0] != "data.path"]
  return ", ".join(f"`{key}={value}`" for key, value in settings)

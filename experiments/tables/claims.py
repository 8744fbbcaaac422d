"""What the papers print: their headline figures, and the tables around those."""

import dataclasses
import tomllib
from pathlib import Path
from typing import Any

from experiments import records
from gaitjax import load_config
from gaitjax.runs import published

PRINTED = tomllib.loads(Path(__file__).with_name("published.toml").read_text(encoding="utf-8"))


@dataclasses.dataclass(frozen=True)
class Claim:
  level: str
  measure: str
  score: float
  auc: float | None

  def scored_by(self, run: dict[str, Any]) -> float:
    """Returns a recorded run's figure for what the paper counted."""
    return float(run[self.level][self.measure])


def of(spec: str, author: str = "", task: str = "") -> Claim:
  """Returns an author's claim for a config; by default the first, which is its own paper's."""
  config = load_config(spec, {"task": task} if task else {})
  stated = next(claim for claim in published.claims(config) if claim["citation"].startswith(author))
  measure = next(name for name in records.ACCURACIES if name in stated)
  return Claim(stated["level"], measure, stated[measure], stated.get("auc"))

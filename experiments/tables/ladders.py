"""From each paper's claim to a new person, one change at a time."""

import dataclasses
import tomllib
from pathlib import Path
from typing import Any

from experiments import predictions
from experiments.tables import claims, markdown
from gaitjax.report import wording

_LADDERS = tomllib.loads(Path(__file__).with_suffix(".toml").read_text(encoding="utf-8"))
_IGNORED_FLAGS = ("--config.data.path=", "--config.data.repair=", "--config.protocol.only_folds=")


@dataclasses.dataclass(frozen=True)
class Rung:
  label: str
  score: float
  interval: tuple[float, ...]
  worded: str
  folds: int
  leaky: bool


@dataclasses.dataclass(frozen=True)
class Ladder:
  title: str
  claimed: float
  rungs: list[Rung]


def _entry(file: str, name: str) -> dict[str, Any]:
  (only,) = (
    entry
    for key, entry in predictions.named(file).items()
    if {word for word in key.split() if not word.startswith(_IGNORED_FLAGS)} == set(name.split())
  )
  return only


def read() -> list[Ladder]:
  ladders = []
  for stated in _LADDERS.values():
    claim = claims.of(stated["config"])
    rungs = []
    for label, file, name in stated["rungs"]:
      run = _entry(file, name)
      scores = run[claim.level]
      figures = scores[claim.measure], tuple(scores["ci"][claim.measure] or ())
      worded = wording.with_interval(scores, claim.measure)
      rungs.append(Rung(label, *figures, worded, run["folds"], bool(run["leaks"])))
    ladders.append(Ladder(stated["title"], claim.score, rungs))
  return ladders


def table() -> str:
  rows = []
  for ladder in read():
    rows.append([f"**{ladder.title}**", f"**{wording.number(ladder.claimed)}**", ""])
    for rung in ladder.rungs:
      label = rung.label + " (leaky)" * rung.leaky
      rows.append([label, rung.worded, str(rung.folds)])
  return markdown.table(["Claim, then each rung", "Score", "Folds"], rows)

"""A score against the number of people who were trained on."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from gaitjax.data.io import files
from gaitjax.report import comparison
from gaitjax.stored.finished_run import FinishedRun


class CurvePoint(NamedTuple):
  """`people` is how many a fold has trained on, on average. `metrics` are the first seed's."""

  label: str
  people: float
  score_name: str
  score: float | None
  interval: Sequence[float] | None
  metrics: dict[str, Any]


def trained_people(run: FinishedRun) -> float:
  """Returns how many people a fold has trained on, on average."""
  assert run.facts is not None
  trained = files.read_csv(run.folder / "splits.csv").query("role == 'train'")
  people = trained.walk.map(run.facts.set_index("walk").group).groupby(trained.fold).nunique()
  return float(people.mean())


def point(label: str, seeds: Sequence[FinishedRun]) -> CurvePoint:
  first = seeds[0]
  name = first.scoring.validation_scores[0]
  scores = comparison.over_seeds(seeds)
  people = trained_people(first)
  return CurvePoint(label, people, name, scores[name], scores["ci"][name], first.metrics)

"""How many labelled patients a new lab needs: `python -m experiments.checks.adaptation RUN COHORT`.

`RUN` is a run of `fog_pooled` that has not seen the cohort. Each patient is tested in turn, on a
model that was trained on some of the others: from the weights of `RUN`, and from scratch.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from experiments import records
from experiments.checks import folds
from gaitjax import load_config
from gaitjax.evaluation import spans
from gaitjax.methods.base import Model
from gaitjax.prediction.scorer import Scorer
from gaitjax.runs.prepared import Prepared, announced, read_and_audit
from gaitjax.tasks import scoring
from gaitjax.training import devices

_PATIENTS = (1, 2, 4, 6)
# One member and a short schedule, which is ample for a few patients.
_SETTINGS = {"episodes.members": 1, "train.epochs": 1.5}


def _scores(prepared: Prepared, models: list[Model]) -> dict[str, Any]:
  held = [np.flatnonzero(prepared.people == person) for person in np.unique(prepared.people)]
  tested = folds.predict(prepared.method, prepared.examples, models, held)
  rule = spans.rule_of(prepared.method.config)
  table = prepared.cohort.table
  _, summary = scoring.score(table, prepared.labels, prepared.protocol, tested, rule=rule)
  return dict(summary["episodes"])


def _trained(prepared: Prepared, count: int) -> list[Model]:
  """Each tested patient's helpers are drawn once, so a larger set holds the smaller ones."""
  people = np.unique(prepared.people)
  jobs = []
  for fold, person in enumerate(people):
    others = np.random.default_rng([0, fold]).permutation(people[people != person])
    train = np.isin(prepared.people, others[:count])
    jobs.append(prepared.job(prepared.method.config, fold, train, np.zeros_like(train)))
  return [
    fitted.model for fitted in prepared.method.fit(prepared.examples, prepared.of_examples, jobs)
  ]


@devices.stated_precision()
def measure(run: str, path: str) -> None:
  for way, start in (("adapted", run), ("from scratch", "")):
    settings = _SETTINGS | {"data.path": path, "train.init_from": start}
    config = load_config("fog_pooled", settings)
    prepared, _ = announced(config, read_and_audit(config))
    for count in (0, *_PATIENTS) if start else _PATIENTS:
      if count:
        models = _trained(prepared, count)
      else:
        first = Scorer.load(Path(run)).saved.models[0]
        first_member = {name: array[:1] for name, array in first.items()}
        models = [first_member] * len(np.unique(prepared.people))
      entry = {"way": way, "patients": count, "episodes": _scores(prepared, models)}
      records.keep("adaptation", f"{way}, {count}", entry)


if __name__ == "__main__":
  devices.configure()
  measure(*sys.argv[1:])

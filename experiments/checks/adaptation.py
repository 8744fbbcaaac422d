"""How many labelled patients a new lab needs: `python -m experiments.checks.adaptation RUN COHORT`.

`RUN` is a run of `fog_pooled` that has not seen the cohort. Each patient is tested in turn, on a
model that was trained on some of the others: from the weights of `RUN`, and from scratch.
"""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from experiments import records
from gaitjax import load_config
from gaitjax.evaluation import scoring
from gaitjax.inference.scorer import Scorer
from gaitjax.methods.base import Model
from gaitjax.runs.prepared import Prepared, read_and_audit
from gaitjax.tasks import spans
from gaitjax.training import devices

_PATIENTS = (1, 2, 4, 6)
# One member and a short schedule, which is ample for a few patients.
_SETTINGS = {"episodes.members": 1, "train.epochs": 1.5}


def _scores(ready: Prepared, models: list[Model]) -> dict[str, Any]:
  held = [np.flatnonzero(ready.people == person) for person in np.unique(ready.people)]
  scores = ready.method.predict(ready.examples, models, held)
  tested = [
    scoring.Tested(fold, 0, at, ready.examples.walk[at], **vars(own))
    for fold, (at, own) in enumerate(zip(held, scores, strict=True))
  ]
  rule = spans.rule_of(ready.method.config)
  summary = scoring.score(ready.cohort.table, ready.labels, ready.protocol, tested, rule=rule)[1]
  return dict(summary["episodes"])


def _trained(ready: Prepared, count: int) -> list[Model]:
  """Each tested patient's helpers are drawn once, so a larger set holds the smaller ones."""
  people, jobs = np.unique(ready.people), []
  for fold, person in enumerate(people):
    others = np.random.default_rng([0, fold]).permutation(people[people != person])
    train = np.isin(ready.people, others[:count])
    jobs.append(ready.job(ready.method.config, fold, train, np.zeros_like(train)))
  return [own.model for own in ready.method.fit(ready.examples, ready.of_examples, jobs)]


@devices.stated_precision()
def measure(run: str, path: str) -> None:
  for way, start in (("adapted", run), ("from scratch", "")):
    settings = _SETTINGS | {"data.path": path, "train.init_from": start}
    ready = read_and_audit(load_config("fog_pooled", settings))[0]
    for count in (0, *_PATIENTS) if start else _PATIENTS:
      if count:
        models = _trained(ready, count)
      else:
        first = Scorer.load(Path(run)).saved.models[0]
        models = [{name: own[:1] for name, own in first.items()}] * len(np.unique(ready.people))
      entry = {"way": way, "patients": count, "episodes": _scores(ready, models)}
      records.keep("adaptation", f"{way}, {count}", entry)


if __name__ == "__main__":
  devices.configure()
  measure(*sys.argv[1:])

"""Scores designs on validation people, and adds them to experiments/results/NAME_designs.csv.

Run `python -m experiments.checks.designs NAME SPEC [DESIGN...]`, where a design is settings such as
"train.epochs=2 window.align=strike". Under each seed, the first fold's test people are set aside
and never scored. The others are split into inner folds.
"""

import argparse
import csv
from typing import Any

import numpy as np

from experiments import records
from gaitjax import load_config
from gaitjax.evaluation import protocols, scoring
from gaitjax.methods.inner import inner_folds
from gaitjax.runs import plan
from gaitjax.runs.prepared import read_and_audit
from gaitjax.tasks import spans
from gaitjax.training import devices

_OF_EPISODES = ("auc", "sample_f1", "person_icc", "calm_share")


@devices.stated_precision()
def validation_scores(spec: str, settings: dict[str, Any], folds: int) -> dict[str, Any]:
  """Returns the scores as `metrics.json` has them."""
  config = load_config(spec, settings)
  ready = read_and_audit(config)[0]
  cohort, examples, labels = ready.cohort, ready.examples, ready.of_examples
  first, *_ = protocols.make_folds(
    cohort.table, ready.labels.of_walks, cohort.durations_s, ready.protocol, config.seed
  )
  train, validation, _ = plan.masks_of(ready, config, first)
  chosen, outer = train | validation, ready.job(config, 0, train, validation)
  held = [np.flatnonzero(chosen)[own] for _, own in inner_folds(outer, labels, folds)]
  masks = (np.isin(np.arange(len(chosen)), own) for own in held)
  # A method that trains on its validation people too must not be given them.
  unused = np.zeros_like(chosen)
  jobs = [ready.job(config, at, chosen & ~mask, unused) for at, mask in enumerate(masks)]
  models = [fitted.model for fitted in ready.method.fit(examples, labels, jobs)]
  scores = ready.method.predict(examples, models, held)
  tested = [
    scoring.Tested(fold, 0, at, examples.walk[at], **vars(own))
    for fold, (at, own) in enumerate(zip(held, scores, strict=True))
  ]
  rule = spans.rule_of(config)
  return scoring.score(cohort.table, ready.labels, ready.protocol, tested, rule=rule)[1]


def _figures(scores: dict[str, Any]) -> dict[str, float]:
  if scores["subject"]:
    return {name: scores["subject"][name] for name in ("auc", "balanced_accuracy")}
  labs = scores.get("by_lab", {"": scores})
  each = (
    (f"{lab} {name}", own["episodes"][name]) for lab, own in labs.items() for name in _OF_EPISODES
  )
  return {name: value for name, value in each if value is not None}


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("name")
  parser.add_argument("spec")
  parser.add_argument("designs", nargs="*", default=[""])
  parser.add_argument("--paths", default="", help="the setting data.paths")
  parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
  parser.add_argument("--folds", type=int, default=5)
  arguments = parser.parse_args()
  devices.configure()
  path = records.FOLDER / f"{arguments.name}_designs.csv"
  for design in arguments.designs:
    settings = dict(own.split("=", 1) for own in design.split()) | {"data.paths": arguments.paths}
    each = [
      _figures(validation_scores(arguments.spec, settings | {"seed": seed}, arguments.folds))
      for seed in arguments.seeds
    ]
    row: dict[str, Any] = {"design": f"{arguments.spec} {design}".strip()}
    row |= {"scored_on": "validation people", "seeds": " ".join(map(str, arguments.seeds))}
    row |= {name: round(float(np.mean([own[name] for own in each])), 4) for name in each[0]}
    with path.open("a", newline="") as file:
      writer = csv.DictWriter(file, row, lineterminator="\n")
      if not file.tell():
        writer.writeheader()
      writer.writerow(row)
    print(row, flush=True)


if __name__ == "__main__":
  main()

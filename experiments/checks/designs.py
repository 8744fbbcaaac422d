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
from experiments.checks import folds
from gaitjax import load_config
from gaitjax.evaluation import spans
from gaitjax.runs.prepared import announced, read_and_audit
from gaitjax.tasks import scoring
from gaitjax.training import devices

_OF_EPISODES = ("auc", "sample_f1", "person_icc", "calm_share")


@devices.stated_precision()
def validation_scores(spec: str, settings: dict[str, Any], fold_count: int) -> dict[str, Any]:
  """Returns the scores as `metrics.json` has them."""
  config = load_config(spec, settings)
  prepared, _ = announced(config, read_and_audit(config))
  cohort = prepared.cohort
  examples = prepared.examples
  labels = prepared.of_examples
  chosen, held = folds.without_test_people(prepared, config, fold_count)
  masks = (np.isin(np.arange(len(chosen)), indices) for indices in held)
  # A method that trains on its validation people too must not be given them.
  unused = np.zeros_like(chosen)
  jobs = [prepared.job(config, at, chosen & ~mask, unused) for at, mask in enumerate(masks)]
  models = [fitted.model for fitted in prepared.method.fit(examples, labels, jobs)]
  tested = folds.predict(prepared.method, examples, models, held)
  rule = spans.rule_of(config)
  return scoring.score(cohort.table, prepared.labels, prepared.protocol, tested, rule=rule)[1]


def _figures(scores: dict[str, Any]) -> dict[str, float]:
  if scores["subject"]:
    return {name: scores["subject"][name] for name in ("auc", "balanced_accuracy")}
  labs = scores.get("by_lab", {"": scores})
  return {
    f"{lab} {name}": of_lab["episodes"][name]
    for lab, of_lab in labs.items()
    for name in _OF_EPISODES
    if of_lab["episodes"][name] is not None
  }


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
    settings = dict(setting.split("=", 1) for setting in design.split()) | {
      "data.paths": arguments.paths
    }
    by_seed = [
      _figures(validation_scores(arguments.spec, settings | {"seed": seed}, arguments.folds))
      for seed in arguments.seeds
    ]
    row: dict[str, Any] = {"design": f"{arguments.spec} {design}".strip()}
    row |= {"scored_on": "validation people", "seeds": " ".join(map(str, arguments.seeds))}
    row |= {
      name: round(float(np.mean([figures[name] for figures in by_seed])), 4) for name in by_seed[0]
    }
    with path.open("a", newline="") as file:
      writer = csv.DictWriter(file, row, lineterminator="\n")
      if not file.tell():
        writer.writeheader()
      writer.writerow(row)
    print(row, flush=True)


if __name__ == "__main__":
  main()

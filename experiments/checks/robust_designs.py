"""Scores a design on validation people, and adds it to experiments/results/robust_designs.csv.

Run `python -m experiments.checks.robust_designs SPEC [KEY=VALUE...]`. Under each seed, the first
fold's test people are set aside and never scored. The others are split five ways.
"""

import argparse
import csv

import numpy as np

from experiments import records
from gaitjax import load_config
from gaitjax.evaluation import protocols, scoring
from gaitjax.methods.inner import inner_folds
from gaitjax.runs import plan
from gaitjax.runs.prepared import read_and_audit
from gaitjax.training import devices


@devices.stated_precision()
def validation_scores(spec: str, settings: dict[str, str], seed: int) -> list[float]:
  config = load_config(spec, {"task": "diagnosis", **settings, "seed": seed})
  ready = read_and_audit(config)[0]
  cohort, examples, labels = ready.cohort, ready.examples, ready.of_examples
  folds = protocols.make_folds(
    cohort.table, ready.labels.of_walks, cohort.durations_s, ready.protocol, seed
  )
  train, validation, _ = plan.masks_of(ready, config, folds[0])
  outer = ready.job(config, 0, train, validation)
  chosen = outer.train | outer.validation
  held = [np.flatnonzero(chosen)[own] for _, own in inner_folds(outer, labels)]
  masks = (np.isin(np.arange(len(chosen)), own) for own in held)
  jobs = [ready.job(config, at, chosen & ~mask, mask) for at, mask in enumerate(masks)]
  models = [fitted.model for fitted in ready.method.fit(examples, labels, jobs)]
  scores = ready.method.predict(examples, models, held)
  tested = [
    scoring.Tested(fold, 0, at, examples.walk[at], **vars(own))
    for fold, (at, own) in enumerate(zip(held, scores, strict=True))
  ]
  subjects = scoring.score(cohort.table, ready.labels, ready.protocol, tested)[1]["subject"]
  return [subjects["auc"], subjects["balanced_accuracy"]]


def main() -> None:
  parser = argparse.ArgumentParser(description=__doc__)
  parser.add_argument("spec")
  parser.add_argument("settings", nargs="*", metavar="KEY=VALUE")
  parser.add_argument("--seeds", type=int, nargs="+", default=[1, 2])
  arguments = parser.parse_args()
  devices.configure()
  settings = dict(own.split("=", 1) for own in arguments.settings)
  each = [validation_scores(arguments.spec, settings, seed) for seed in arguments.seeds]
  design = " ".join([arguments.spec, *arguments.settings])
  row = [design, "validation people", " ".join(map(str, arguments.seeds))]
  row += np.mean(each, axis=0).round(4).tolist()
  with (records.FOLDER / "robust_designs.csv").open("a", newline="") as file:
    csv.writer(file, lineterminator="\n").writerow(row)
  print(*row)


if __name__ == "__main__":
  main()

"""Trains a network on the diagnosis, and goes on to the stage: `python fine_tuning.py [COHORT]`.

Without an argument, the cohort is synthetic. The second run takes the first one's folds, so no
network is tested on a person whom it met in either.
"""

import sys

import gaitjax


def main(cohort: str = "") -> None:
  spec = "lpgnet:robust" if cohort else "lpgnet:robust,demo"
  gaitjax.run(gaitjax.load_config(spec, {"data.path": cohort}), "runs/diagnosis")
  settings = {
    "data.path": cohort,
    "task": "hoehn_yahr",
    "train.init_from": "runs/diagnosis",
    "train.epochs": 2,
    "train.learning_rate": 1e-3,
  }
  scores = gaitjax.run(gaitjax.load_config(spec, settings), "runs/stage")["subject"]
  assert scores
  print(f"Stage{'' if cohort else ' (SYNTHETIC)'}, by subject: accuracy {scores['accuracy']:.3f}")


if __name__ == "__main__":
  main(*sys.argv[1:])

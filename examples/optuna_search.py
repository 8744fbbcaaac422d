"""Searches a network's settings with Optuna: `python optuna_search.py [COHORT]`.

Optuna gets validation scores alone. With one test set, nobody in it has had a say in the search.
With ten folds they would have, since one fold's test people are another's validation people.

It needs `pip install optuna`. Without an argument, the cohort is synthetic.
"""

import sys
from pathlib import Path

import optuna

import gaitjax

TRIALS = 8


def main(cohort: str = "") -> None:
  spec = "lpgnet:robust" if cohort else "lpgnet:robust,demo"
  split = {"data.path": cohort, "protocol.name": "holdout", "protocol.validation_share": 0.25}

  def train(settings: dict[str, float], number: int) -> gaitjax.Metrics:
    return gaitjax.run(
      gaitjax.load_config(spec, split | settings), Path("runs/optuna", str(number))
    )

  def objective(trial: optuna.Trial) -> float:
    trial.suggest_float("train.learning_rate", 3e-4, 3e-2, log=True)
    trial.suggest_float("train.sensor_gain", 0.0, 0.3)
    (fold,) = train(trial.params, trial.number)["folds"]
    return float(fold["validation_auc"])

  study = optuna.create_study(direction="maximize", sampler=optuna.samplers.TPESampler(seed=0))
  study.optimize(objective, n_trials=TRIALS)
  # That run is finished, so this only reads its scores.
  scores = train(study.best_params, study.best_trial.number)["subject"]
  assert scores
  print(f"{study.best_params}: test AUC{'' if cohort else ' (SYNTHETIC)'} {scores['auc']:.3f}")


if __name__ == "__main__":
  main(*sys.argv[1:])

"""`lpgnet:released` on its authors' folds: `python -m experiments.checks.lpgnet_folds ZIP`.

Their program draws one set of folds over the subjects' IDs, so aliases may be parted, and fits the
linear predictors on all controls before it splits. Both leak, and no config does either.
"""

import statistics
import sys

import numpy as np
from sklearn.metrics import roc_curve
from sklearn.model_selection import StratifiedKFold

from experiments import records
from experiments.checks import folds
from gaitjax import load_config
from gaitjax.inputs.base import TrainingSet
from gaitjax.inputs.residual import Residual
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods.networks.lpgnet import TwoStage
from gaitjax.runs.prepared import announced, read_and_audit
from gaitjax.tasks import scoring
from gaitjax.training import devices


class _ResidualOfAllControls(Residual):
  def fit(self, training: TrainingSet) -> InputFilter:
    return super().fit(training._replace(is_training=np.ones_like(training.is_training)))


def authors_folds(subjects: np.ndarray, labels: np.ndarray) -> list[np.ndarray]:
  """Returns each fold's test subjects."""
  names, first = np.unique(subjects, return_index=True)
  splitter = StratifiedKFold(10, shuffle=True, random_state=0)
  return [names[test] for _, test in splitter.split(names, labels[first])]


def best_accuracy(is_patient: np.ndarray, probability: np.ndarray) -> float:
  """Returns the accuracy at the threshold that suits these very walks best."""
  false_rate, true_rate, _ = roc_curve(is_patient, probability)
  share = is_patient.mean()
  return float((share * true_rate + (1 - share) * (1 - false_rate)).max())


def main(path: str) -> None:
  devices.configure()
  config = load_config("lpgnet:released", {"data.path": path})
  prepared, _ = announced(config, read_and_audit(config))
  method = TwoStage(config, prepared.labels.targets)
  method.input = _ResidualOfAllControls(config)
  table = prepared.cohort.table
  examples = prepared.examples
  subjects = table.subject.to_numpy(str)
  test_subjects = authors_folds(subjects, prepared.labels.of_walks)
  tests = [np.isin(subjects[examples.walk], names) for names in test_subjects]
  jobs = [prepared.job(config, fold, ~test, test) for fold, test in enumerate(tests)]
  models = [fitted.model for fitted in method.fit(examples, prepared.of_examples, jobs)]
  wanted = [np.flatnonzero(test) for test in tests]
  tested = folds.predict(method, examples, models, wanted)
  rows, scores = scoring.score(table, prepared.labels, prepared.protocol, tested)
  walk = records.brief(scores["walk"])
  for name in ("accuracy", "auc"):
    walk[f"fold_mean_{name}"] = statistics.mean(fold["walk"][name] for fold in scores["folds"])
  walk["fold_mean_best_accuracy"] = statistics.mean(
    best_accuracy((fold_rows.label == "parkinson").to_numpy(), fold_rows.p_parkinson.to_numpy())
    for _, fold_rows in rows.groupby("fold")
  )
  leaks = [*prepared.protocol.leaks, "aliases are parted", "the predictors see the test controls"]
  entry = {"walk": walk, "leaks": leaks, "folds": len(tests), "seeds": [config.seed]}
  records.keep("lpgnet_folds", "the authors' folds", entry)


if __name__ == "__main__":
  main(*sys.argv[1:])

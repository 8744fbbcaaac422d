import json

import numpy as np
import pandas as pd
import pytest
from sklearn import metrics as reference

from gaitjax.evaluation import intervals, metrics, votes
from gaitjax.tasks import out_of_fold


def _outcomes(classes, seed, rows=200):
  rng = np.random.default_rng(seed)
  label = rng.integers(classes, size=rows)
  odds = rng.integers(1, 6, (rows, classes)) + 2 * np.eye(classes)[label]  # Many ties.
  return metrics.LabelsAndPredictions(
    np.arange(rows) % 20, label, odds.argmax(1), odds / odds.sum(1)[:, None]
  )


def _by_sklearn(outcomes, weights=None):
  y = outcomes.label
  called = outcomes.predicted
  p = outcomes.probabilities
  w = {"sample_weight": weights}
  two = p.shape[1] == 2
  average = {"average": "binary" if two else "macro", **w}
  rest = [(y != c, called != c) for c in ([1] if two else range(p.shape[1]))]
  return {
    "accuracy": reference.accuracy_score(y, called, **w),
    "balanced_accuracy": reference.balanced_accuracy_score(y, called, **w),
    "auc": reference.roc_auc_score(y, p[:, 1] if two else p, multi_class="ovr", **w),
    "sensitivity": reference.recall_score(y, called, **average),
    "specificity": np.mean([reference.recall_score(*pair, **w) for pair in rest]),
    "precision": reference.precision_score(y, called, **average),
    "npv": np.mean([reference.precision_score(*pair, **w) for pair in rest]),
    "f1": reference.f1_score(y, called, **average),
    "mcc": reference.matthews_corrcoef(y, called, **w),
    "brier": reference.brier_score_loss(y, p[:, 1] if two else p, **w),
    "kappa": reference.cohen_kappa_score(y, called, weights="quadratic", **w),
  }


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("classes", [2, 4, 5])
def test_scores_with_and_without_a_person_equal_scikit_learns(classes, seed):
  outcomes = _outcomes(classes, seed)
  counts = intervals.counts(20)[:3]
  plain = metrics.weighted_scores(outcomes, counts, ordered=True).plain
  for row, count in enumerate(counts):
    ours = {name: values[row] for name, values in plain.items()}
    assert ours == pytest.approx(_by_sklearn(outcomes, count[outcomes.person]))


def test_each_class_and_the_confusion_matrix_equal_scikit_learns():
  o = _outcomes(4, 0)
  summary = metrics.summarise(o, tuple("abcd"), 1.0, ordered=True)
  assert summary["confusion"] == reference.confusion_matrix(o.label, o.predicted).tolist()
  assert summary["weighted"]["f1"] == pytest.approx(
    reference.f1_score(o.label, o.predicted, average="weighted")
  )
  for index, of_class in enumerate(summary["per_class"].values()):
    p = o.probabilities[:, index]
    alone = metrics.LabelsAndPredictions(
      o.person, (o.label == index) * 1, (o.predicted == index) * 1, np.c_[1 - p, p]
    )
    expected = {name: value for name, value in _by_sklearn(alone).items() if name in of_class}
    assert {name: of_class[name] for name in expected} == pytest.approx(expected)
    assert np.trapezoid(of_class["roc"]["tpr"], of_class["roc"]["fpr"]) == pytest.approx(
      of_class["auc"], abs=1e-3
    )


def test_more_windows_of_the_same_people_do_not_narrow_an_interval():
  few = _outcomes(2, 0)
  many = few.where(np.tile(np.arange(200), 30))
  one, other = (metrics.summarise(o, ("a", "b"), 1.0, ordered=False) for o in (few, many))
  assert other["ci"]["accuracy"] == pytest.approx(one["ci"]["accuracy"])
  assert one["ci"]["auc"][0] < one["auc"] < one["ci"]["auc"][1]


def test_an_undefined_score_is_none_and_never_nan():
  outcomes = _outcomes(2, 0)
  summary = metrics.summarise(outcomes.where(outcomes.label == 0), ("a", "b"), 1.0, ordered=True)
  assert summary["auc"] is None
  assert summary["ci"]["auc"] is None
  assert summary["sensitivity"] is None
  assert "NaN" not in json.dumps(summary)


def test_the_majority_wins_and_a_tie_goes_to_the_higher_mean():
  p = np.array([0.6, 0.6, 0.0, 0.4, 0.9, 0.1, 0.6])
  groups = np.array([5, 5, 5, 6, 6, 7, 7])
  probabilities = np.c_[1 - p, p]
  assert votes.pool(groups, probabilities, "majority")[2].tolist() == [1, 1, 0]
  assert votes.pool(groups, probabilities, "mean")[2].tolist() == [0, 1, 0]


def test_a_subject_is_the_mean_of_their_walks():
  p = np.array([0.6, 0.6, 0.0, 0.7])
  walks = metrics.LabelsAndPredictions(
    np.array([0, 0, 0, 1]), np.ones(4, int), (p > 0.5) * 1, np.c_[1 - p, p]
  )
  subjects = out_of_fold.subjects_of(walks, pd.DataFrame({"subject": list("aaab"), "label": "x"}))
  assert subjects.probabilities[:, 1] == pytest.approx([0.4, 0.7])
  assert subjects.predicted.tolist() == [0, 1]

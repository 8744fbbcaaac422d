"""Intervals and p-values against SciPy's, and against the truth in simulated cohorts."""

import numpy as np
import pandas as pd
import pytest
import scipy.stats
from sklearn.metrics import roc_auc_score

from experiments.checks import coverage
from gaitjax.evaluation import calibration, chance, intervals, metrics, protocols
from gaitjax.evaluation.protocols import Protocol


def _means(values):
  counts = intervals.counts(len(values))
  return counts @ values / counts.sum(axis=1)


def _classes(label, p, **more):
  label = np.array(label)
  p = np.array(p, float)
  person = np.arange(len(label))
  return metrics.LabelsAndPredictions(person, label, (p > 0.5) * 1, np.c_[1 - p, p], **more)


def _summary(outcomes, allowance=1.0):
  return metrics.summarise(outcomes, ("well", "ill"), allowance, ordered=False)


@pytest.mark.parametrize(("hits", "people"), [(0, 9), (1, 3), (8, 12), (16, 17), (17, 17)])
def test_a_share_of_people_has_the_exact_interval(hits, people):
  found = [1] * hits + [0] * (people - hits)
  scores = _summary(_classes([1] * people + [0] * 20, found + [0] * 20))
  exact = scipy.stats.binomtest(hits, people).proportion_ci()
  assert scores["ci"]["sensitivity"] == pytest.approx(exact)


def test_a_mean_and_its_difference_have_students_interval():
  changes = np.random.default_rng(3).normal(0.1, 0.2, 9)
  test = scipy.stats.ttest_1samp(changes, 0)
  ours = intervals.of_differences({"off_minus_on": _means(changes)}, 1.0)
  assert ours["p"]["off_minus_on"] == pytest.approx(test.pvalue)
  for result in (ours, intervals.of({"off_minus_on": _means(changes)}, 1.0)):
    assert result["ci"]["off_minus_on"] == pytest.approx(test.confidence_interval())


@pytest.mark.parametrize(("wins", "losses", "ties"), [(4, 0, 8), (9, 2, 30), (12, 0, 0)])
def test_two_accuracies_get_mcnemars_exact_test(wins, losses, ties):
  gaps = _means(np.repeat([1, -1, 0], [wins, losses, ties]))
  ours = intervals.of_differences({"accuracy": gaps}, 1.0)
  assert ours["p"]["accuracy"] == pytest.approx(scipy.stats.binomtest(wins, wins + losses).pvalue)
  assert (ours["ci"]["accuracy"][0] > 0) == (ours["p"]["accuracy"] < 0.05)


@pytest.mark.parametrize("seed", range(5))
def test_one_more_error_never_raises_a_bound(seed):
  rng = np.random.default_rng(seed)
  label = np.arange(rng.integers(10, 40)) % 2
  perfect = np.where(label, 0.9, 0.1) + rng.uniform(-0.05, 0.05, len(label))
  flawed = np.r_[0.86, perfect[1:]]
  best, worse = (_summary(_classes(label, p))["ci"] for p in (perfect, flawed))
  for name in ("accuracy", "balanced_accuracy", "auc", "specificity", "precision", "f1"):
    assert worse[name][0] <= best[name][0], name


def test_too_few_people_get_no_interval_and_no_p_value():
  values = _means(np.array([0.1, 0.5, 0.2, 0.3]))
  assert intervals.of({"mae": values, "sample_f1": values}, 1.0)["ci"] == {
    "mae": None,
    "sample_f1": None,
  }
  assert intervals.of_differences({"mae": values}, 1.0)["p"]["mae"] is None


def test_seeds_that_differ_widen_an_interval_and_seeds_that_agree_do_not_narrow_it():
  one = _means(np.random.default_rng(0).normal(size=30))
  widths = [
    np.diff(intervals.of({"bias": np.array(by_seed)}, 1.0)["ci"]["bias"])[0]
    for by_seed in ([one], [one] * 5, [one - 0.3, one, one + 0.3])
  ]
  assert widths[0] == pytest.approx(widths[1])
  assert widths[2] > 1.3 * widths[0]


def test_the_allowance_is_nadeau_and_bengios():
  assert protocols.allowance(Protocol(repeats=3), 30) == pytest.approx(10 * (1 / 10 + 1 / 9))
  assert protocols.allowance(Protocol("holdout"), 1) == pytest.approx(1 + 0.2 / 0.8)


def test_holms_correction_is_that_worked_by_hand():
  assert intervals.holm([0.04, None, 0.01, 0.03]) == pytest.approx([0.06, None, 0.03, 0.06])


@pytest.mark.parametrize(
  "case",
  [
    coverage.Walkers(40, "weak", 200, True),
    coverage.Walkers(20, "none", 5, False),
    coverage.Freezers(10),
  ],
  ids=repr,
)
def test_intervals_cover_the_truth_and_equal_models_seldom_differ(case):
  for figures in coverage.measured(case, 100, ("jackknife",)).values():
    assert figures["jackknife"]["coverage"] >= 0.88  # Of 100 cohorts, 0.95 may come out so.
    assert figures["jackknife"]["false"] <= 0.12


def test_knowing_the_site_earns_nothing_within_sites():
  rng = np.random.default_rng(0)
  site = np.arange(200) % 2
  label = (rng.random(200) < 0.1 + 0.8 * site) * 1
  p = 0.2 + 0.6 * site + rng.uniform(-0.1, 0.1, 200)
  scores = _summary(_classes(label, p, site=site))
  aucs = [roc_auc_score(label[site == one], p[site == one]) for one in (0, 1)]
  pairs = [np.bincount(label[site == one]).prod() for one in (0, 1)]
  assert scores["auc_within_sites"] == pytest.approx(np.average(aucs, weights=pairs))
  assert scores["ci"]["auc"][0] > 0.7
  assert "within a lab or study" in chance.of_a_level(scores)
  assert "no lab or study" in chance.of_a_level(_summary(_classes(site, p, site=site)))


def test_calibration_makes_a_sure_model_as_sure_as_it_is_right():
  rng = np.random.default_rng(0)
  called = rng.integers(2, size=2000)
  labels = np.where(rng.random(2000) < 0.74, called, 1 - called)
  probabilities = np.eye(2)[called]
  sharpness = calibration.fit_sharpness(probabilities, labels, np.ones(2000))
  calibrated = calibration.sharpened(probabilities, sharpness)
  assert (calibrated.argmax(axis=1) == called).all()
  assert calibrated.max() == pytest.approx((labels == called).mean(), abs=0.005)


@pytest.mark.parametrize(
  ("name", "sizes"), [("auto", (3, 4)), ("auto", (7, 7)), ("subject", (30, 40))]
)
def test_a_model_that_only_learns_the_classes_shares_scores_near_chance(name, sizes):
  """It is the worst case: with one person left out, its pooled AUC is 0."""
  labels = np.repeat([0, 1], sizes)
  table = pd.DataFrame({"group": np.arange(len(labels)).astype(str)})
  protocol = protocols.settled(Protocol(name), table.group.to_numpy(), labels)
  answers = np.empty(len(labels))
  for fold in protocols.make_folds(table, labels, np.full(len(labels), 0.5), protocol, 0):
    is_tested = fold.roles == protocols.TEST
    answers[is_tested] = labels[~is_tested].mean()
  assert roc_auc_score(labels, answers) == pytest.approx(0.5, abs=0.1)

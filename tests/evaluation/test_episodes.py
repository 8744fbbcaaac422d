import numpy as np
import pytest

from gaitjax.evaluation import episodes, medication
from gaitjax.evaluation.metrics import LabelsAndPredictions
from gaitjax.evaluation.spans import Rule, episodes_s, of_moments


def _icc_by_anova(table):
  """Shrout and Fleiss 1979, from the mean squares of a [target, judge] table."""
  n, k = table.shape
  rows = table.mean(axis=1, keepdims=True)
  columns = table.mean(axis=0)
  error = ((table - rows - columns + table.mean()) ** 2).sum() / (n - 1) / (k - 1)
  between = k * rows.var(ddof=1)
  judges = n * columns.var(ddof=1)
  return (between - error) / (between + (k - 1) * error + k * (judges - error) / n)


def test_the_icc_is_shrout_and_fleisss_with_each_trial_repeated_by_its_count():
  theirs = [[9, 2, 5, 8], [6, 1, 3, 2], [8, 4, 6, 8], [7, 1, 2, 6], [10, 5, 6, 9], [6, 2, 4, 7]]
  assert _icc_by_anova(np.array(theirs)) == pytest.approx(0.29, abs=0.005)  # Their Table 4.
  rng = np.random.default_rng(0)
  table = rng.normal(size=(9, 1)) + rng.normal([0, 0.7], 0.5, (9, 2))
  counts = rng.poisson(2, (5, 9))
  expected = [_icc_by_anova(np.repeat(table, row, axis=0)) for row in counts]
  np.testing.assert_allclose(episodes.icc(*table.T, counts), expected)


def test_episodes_are_found_by_any_overlap_and_matched_by_half():
  labelled_s = np.array([[0, 4], [10, 14], [20, 22], [30, 31]])
  called_s = np.array([[2, 4], [10, 11], [12.5, 14], [22, 25]])
  counts = {"labelled": 4, "called": 4, "found": 2, "false": 1, "matched": 1}
  assert episodes.matches(labelled_s, called_s) == counts
  assert episodes.matches(labelled_s, np.empty((0, 2)))["found"] == 0


def test_a_short_break_is_bridged_and_a_short_episode_dropped():
  assert episodes_s(np.array([1, 3, 3.5, 6, 6.5, 9, 10.5])).tolist() == [[9, 11]]


def test_a_timeline_covers_the_recorded_time_once():
  rng = np.random.default_rng(0)
  centre_s = np.r_[np.arange(200), np.arange(260, 400)] * 0.5 + 0.25
  result = of_moments(centre_s, rng.dirichlet([0.3] * 3, len(centre_s)))
  spans_s = np.array([[span["start_s"], span["end_s"]] for span in result["timeline"]])
  assert (np.diff(spans_s.ravel()) >= 0).all()
  assert np.diff(spans_s).sum() == 170
  frozen_s = sum(span["end_s"] - span["start_s"] for span in result["episodes"])
  assert result["frozen_share"] == pytest.approx(frozen_s / 170)


def test_the_scores_of_three_trials_worked_by_hand():
  """A patient with two freezes, a walker with a false episode, and someone who stands."""
  labelled, called = np.zeros((2, 3, 40), bool)
  labelled[0, 4:12] = labelled[0, 30:34] = called[0, 6:12] = True
  called[1, 0:4] = called[2, 10:14] = True
  trial = np.repeat([0, 1, 2], 4)
  start_s = np.tile([0, 5, 10, 15], 3)
  marks = (flags.reshape(-1, 10) for flags in (labelled, called, labelled))
  timelines = episodes.Timelines(trial, start_s, trial < 2, *marks, np.full(12, np.nan))
  chance = np.array([0.5, 0.1, 0.1, 0.1, 0.6, 0.1, 0.1, 0.1, 0.9, 0.9, 0.9, 0.9])
  windows = LabelsAndPredictions(
    trial, (np.arange(12) == 0) * 1, (chance > 0.5) * 1, np.c_[1 - chance, chance]
  )
  trials = episodes.by_trial(timelines, trial, Rule())
  scores = episodes.scores(timelines, windows, np.ones((1, 3)), trials)
  assert {name: value[0] for name, value in scores.items()} == pytest.approx(
    {
      "auc": 6 / 7,
      "walking_auc": 6 / 7,
      "found": 1 / 2,
      "false_per_hour": 2 * 3600 / 60,
      "found_short": np.nan,
      "found_medium": 1 / 2,
      "found_long": np.nan,
      "sample_f1": 2 * 3 / (6 + 7),
      "person_f1": 2 * 3 / (6 + 3),
      "precision": 3 / 7,
      "recall": 3 / 6,
      "recall_short": np.nan,
      "recall_medium": 3 / 6,
      "recall_long": np.nan,
      "person_icc": _icc_by_anova(np.array([[6, 3], [0, 2]])),
      "segment_f1": 2 / 4,
      "share_icc": _icc_by_anova(np.array([[6, 3], [0, 2]])),
      "count_icc": _icc_by_anova(np.array([[2, 1], [0, 1]])),
      "calm_share": 2 / 20,
      "calm_trials": 1,
      "standing_share": 2 / 20,
    },
    nan_ok=True,
  )


def test_the_effect_of_medication_is_paired_and_a_rule_admits_shorter_episodes():
  """One patient off and on medication, and another who was only recorded off it."""
  labelled, called = np.zeros((2, 3, 10), bool)
  labelled[0, :5] = called[0, :4] = labelled[2] = called[2] = True
  labelled[1, 4:6] = called[1, 4:6] = True
  shares = labelled * np.array([[1], [0.75], [1]])
  off = np.array([1.0, 0, 1])
  timelines = episodes.Timelines(np.arange(3), np.zeros(3), off > -1, labelled, called, shares, off)
  windows = LabelsAndPredictions(np.array([0, 0, 1]), *np.zeros((2, 3), int), np.full((3, 2), 0.5))
  for rule, found, change in ((Rule(), 0, 0.4), (Rule(0.5, 1.0), 1, 0.2)):
    trials = episodes.by_trial(timelines, np.array([0, 0, 1]), rule)
    scores = episodes.scores(timelines, windows, np.ones((1, 2)), trials)
    assert scores["found_short"][0] == pytest.approx(found)
    for seconds, expected in (("called_s", change), ("sampled_s", 0.5 - 0.15)):
      by_person = medication.shares(trials["person"], off, trials[seconds], trials["duration_s"])
      assert medication.paired_test(by_person)["change"] == pytest.approx(expected)

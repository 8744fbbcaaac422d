import math

from gaitjax.training.schedule import Schedule, advance
from gaitjax.training.settings import Train


def _trace(scores, **settings):
  now = Schedule()
  rows = []
  for score in scores:
    now, best, restore = advance(now, score, Train(**settings))
    rows.append((bool(best), bool(restore), float(now.rate_scale), bool(now.done)))
  return rows


def test_restarts_follow_a_hand_worked_trace():
  assert _trace([0.5, 0.6, 0.6, 0.55, 0.58, 0.7, 0.1, 0.1, 0.7, 0.69], patience=2, rounds=3) == [
    # best, restore, rate, done
    (True, False, 1, False),
    (True, False, 1, False),
    (False, False, 1, False),
    (False, True, 0.5, False),
    (False, False, 0.5, False),
    (True, False, 0.5, False),
    (False, False, 0.5, False),
    (False, True, 0.25, False),
    (False, False, 0.25, False),
    (False, False, 0.25, True),
  ]


def test_a_plateau_cuts_the_rate_without_going_back():
  rows = _trace([1, 0, 0, 0, 0, 0], plateau=2, patience=5)
  assert [row[2] for row in rows] == [1, 1, 0.25, 0.25, 0.0625, 0.0625]
  assert [row[3] for row in rows] == [False] * 5 + [True]
  assert not any(row[1] for row in rows)


def test_patience_and_the_last_epoch_count_in_epochs():
  assert [row[3] for row in _trace([1, 0, 0], patience=1, checks_per_epoch=2)] == [
    False,
    False,
    True,
  ]
  assert [row[3] for row in _trace([1, 2, 3], epochs=1.5, checks_per_epoch=2)] == [
    False,
    False,
    True,
  ]


def test_without_a_monitor_the_last_finite_weights_are_kept():
  assert [row[0] for row in _trace([0.9, 0.1, math.nan], monitor="none")] == [True, True, False]

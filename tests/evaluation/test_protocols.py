import numpy as np
import pandas as pd
import pytest

from gaitjax import GaitjaxError
from gaitjax.evaluation.protocols import DESCRIPTIONS, Protocol, make_folds, rare_classes


class Cohort:
  """Random people with 1 to 4 walks each, whose walks may lie in several studies."""

  def __init__(self, seed=0, people=40):
    rng = np.random.default_rng(seed)
    person = np.repeat(np.arange(people), rng.integers(1, 5, people))
    study = np.where(rng.random(len(person)) < 0.1, "C", np.array(list("AABB"))[person % 4])
    self.table = pd.DataFrame({"group": person.astype(str), "study": study, "lab": study})
    self.labels = person % 3
    self.durations_s = rng.integers(20, 60, len(person)).astype(float)
    centres = [np.arange(0.5, duration_s - 0.4, 0.5) for duration_s in self.durations_s]
    self.walk = np.repeat(np.arange(len(person)), [len(c) for c in centres])
    self.centre_s = np.concatenate(centres)
    self.person = person[self.walk]

  def masks(self, seed=0, **settings):
    folds = make_folds(self.table, self.labels, self.durations_s, Protocol(**settings), seed)
    return np.array([fold.masks(self.walk, self.centre_s) for fold in folds])


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("name", ["subject", "loso", "study", "holdout"])
def test_no_person_is_on_both_sides_of_a_fold(name, seed):
  cohort = Cohort(seed)
  assert not Protocol(name).leaks
  for roles in cohort.masks(seed, name=name):
    people = [set(cohort.person[mask]) for mask in roles]
    assert all(people)
    assert sum(map(len, people)) == len(set().union(*people))


@pytest.mark.parametrize("name", sorted(DESCRIPTIONS.keys() - {"holdout"}))
def test_every_window_is_tested_once_a_repeat_and_has_one_role(name):
  masks = Cohort().masks(name=name, repeats=2)
  assert (masks[:, 2].sum(axis=0) == 2).all()
  assert masks.sum(axis=1).max() == 1
  assert masks.any(axis=2).all()


@pytest.mark.parametrize("name", ["walk", "window", "within_walk"])
def test_the_leaky_protocols_share_people_and_say_so(name):
  cohort = Cohort()
  train, _, test = cohort.masks(name=name)[0]
  assert set(cohort.person[train]) & set(cohort.person[test])
  assert bool(set(cohort.walk[train]) & set(cohort.walk[test])) == Protocol(name).divides_walks
  assert Protocol(name).leaks


def test_within_walk_tests_the_kth_stretch_of_every_walk():
  cohort = Cohort()
  test = cohort.masks(name="within_walk", folds=4)[1, 2]
  place = cohort.centre_s[test] / cohort.durations_s[cohort.walk[test]]
  assert place.min() == pytest.approx(0.25, abs=0.02)
  assert place.max() == pytest.approx(0.5, abs=0.02)
  assert len(set(cohort.walk[test])) == len(cohort.table)


def test_folds_are_stratified_and_follow_the_seed():
  cohort = Cohort(people=60)
  masks = cohort.masks(repeats=2)
  for test in masks[:, 2]:
    assert np.bincount(np.unique(cohort.person[test]) % 3).tolist() == [2, 2, 2]
  assert (masks[:10] == cohort.masks()).all()
  assert (masks[:10] != masks[10:]).any()
  assert (masks[:10] != cohort.masks(seed=1)).any()


def test_select_on_test_changes_only_what_picks_the_checkpoint():
  honest = Cohort().masks()
  leaky = Cohort().masks(select_on_test=True)
  assert (leaky == honest[:, [0, 2, 2]]).all()
  assert Protocol(select_on_test=True).leaks


@pytest.mark.parametrize("validation", ["window", "within_walk"])
def test_a_leaky_validation_leaves_the_held_out_people_alone(validation):
  cohort = Cohort()
  ((train, checked, test),) = cohort.masks(name="holdout", validation=validation)
  assert (test == cohort.masks(name="holdout")[0, 2]).all()
  assert set(cohort.person[checked]) <= set(cohort.person[train])
  assert checked.sum() / (train | checked).sum() == pytest.approx(0.1, abs=0.01)


def test_a_rare_class_gets_a_message():
  people = np.array(list("abcdef"))
  classes = ("x", "y")
  (note,) = rare_classes(people, np.array([0, 0, 0, 0, 1, 1]), classes, Protocol(folds=3))
  assert "'y' has 2 people, fewer than the 3 folds" in note
  with pytest.raises(GaitjaxError, match=r"too rare.*exclude=f"):
    rare_classes(people, np.array([0, 0, 0, 0, 0, 1]), classes, Protocol())
  with pytest.raises(GaitjaxError, match="too rare for 10 folds"):
    Cohort(people=12).masks()

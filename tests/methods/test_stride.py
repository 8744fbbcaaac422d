"""What the stride model does beyond what `test_all_methods.py` asks of every method."""

import dataclasses
import re

import numpy as np
import pandas as pd
import pytest
import scipy.special
from sklearn.linear_model import LogisticRegression

import gaitjax
from experiments.checks import controls
from gaitjax import methods
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods import members
from gaitjax.methods.base import Job, Variation
from gaitjax.stored import saved_model
from gaitjax.tasks.load import load
from gaitjax.tasks.targets import Classes
from tests.support import FORCE, MAIN_MODEL_ALONE

pytestmark = pytest.mark.slow

SMALL = {"protocol.folds": 2, "data.synthetic_people": 28, "data.synthetic_walk_s": 25}


def _prepared(**more):
  config = gaitjax.load_config("stride:demo", SMALL | MAIN_MODEL_ALONE | more)
  cohort, labels = load(config, FORCE)
  method = methods.build(config, labels.targets)
  examples = method.prepare(cohort.recordings, None)
  everyone = np.ones(len(labels.of_walks), bool)
  job = Job(Variation.of(config), 0, everyone, ~everyone, cohort.table.group.to_numpy(str))
  return method, examples, labels.of_walks, job


@pytest.fixture
def replicas(monkeypatch):
  """What the engine was given."""
  seen = []
  train = members.train
  monkeypatch.setattr(members, "train", lambda *given: seen.extend(given[-1]) or train(*given))
  return seen


@pytest.mark.parametrize("task", ["diagnosis", "hoehn_yahr"])
def test_members_weigh_people_or_grades_alike_and_leave_each_person_out_once(task, replicas):
  method, examples, labels, job = _prepared(task=task)
  method.fit(examples, labels, [job])
  views = 1 + method.config.stride.views
  assert len(set(job.people)) < len(job.people)
  assert sorted(np.concatenate([r.validation for r in replicas]) / views) == list(examples.walk)
  for replica in replicas:
    walks = replica.train // views
    assert set(job.people[walks]).isdisjoint(job.people[replica.validation // views])
    draws = pd.Series((job.people if task == "diagnosis" else labels)[walks]).value_counts()
    assert draws.min() > 0.97 * draws.max()


def test_a_member_converges_to_scikit_learns_logistic_regression(replicas):
  settings = {"stride.views": 0, "stride.families": "rhythm", "train.l2": 0.01}
  method, examples, labels, job = _prepared(**settings, **{"train.learning_rate": 0.02})
  model = method.fit(examples, labels, [job])[0].model
  features = np.array([walk.features for walk in examples.inputs])
  scores = InputFilter(model["input/taps"][0], model["input/offset"][0])(features[:, None])[:, 0]
  x = np.clip(scores, -3, 3) / 48**0.5
  rows = replicas[0].train
  reference = LogisticRegression(C=1 / (2 * 0.01 * len(rows)), tol=1e-8).fit(x[rows], labels[rows])
  np.testing.assert_allclose(
    scipy.special.expit(x @ model["params/kernel"][0, :, 0] + model["params/bias"][0]),
    reference.predict_proba(x)[:, 1],
    atol=0.04,
  )


@pytest.mark.parametrize("task", ["diagnosis", "hoehn_yahr"])
def test_the_parts_of_two_walks_differ_by_as_much_as_their_log_odds(task):
  method, examples, labels, job = _prepared(task=task)
  models = [method.fit(examples, labels, [job])[0].model]
  chances = method.predict(examples, models, [np.array([0, -1])])[0].probabilities
  walks = [[examples.inputs[index]] for index in (0, -1)]
  first, last = (sum(method.explain(walk, models, 1).values()) for walk in walks)
  assert first - last == pytest.approx(-np.diff(np.log(chances[:, 1] / chances[:, 0]))[0], abs=1e-4)
  if task == "diagnosis":
    assert sum(method.explain(walks[0], models, 0).values()) == pytest.approx(-first)


def test_its_pages_show_the_reliability_and_what_moved_an_answer(lab, command, tmp_path):
  run = tmp_path / "run"
  pages = tmp_path / "pages"
  flags = (f"--config.data.path={lab}", "--config.protocol.folds=2", f"--workdir={run}")
  assert command("train", "--config=stride", *flags)[0] == 0
  assert "<h2>Calibration curve" in (run / "report.html").read_text()
  assert command("predict", run, lab / "visit 1.csv", f"--report={pages}")[0] == 0
  page = next(pages.iterdir()).read_text()
  result = gaitjax.Predictor(run).predict(lab / "visit 1.csv")
  reasons = re.findall(r"<li>.* speaks (for|against) (\w+)\.</li>", page)
  answer = ("for", result["predicted"])
  assert answer in reasons
  assert "Probability along" not in page
  assert len(saved_model.load(run).models[0]["params/kernel"]) == 5


@pytest.mark.parametrize(
  ("spec", "flag", "message"),
  [
    ("stride", "data.sensors=L1,R1", "needs all the sensors"),
    ("stride_features", "data.sensors=L1,R1", "needs all the sensors"),
    ("stride", "stride.members=1", "2 or more"),
    ("stride", "stride.families=", "at least one"),
    ("stride", "stride.families=shapes", "Choose from: profile, shape"),
    ("stride", "protocol.name=window", "whole walk"),
  ],
)
def test_bad_settings_are_refused(spec, flag, message, command, tmp_path):
  run = tmp_path / "run"
  status, _, errors = command(
    "train", f"--config={spec}:demo", f"--config.{flag}", f"--workdir={run}"
  )
  assert status == 1
  assert message in errors
  assert not run.exists()


@pytest.mark.exhaustive
def test_with_labels_shuffled_between_people_it_is_at_chance():
  config = gaitjax.load_config(
    "stride:demo", {"stride.members": 2, "stride.views": 0} | MAIN_MODEL_ALONE
  )
  cohort, labels = load(config, FORCE)
  other = controls.shuffled(cohort, labels, seed=0)
  assert pd.Series(other.of_walks).groupby(cohort.table.group).nunique().max() == 1
  learner = controls.whole_walk_method(config, cohort, other)
  honest, leaked = (
    controls.cross_validate(cohort, other, learner, on_training=leak)["subject"]["auc"]
    for leak in (False, True)
  )
  assert honest < 0.7 < 0.9 < leaked


def test_the_totals_model_ignores_the_single_sensors_and_each_foots_scale_and_zero():
  method = methods.build(gaitjax.load_config("stride:totals"), Classes(2))
  walk = synthetic_cohort(1, 30).recordings[0]
  volts = dataclasses.replace(
    walk, values=walk.values[:, 16:] * [2e-3, 5e-4] - 1, channels=walk.channels[16:]
  )
  first, second = method.prepare([walk, volts], None).inputs
  np.testing.assert_allclose(first.features, second.features, atol=2e-3)

"""Our freezing detector, and the model of it that the package carries."""

import json

import chex
import jax
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import precision_recall_curve

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.methods.freezing.episodes import best_threshold
from gaitjax.models.episodes import MeansAround, TemporalConvolutions
from gaitjax.stored import saved_model
from tests.support import write_waist_cohort

pytestmark = pytest.mark.usefixtures("no_figures")

COHORT = synthetic_cohort(12, 45, "inertial")
QUICK = {"protocol.folds": 3, "episodes.members": 2, "episodes.views": 2, "train.epochs": 30.0}


def _train(path, folder):
  return gaitjax.run(gaitjax.load_config("fog_episodes:demo", QUICK | {"data.path": path}), folder)


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
  return write_waist_cohort(tmp_path_factory.mktemp("waist") / "clinic", COHORT)


@pytest.fixture(scope="module")
def run(clinic, tmp_path_factory):
  folder = tmp_path_factory.mktemp("run")
  _train(clinic, folder)
  return folder


@pytest.mark.parametrize("network", [TemporalConvolutions(3), MeansAround(3)])
def test_sliding_gives_each_moment_what_it_gets_as_a_centre(network):
  rng = np.random.default_rng(0)
  span = 2 * network.reach + 1
  x = rng.normal(size=(span + 4, 5))
  windows = np.stack([x[at : at + span] for at in range(5)])
  shapes = jax.eval_shape(lambda: network.init(jax.random.key(0), windows, train=False))
  variables = jax.tree.map(lambda leaf: rng.normal(0, 0.3, leaf.shape), shapes)
  apply = jax.jit(network.apply, static_argnames=("train", "sliding"))
  slid = apply(variables, x[None], train=False, sliding=True)[0]
  np.testing.assert_allclose(slid, apply(variables, windows, train=False), atol=1e-4)


def test_the_threshold_has_scikit_learns_best_f1():
  rng = np.random.default_rng(0)
  frozen = rng.uniform(size=200) < 0.3
  odds = frozen + rng.normal(size=200)
  precision, recall, thresholds = precision_recall_curve(frozen, odds)
  f1 = 2 * precision * recall / (precision + recall + 1e-12)
  assert best_threshold(odds, frozen) == pytest.approx((thresholds[f1.argmax()], f1.max()))


@pytest.mark.slow
def test_it_tells_freezes_from_stops_and_predict_lists_them(run, clinic, command, tmp_path):
  scores = json.loads((run / "metrics.json").read_text())["episodes"]
  assert scores["auc"] > 0.9
  assert scores["found"] > 0.8
  assert scores["calm_share"] < 0.05
  assert "False episodes an hour" in (run / "report.html").read_text()
  arguments = (run, clinic / "synthetic001.csv", "--rate-hz=100", f"--report={tmp_path}")
  result = json.loads(command("predict", *arguments, "--json")[1])
  spans_s = [(span["start_s"], span["end_s"]) for span in result["episodes"]]
  np.testing.assert_allclose(spans_s, [(4, 11), (34, 41)], atol=1.5)
  (state,) = (span["state"] for span in result["timeline"] if span["start_s"] < 28 <= span["end_s"])
  assert state == "still"
  assert "2 freezing episodes" in (tmp_path / "synthetic001.html").read_text()


@pytest.mark.slow
def test_the_test_fold_changes_nothing_that_is_fitted_or_chosen(run, tmp_path):
  def spoil(name, table):
    return table.assign(acc_y=table.acc_y * 3, freeze=1 - table.freeze) if name in tested else table

  tested = set(pd.read_csv(run / "predictions.csv").query("fold == 0").walk)
  _train(write_waist_cohort(tmp_path / "spoilt", COHORT, spoil), tmp_path / "other")
  before, after = (saved_model.load(folder).models for folder in (run, tmp_path / "other"))
  chex.assert_trees_all_equal(after[0], before[0])
  assert after[1]["threshold"] != before[1]["threshold"]


def test_another_placement_is_not_reliable_and_an_unknown_one_is_refused(clinic, command):
  arguments = ("predict", "pretrained", clinic / "synthetic000.csv", "--rate-hz=100", "--json")
  result = json.loads(command(*arguments, "--placement=Lower back")[1])
  (cause,) = result["causes"]  # No real person moves like the synthetic ones.
  assert result["pretrained"] == "fog_pooled"
  assert "unlike that of every training lab" in cause
  causes = json.loads(command(*arguments, "--placement=left shank")[1])["causes"]
  assert "placement is leg, and the model was trained on waist" in " ".join(causes)
  assert "Write one of: waist" in json.loads(command(*arguments, "--placement=nose")[1])["error"]


def test_a_sensor_that_never_moves_is_still_all_the_time(tmp_path):
  values = np.random.default_rng(0).normal([0, 9.81, 0], 0.03, (3000, 3))
  np.savetxt(tmp_path / "desk.txt", values, header="ax ay az")
  result = gaitjax.Predictor("pretrained").predict(tmp_path / "desk.txt", rate_hz=100)
  assert result["timeline"] == [{"start_s": 0, "end_s": 30, "state": "still"}]


def test_shaking_without_any_walking_is_not_reliable(tmp_path):
  noise = np.random.default_rng(0).normal([0, 9.81, 0], 1.0, (3000, 3))
  np.savetxt(tmp_path / "bus.txt", noise, header="ax ay az")
  (cause,) = gaitjax.Predictor("pretrained").predict(tmp_path / "bus.txt", rate_hz=100)["causes"]
  assert "never walks steadily" in cause

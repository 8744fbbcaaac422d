"""`protocol.like`, `protocol.train_share`, and a start from a part of another network."""

import shutil

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.evaluation import protocols
from gaitjax.stored import saved_model
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]
PROBE = """
import flax.linen as nn

class Probe(nn.Module):
  classes: int

  @nn.compact
  def __call__(self, force, *, train):
    features = nn.relu(nn.Conv(16, (7,), strides=2, name="body")(force)).mean(axis=1)
    return nn.Dense(self.classes, name="probe")(features)
"""


def _run(spec, lab, folder, **more):
  settings = {"data.path": str(lab), "protocol.folds": 3, "task": "diagnosis"} | more
  return gaitjax.run(gaitjax.load_config(spec, settings), folder)


def _walks(folder, role):
  rows = pd.read_csv(folder / "splits.csv")
  return {fold: set(its.walk[its.role == role]) for fold, its in rows.groupby("fold")}


@pytest.fixture(scope="module")
def first(lab, tmp_path_factory):
  """It trains on its validation people, and on only half of the others."""
  folder = tmp_path_factory.mktemp("first")
  question = {"task": "regression", "data.target": "age", "protocol.train_share": 0.5}
  _run("sensor_means:cpu", lab, folder, seed=7, **question)
  return folder


def test_a_run_of_another_task_takes_the_folds_and_their_validation_people(first, lab, tmp_path):
  _run(
    f"{ROOT}/examples/my_config.py", lab, tmp_path, **{"protocol.like": first, "train.epochs": 1}
  )
  assert _walks(tmp_path, "test") == _walks(first, "test")
  validated = pd.read_csv(first / "validation.csv").groupby("fold").walk.agg(set).to_dict()
  assert _walks(tmp_path, "validation") == validated
  assert len(pd.read_csv(tmp_path / "splits.csv")) == 3 * 19
  assert str(first) not in (tmp_path / "model/model.json").read_text()


def test_folds_that_divide_a_person_or_are_leaky_are_refused(first, lab, tmp_path):
  joined = shutil.copytree(lab, tmp_path / "joined")
  table = pd.read_csv(joined / "recordings.csv")
  tested = pd.read_csv(first / "predictions.csv").drop_duplicates("fold").subject
  table["subject"] = table.subject.replace(tested.iloc[1], tested.iloc[0])
  table[["file", "subject", "age"]].to_csv(joined / "recordings.csv", index=False)
  question = {"task": "regression", "data.target": "age", "protocol.like": first}
  with pytest.raises(GaitjaxError, match="divides"):
    _run("sensor_means:cpu", joined, tmp_path / "a", **question)
  _run("sensor_means:cpu", lab, tmp_path / "leaky", **{"protocol.name": "walk"})
  with pytest.raises(GaitjaxError, match="both sides"):
    _run("sensor_means:cpu", lab, tmp_path / "b", **{"protocol.like": tmp_path / "leaky"})


@pytest.mark.parametrize("seed", range(5))
def test_a_smaller_share_is_whole_people_of_each_class_from_a_larger_one(seed):
  person = np.random.default_rng(seed).permutation(np.repeat(np.arange(30), 3))
  strata = (person < 10).astype(int)
  before = np.zeros(90, bool)
  for share, counts in ((0.05, [1, 1]), (0.3, [6, 3]), (0.5, [10, 5]), (1.0, [20, 10])):
    taken = protocols.some_people(person.astype(str), strata, share, np.random.default_rng(seed))
    assert np.bincount(strata[taken]).tolist() == [3 * count for count in counts]
    assert set(person[taken]).isdisjoint(person[~taken])
    assert (taken >= before).all()
    before = taken


def test_a_sweep_over_the_share_draws_a_learning_curve(command, tmp_path):
  (tmp_path / "curve.toml").write_text(
    'config = "sensor_means:svm,demo"\ntask = "diagnosis"\n'
    '[grid]\n"protocol.train_share" = [0.4, 1]'
  )
  assert command("sweep", tmp_path / "curve.toml", f"--workdir={tmp_path}")[0] == 0
  page = (tmp_path / "comparison.html").read_text()
  assert "Learning curve" in page
  assert "not paired" not in page
  small, whole = (tmp_path / name for name in pd.read_csv(tmp_path / "results.csv").run)
  assert _walks(small, "test") == _walks(whole, "test")
  assert all(_walks(small, "train")[fold] < _walks(whole, "train")[fold] for fold in range(4))


def test_an_encoder_loses_its_heads_and_gains_a_probe(lab, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  (tmp_path / "probe.py").write_text(PROBE)
  two_tasks = _run(f"{ROOT}/examples/my_objective.py", lab, "start", **{"train.epochs": 1})
  assert {"train_speed", "validation_classes"} <= two_tasks["folds"][0]["curves"].keys()
  settings = {"model.name": "probe:Probe", "train.init_from": "start", "train.frozen": "body"}
  settings |= {"train.objective": "auto", "train.monitor": "loss", "train.epochs": 1}
  metrics = _run(f"{ROOT}/examples/my_objective.py", lab, "probed", **settings)
  assert metrics["subject_disjoint"]
  assert metrics["folds"][0]["weights_anew"] == ["probe/bias", "probe/kernel"]
  assert {path.split("/")[0] for path in metrics["folds"][0]["weights_unused"]} == {"head", "speed"}
  start, probed = (saved_model.load(tmp_path / name).models for name in ("start", "probed"))
  for before, after in zip(start, probed, strict=True):
    np.testing.assert_array_equal(before["params/body/kernel"], after["params/body/kernel"])
  result = gaitjax.Predictor("start", trust_code=True).predict(lab / "visit 0.csv")
  assert sum(result["probabilities"].values()) == pytest.approx(1)

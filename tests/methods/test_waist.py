"""The methods for a waist sensor, on both kinds of label."""

import json

import chex
import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score
from sklearn.svm import SVC

import gaitjax
from gaitjax import methods
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.methods.base import Job, Variation
from gaitjax.methods.freezing import transfer
from gaitjax.methods.inner import inner_folds
from gaitjax.stored import migrations, saved_model
from tests.support import exhaustive, write_waist_cohort

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

METHODS = [
  "fog_features:" + v for v in ("tests", "relieff", "freeze_index", "band_powers", "tests,forest")
]
METHODS += exhaustive("fog_transfer:cwt", "fog_transfer:fft")
COHORT = synthetic_cohort(12, 45, "inertial")


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
  return write_waist_cohort(tmp_path_factory.mktemp("waist") / "clinic", COHORT)


def _config(spec, request, **settings):
  if "transfer" in spec:
    settings["transfer.weights.resnet18"] = request.getfixturevalue("resnet18")
  return gaitjax.load_config(f"{spec},demo", {"protocol.folds": 3} | settings)


@pytest.mark.parametrize("spec", METHODS)
def test_it_learns_who_is_a_freezer_and_its_saved_model_agrees(spec, clinic, request, tmp_path):
  metrics = gaitjax.run(_config(spec, request, **{"data.path": clinic}), tmp_path)
  assert metrics["subject"]["auc"] > 0.7
  assert "is this patient a freezer" in (tmp_path / "report.html").read_text()
  row = pd.read_csv(tmp_path / "predictions.csv").iloc[3]
  result = gaitjax.Predictor(tmp_path / "model").predict(clinic / f"{row.walk}.csv", rate_hz=100)
  assert result["folds"]["probabilities"][row.fold][1] == pytest.approx(row.p_freezer, abs=1e-3)
  assert "training set" in " ".join(result["warnings"])


@pytest.mark.parametrize("spec", METHODS[:2] + METHODS[-2:-1])
def test_the_test_fold_changes_nothing_that_is_fitted_or_chosen(spec, clinic, request, tmp_path):
  def spoil(name, table):
    return table.assign(acc_y=table.acc_y * 3, freeze=1 - table.freeze) if name in tested else table

  def models(path, folder):
    gaitjax.run(_config(spec, request, **{"data.path": path, "data.labels": "episodes"}), folder)
    return saved_model.load(folder).models

  before = models(clinic, tmp_path / "one")
  tested = set(pd.read_csv(tmp_path / "one/predictions.csv").query("fold == 0").walk)
  after = models(write_waist_cohort(tmp_path / "spoilt", COHORT, spoil), tmp_path / "other")
  chex.assert_trees_all_equal(after[0], before[0])
  assert any(not np.array_equal(after[1].get(name), value) for name, value in before[1].items())


def test_episodes_get_a_row_a_window_and_predict_lists_and_draws_them(clinic, command, tmp_path):
  settings = [
    f"--config.data.path={clinic}",
    "--config.data.labels=episodes",
    f"--workdir={tmp_path}",
  ]
  status, output, errors = command("train", "--config=fog_features", *settings)
  assert status == 0
  assert "Question: " in output
  assert "are of one class" in errors
  rows = pd.read_csv(tmp_path / "predictions.csv")
  metrics = json.loads((tmp_path / "metrics.json").read_text())
  assert len(rows) == len(rows.groupby(["walk", "start_s"])) == 12 * 9
  assert metrics["window"]["auc"] == pytest.approx(
    roc_auc_score(rows.label == "freeze", rows.p_freeze)
  )
  assert metrics["subject"] is None
  assert metrics["patients"]["synthetic000"]["auc"] is None
  arguments = (tmp_path, clinic / "synthetic001.csv", "--rate-hz=100", f"--report={tmp_path}/pages")
  result = json.loads(command("predict", *arguments, "--json")[1])
  assert result["episodes"] == [{"start_s": 5, "end_s": 10}, {"start_s": 35, "end_s": 40}]
  assert result["frozen_share"] == pytest.approx(2 / 9)
  assert "5 to 10 s" in (tmp_path / "pages/synthetic001.html").read_text()
  pd.read_csv(clinic / "synthetic001.csv").iloc[:, :3].to_csv(tmp_path / "bare.csv", index=False)
  assert (
    "needs a gyroscope" in command("predict", tmp_path, tmp_path / "bare.csv", "--rate-hz=100")[2]
  )


@pytest.mark.parametrize(
  ("arguments", "message"),
  [
    (
      ["--config=fog_transfer:demo", "--config.transfer.weights.resnet18=absent.safetensors"],
      "absent.safetensors: no such weights",
    ),
    (
      ["--config=fog_transfer", "--config.transfer.layers=alexnet/fc6"],
      "no network that has weights",
    ),
    (["--config=fog_features:demo", "--config.task=diagnosis"], "Choose from: freezing"),
    (["--config=convnet:demo", "--config.task=freezing"], "Choose from: diagnosis"),
    (
      [
        "--config=fog_features:demo",
        "--config.data.labels=episodes",
        "--config.data.synthetic_people=5",
        "--config.data.exclude=synthetic001",
        "--config.protocol.name=loso",
      ],
      "trained on one class only",
    ),
  ],
)
def test_bad_input_gets_a_message_and_makes_no_folder(arguments, message, command, tmp_path):
  status, _, errors = command("train", *arguments, f"--workdir={tmp_path}/run")
  assert status == 1
  assert message in errors
  assert not (tmp_path / "run").exists()


def test_the_svm_through_the_gram_matrix_is_scikit_learns_linear_svm():
  rng = np.random.default_rng(0)
  labels = (np.arange(60) % 3 == 0) * 1
  x = 5 + rng.normal(size=(60, 200)) + 0.3 * labels[:, None]
  dual, bias = transfer.fit_svm(x @ x.T, labels, 1.0)
  scaled = (x - x.mean(axis=0)) / np.sqrt(x.var(axis=0).sum())
  peer = SVC(kernel="linear", class_weight="balanced").fit(scaled, labels)
  np.testing.assert_allclose(x @ (dual @ x) + bias, peer.decision_function(scaled), atol=1e-3)


def test_inner_folds_keep_people_apart():
  people = np.arange(90) // 10
  config = gaitjax.load_config("fog_features")
  job = Job(Variation.of(config), 0, people > 1, people == 1, people)
  splits = inner_folds(job, np.arange(90) % 2)
  assert sorted(np.concatenate([test for _, test in splits])) == list(range(80))
  assert all(not set(people[10:][train]) & set(people[10:][test]) for train, test in splits)


def test_patients_with_one_label_each_are_not_left_out_one_by_one(clinic, tmp_path):
  config = gaitjax.load_config("fog_features:freeze_index", {"data.path": clinic})
  assert gaitjax.run(config, tmp_path)["protocol"] == "subject"
  assert (pd.read_csv(tmp_path / "predictions.csv").groupby("fold").label.nunique() == 2).all()


def test_alexnet_joins_only_with_its_file_and_an_earlier_run_keeps_its_own():
  today = gaitjax.load_config("fog_transfer")
  earlier = today.to_dict()
  earlier["transfer"]["weights"].update(vgg16="vgg16.safetensors", alexnet="alexnet.safetensors")
  resumed = migrations.resumed(today, earlier, 7)
  assert resumed.transfer.weights.to_dict() == earlier["transfer"]["weights"]
  for config, networks in ((today, ["vgg16"]), (resumed, ["vgg16", "alexnet"])):
    assert list(methods.before_the_labels(config)._backbones) == networks

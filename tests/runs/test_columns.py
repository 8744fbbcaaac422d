"""Any column of the cohort's table as the target."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn import ensemble, linear_model, svm, tree

import gaitjax
from gaitjax import tasks
from gaitjax.data.cohorts import headings
from gaitjax.methods.classical import regressors
from gaitjax.stored.run_folder import read_metrics
from tests.support import exhaustive, write_cohort

pytestmark = pytest.mark.slow
SCORE = "UPDRS III"


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
  """Its motor score follows the stage, with controls at 0; one walk has none."""
  folder = write_cohort(tmp_path_factory.mktemp("clinic"), people=28)
  table = pd.read_csv(folder / "recordings.csv")
  table[SCORE] = (10 * table.hoehn_yahr.fillna(0)).mask(table.index == 3)
  table["medication"] = np.where(table.diagnosis == "control", "None", "$on$")
  table.loc[table.index[table.medication == "$on$"][:2], "medication"] = "$ON$"
  table.to_csv(folder / "recordings.csv", index=False)
  return folder


def _config(spec, clinic, **more):
  settings = {"task": "regression", "data.target": SCORE, "protocol.folds": 3}
  return gaitjax.load_config(spec, settings | {"data.path": clinic} | more)


@pytest.fixture(scope="module")
def run(clinic, tmp_path_factory):
  folder = tmp_path_factory.mktemp("regression")
  gaitjax.run(_config("stride", clinic), folder)
  return folder


def test_the_scores_are_those_of_the_predictions_and_beat_the_mean(run):
  metrics = read_metrics(run)
  subjects = pd.read_csv(run / "predictions.csv").groupby("subject")[["label", "predicted"]].mean()
  assert metrics["subject"]["mae"] == pytest.approx(
    (subjects.label - subjects.predicted).abs().mean()
  )
  assert metrics["subject"]["mae"] < 0.7 * metrics["subject"]["mae_of_the_mean"]
  assert metrics["patients_alone"]["count"] == (subjects.label > 0).sum()
  assert all(fold["validation_mae"] > 0 for fold in metrics["folds"])
  assert f"Left out, having no {SCORE}" in " ".join(metrics["audit"])
  assert "Bland-Altman" in (run / "report.html").read_text()


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
  "spec", [*exhaustive("lpgnet:demo", "lpgnet:robust,demo"), "sensor_means:bagging,demo"]
)
def test_other_methods_estimate_it_on_the_same_folds(spec, clinic, run, command, tmp_path):
  metrics = gaitjax.run(_config(spec, clinic), tmp_path / "run")
  assert metrics["subject"]["r2"] > 0.1
  status, output, _ = command("report", run, tmp_path / "run", "--output", tmp_path / "a.html")
  assert status == 0
  assert "minus the first" in output
  assert "RMSE" in output


@pytest.mark.usefixtures("no_figures")
def test_the_test_labels_change_no_estimate(clinic, tmp_path):
  def first_fold(cohort, name):
    table = pd.read_csv(cohort / "recordings.csv")
    table["study"] = np.where(table.subject.isin(table.subject.unique()[:9]), "A", "B")
    table.loc[table.study == "A", SCORE] *= 1 if name == "true" else -3
    table.to_csv(cohort / "recordings.csv", index=False)
    gaitjax.run(_config("stride", cohort, **{"protocol.name": "study"}), tmp_path / name)
    return pd.read_csv(tmp_path / name / "predictions.csv").query("fold == 0").predicted

  copy = shutil.copytree(clinic, tmp_path / "copy")
  np.testing.assert_allclose(first_fold(copy, "true"), first_fold(copy, "spoilt"), atol=1e-9)


def test_predict_gives_a_number_in_every_form(run, clinic, command, tmp_path):
  walk = clinic / "visit 1.csv"
  result = json.loads(command("predict", run, walk, "--json")[1])
  result = result[0] if isinstance(result, list) else result
  assert result["predicted"] == pytest.approx(np.mean(result["folds"]["estimates"]))
  output = command("predict", run, walk, "--output", tmp_path / "a.csv", "--report", tmp_path)[1]
  assert f"{SCORE} {result['predicted']:.3g}" in output
  assert "not a diagnosis" in output
  assert pd.read_csv(tmp_path / "a.csv").predicted[0] == pytest.approx(result["predicted"])
  assert f"{SCORE} {result['predicted']:.3g}" in (tmp_path / "visit_1.html").read_text()


def test_evaluate_scores_new_people_and_lists_those_without_a_value(run, command, tmp_path):
  (tmp_path / "other").mkdir()
  other = write_cohort(tmp_path / "other", people=34)
  table = pd.read_csv(other / "recordings.csv")
  table[SCORE] = (10 * table.hoehn_yahr.fillna(0)).mask(table.index == len(table) - 1)
  table.to_csv(other / "recordings.csv", index=False)
  status, output, errors = command("evaluate", run, other, "--workdir", tmp_path / "scored")
  assert status == 0, errors
  rows = pd.read_csv(tmp_path / "scored/predictions.csv")
  assert rows.label.isna().sum() == 1
  assert rows.subject.nunique() == 7  # One had no value in the run's cohort.
  errors = (rows.label - rows.predicted).abs()
  assert read_metrics(tmp_path / "scored")["walk"]["mae"] == pytest.approx(errors.mean())
  assert "Always saying the mean" in output


def test_outside_estimates_are_scored_and_a_run_is_exported(run, command, tmp_path):
  rows = pd.read_csv(run / "predictions.csv")
  rows.assign(predicted=rows.label - 2)[["walk", "predicted"]].to_csv(tmp_path / "mine.csv")
  assert command("score", tmp_path / "mine.csv", "--like", run, "--workdir", tmp_path / "a")[0] == 0
  assert read_metrics(tmp_path / "a")["subject"]["bias"] == pytest.approx(-2)
  assert read_metrics(tmp_path / "a")["patients_alone"]["mae"] == pytest.approx(2)
  assert command("report", run, "--export", tmp_path / "paper")[0] == 0
  text = (tmp_path / "paper/methods.txt").read_text()
  assert f"the column {SCORE} as a number" in text
  assert "Patients alone" in text
  assert (tmp_path / "paper/agreement.pdf").exists()


@pytest.mark.usefixtures("no_figures")
def test_parts_join_to_the_whole_run(clinic, command, tmp_path):
  gaitjax.run(_config("stride_features", clinic), tmp_path / "whole")
  for folds in ("0", "1,2"):
    gaitjax.run(
      _config("stride_features", clinic, **{"protocol.only_folds": folds}), tmp_path / folds
    )
  assert command("join", tmp_path / "0", tmp_path / "1,2", "--workdir", tmp_path / "joined")[0] == 0
  assert read_metrics(tmp_path / "joined")["subject"] == read_metrics(tmp_path / "whole")["subject"]


def test_the_regressor_and_the_folds_in_scikit_learn(run, clinic):
  table, signals = gaitjax.load_cohort(clinic)
  folds = gaitjax.PersonFolds(table, "regression", folds=3, target=SCORE)
  train, test = next(folds.split())
  assert set(table.walk[test]) == set(pd.read_csv(run / "predictions.csv").query("fold == 0").walk)
  frames = np.empty(len(table), object)
  frames[:] = [signals[walk] for walk in table.walk]
  numbers = table[SCORE].astype(float)
  model = gaitjax.GaitRegressor("stride_features")
  model.fit(list(frames[train]), numbers[train], groups=table.group[train])
  assert model.score(list(frames[test]), numbers[test]) > 0.3


def test_a_column_of_words_gives_classes_whose_names_stay_text(clinic, command, tmp_path):
  question = {"task": "classification", "data.target": "Medication"}
  metrics = gaitjax.run(_config("stride_features", clinic, **question), tmp_path / "run")
  assert metrics["classes"] == ["$ON$", "None"]
  assert metrics["subject"]["auc"] > 0.8
  for _ in range(2):  # The table is ours, so it may be replaced.
    flags = ("--output", tmp_path / "a.csv")
    assert command("predict", tmp_path / "run", clinic / "visit 1.csv", *flags)[0] == 0


@pytest.mark.parametrize(
  ("spec", "changes", "message"),
  [
    ("kinematic", {"data.target": "Walking speed (m/s)"}, "reads Walking speed"),
    ("kinematic", {"data.target": "age"}, "cannot be asked to predict it"),
    ("sensor_means:bayes", {}, "cannot estimate a number"),
    ("sensor_means", {"data.target": "shoe size"}, f"Choose from: .*{SCORE}"),
    ("sensor_means", {"data.target": "medication"}, "visit 2: its medication is"),
    ("sensor_means", {"data.target": ""}, "needs a column"),
    ("sensor_means", {"task": "diagnosis"}, "has labels of its own"),
    ("sensor_means", {"task": "classification", "data.target": "speed"}, "too many for classes"),
    ("sensor_means", {"data.positive": "1"}, "is for the task classification"),
    ("sensor_means", {"task": "classification", "data.positive": "x"}, "Name one of two"),
    ("lpgnet", {"train.loss": "focal"}, "not for a number"),
  ],
)
def test_what_cannot_be_asked_is_refused(spec, changes, message, clinic, tmp_path):
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    gaitjax.run(_config(spec, clinic, **changes), tmp_path / "run")
  assert not (tmp_path / "run").exists()


@pytest.mark.parametrize(
  ("settings", "peer"),
  [
    ({"name": "tree", "splits": 5}, tree.DecisionTreeRegressor(max_leaf_nodes=6, random_state=0)),
    (
      {"name": "forest", "trees": 5},
      ensemble.RandomForestRegressor(5, max_features="sqrt", random_state=0),
    ),
    ({"name": "svm", "c": 2.0, "kernel_scale": 1.0}, svm.SVR(kernel="linear", C=2)),
    ({"name": "logistic", "c": 0.1}, linear_model.Ridge(10)),
  ],
)
def test_a_stored_regressor_predicts_as_scikit_learns_does(settings, peer):
  rng = np.random.default_rng(0)
  x, new = rng.normal(size=(2, 40, 4))
  y = 30 + 5 * x[:, 0] + rng.normal(size=40)
  peer.fit((x - x.mean(axis=0)) / x.std(axis=0), (y - y.mean()) / y.std())
  expected = peer.predict((new - x.mean(axis=0)) / x.std(axis=0)) * y.std() + y.mean()
  estimates = regressors.apply(regressors.fit(settings, x, y, 0), new)
  np.testing.assert_allclose(estimates[:, 0], expected, atol=1e-6)


def _with_columns(clinic, folder, **columns):
  copy = shutil.copytree(clinic, folder)
  table = pd.read_csv(copy / "recordings.csv")
  cells = {name: np.resize(values, len(table)) for name, values in columns.items()}
  table.assign(**cells).to_csv(copy / "recordings.csv", index=False)
  return copy


def test_a_name_finds_its_own_column_and_no_other(clinic, tmp_path):
  names = ("BBS (off)", "BBS (on)", "Возраст", "Баллы", "UPDRS (off)", "UPDRS (on)", "Δage")
  copy = _with_columns(clinic, tmp_path / "a", **{name: [at] for at, name in enumerate(names)})
  table = gaitjax.load_cohort(copy).table
  for at, name in enumerate(names):
    assert set(tasks.named("regression", name.swapcase()).grades(table)) == {at}
  with pytest.raises(gaitjax.GaitjaxError, match=r"Did you mean 'BBS \(off\)' or 'BBS \(on\)'"):
    tasks.named("regression", "BBS (follow-up)").grades(table)


def test_headings_that_come_near_ours_are_named():
  notes = " ".join(headings.notes(["file", "hy_stage", "MedState", "median", "image", "age"]))
  assert re.findall(r"'(\w+)'.*?name it (\w+)", notes) == [
    ("hy_stage", "hoehn_yahr"),
    ("MedState", "medication"),
  ]


@pytest.mark.usefixtures("no_figures")
def test_a_covariate_with_a_code_is_a_number_and_with_a_word_is_refused(clinic, tmp_path):
  def fit(name, first):
    copy = _with_columns(clinic, tmp_path / name, school=[first, *map(str, range(8, 18))])
    settings = {"data.path": copy, "covariates.columns": "school", "protocol.folds": 3}
    gaitjax.run(gaitjax.load_config("covariates", settings), tmp_path / f"{name} run")

  fit("code", "unknown")
  fit("blank", "")
  answers = [pd.read_csv(tmp_path / f"{name} run/predictions.csv") for name in ("code", "blank")]
  pd.testing.assert_frame_equal(*answers)
  with pytest.raises(gaitjax.GaitjaxError, match="holds numbers, but one of its cells is '>20'"):
    fit("word", ">20")


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize(
  ("words", "given", "positive"),
  [(("FOG+", "FOG-"), "fog+", "FOG+"), (("FOG+", "FOG-"), "", None), (("1", "2"), "", "1")],
)
def test_the_positive_class_is_chosen_and_named(words, given, positive, clinic, command, tmp_path):
  copy = _with_columns(clinic, tmp_path / "a", fog=[words[0], words[1], words[1]])
  question = {"task": "classification", "data.target": "fog", "data.positive": given}
  run = tmp_path / "run"
  metrics = gaitjax.run(_config("stride_features", copy, **question), run)
  rows = pd.read_csv(run / "predictions.csv", dtype=str)
  found = (rows.predicted == rows.label)[rows.label == words[0]].mean()
  assert metrics["positive"] == positive
  assert metrics["walk"]["sensitivity"] == (pytest.approx(found) if positive else None)
  page = (run / "report.html").read_text()
  assert [f"Sensitivity for {word}" in page for word in words] == [True, not positive]
  assert (
    command("score", run / "predictions.csv", "--like", run, "--workdir", tmp_path / "b")[0] == 0
  )
  assert read_metrics(tmp_path / "b")["walk"]["sensitivity"] == metrics["walk"]["sensitivity"]


@pytest.mark.usefixtures("no_figures")
def test_evaluate_keeps_and_names_a_class_that_the_run_lacks(clinic, tmp_path, command):
  question = {"task": "classification", "data.target": "falls"}
  copy = _with_columns(clinic, tmp_path / "a", falls=["never", "often"])
  gaitjax.run(_config("stride_features", copy, **question), tmp_path / "run")
  (tmp_path / "other").mkdir()
  other = write_cohort(tmp_path / "other", people=37)
  other = _with_columns(other, tmp_path / "b", falls=["Never", "often", "rarely"])
  flags = ("--workdir", tmp_path / "scored", "--shared-ids=same")
  status, _, errors = command("evaluate", tmp_path / "run", other, *flags)
  assert status == 0
  rows = pd.read_csv(tmp_path / "scored/predictions.csv")
  assert (rows.label == rows.falls.str.lower()).all()
  assert f"no class 'rarely': {rows.subject[rows.label == 'rarely'].iloc[0]}" in errors

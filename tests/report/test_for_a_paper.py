"""From the example to exported tables: short walks, thresholds, subgroups and a run's integrity."""

import json
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.evaluation import calibration, thresholds
from gaitjax.report.tables import Table


@pytest.fixture(scope="module")
def run(example, tmp_path_factory):
  folder = tmp_path_factory.mktemp("paper") / "run"
  settings = {"data.path": str(example / "cohort"), "protocol.folds": 3, "stride.members": 2}
  gaitjax.run(gaitjax.load_config("stride", settings), folder)
  return folder


def test_the_examples_walk_gets_an_ordinary_result_and_says_that_it_is_made_up(example):
  result = gaitjax.Predictor("pretrained").predict(example / "walk.csv")
  assert result["reliable"] is True
  assert result["predicted"] == "control"
  assert "SYNTHETIC" in result["warnings"][0]


def test_the_example_replaces_nothing(command, tmp_path):
  (tmp_path / "walk.csv").write_text("mine")
  assert command("example", tmp_path)[0] == 1
  assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_a_walk_is_scored_from_four_strides(example):
  walk = pd.read_csv(example / "walk.csv", comment="#")
  predictor = gaitjax.Predictor("pretrained")
  result = predictor.predict(walk[:640])
  assert result["predicted"] == "control"
  assert result["reliable"] is True
  assert re.search("only [45] steady strides", result["warnings"][0])
  with pytest.raises(GaitjaxError, match=r"each foot needs 4.*--pool"):
    predictor.predict(walk[:400])


def test_pooling_joins_a_visits_passes_and_leaves_out_a_faulty_one(example, tmp_path):
  folder = shutil.copytree(example / "passes", tmp_path / "passes")
  table = pd.read_csv(folder / "S02_1.csv", comment="#")
  table.assign(L1=0.0).drop(columns="L_total").to_csv(folder / "S02_1.csv", index=False)
  first, second = gaitjax.Predictor("pretrained").predict_all(folder, pool="subject,visit")
  assert first["columns"] == {"subject": "S01", "visit": "1"}
  assert len(first["pooled"]) == 4
  assert re.search(r"only (19|2\d) steady", " ".join(first["warnings"]))
  assert "S02_1.csv: the sensor L1 is dead" in " ".join(second["warnings"])
  assert (
    "has no day" in next(gaitjax.Predictor("pretrained").predict_all(folder, pool="day"))["error"]
  )


def test_lost_samples_do_not_turn_a_control_into_a_reliable_patient(example):
  forces = pd.read_csv(example / "walk.csv", comment="#").drop(columns="time_s")
  lost = np.convolve(np.random.default_rng(0).random(len(forces)) < 0.012, np.ones(6), "same") > 0
  result = gaitjax.Predictor("pretrained").predict(forces[~lost], rate_hz=100)
  assert result["predicted"] == "parkinson"
  assert result["reliable"] is False
  assert "rests on the variation" in result["causes"][0]


def test_a_threshold_gives_its_aim_on_new_people():
  rng = np.random.default_rng(0)
  reached = []
  for _ in range(2000):
    scores = {"negative": rng.uniform(size=19), "positive": rng.uniform(size=19)}
    reached.append([thresholds.chosen(scores, aim, 0.9) for aim in thresholds.AIMS])
  assert np.mean(reached, axis=0) == pytest.approx([0.1, 0.9], abs=0.005)


def test_users_text_stays_text_in_latex():
  text = Table("a", "T", "", ["x"], [[r"[a]\input{b} 5% & _"]]).latex()
  assert r"{[}a{]}\textbackslash{}input\{b\} 5\% \& \_ \\" in text


@pytest.mark.slow
def test_thresholds_come_from_no_test_person_and_decide_the_class(run, example):
  run_metrics = json.loads((run / "metrics.json").read_text())
  folds = run_metrics["folds"]
  assert [sum(map(len, fold["validation_scores"].values())) for fold in folds] == [16] * 3
  results = [
    gaitjax.Predictor(run, **{aim: 0.999}).predict(example / "walk.csv") for aim in thresholds.AIMS
  ]
  for result, extreme, kind in zip(results, (min, max), ("positive", "negative"), strict=True):
    above = result["threshold"]["probability"]
    raw = extreme(x for fold in folds for x in fold["validation_scores"][kind])
    assert above == pytest.approx(calibration.sharpened_threshold(raw, run_metrics["sharpness"]))
    assert (result["predicted"] == "parkinson") == (result["probabilities"]["parkinson"] > above)


@pytest.mark.slow
def test_the_export_has_the_runs_own_figures_and_keeps_an_edited_file(
  run, example, command, tmp_path
):
  assert command("report", run, f"--export={tmp_path}")[0] == 0
  people = pd.read_csv(example / "cohort/recordings.csv", comment="#").merge(
    pd.read_csv(run / "predictions.csv"), on="subject"
  )
  cohort, subgroups = (
    pd.read_csv(tmp_path / f"{name}.csv", index_col=0) for name in ("cohort", "subgroups")
  )
  ages = people.query("diagnosis == 'control'").age
  women = people.query("sex == 'female'")
  assert cohort.control["Age (years), mean (SD)"] == f"{ages.mean():.1f} ({ages.std():.1f})"
  assert subgroups.AUC["Sex: female"] == pytest.approx(
    roc_auc_score(women.label, women.p_parkinson)
  )
  for name in ("scores.csv", "scores.tex", "roc.svg", "methods.txt"):
    assert "SYNTHETIC" in (tmp_path / name).read_text()
  methods = (tmp_path / "methods.tex").read_text()
  assert "24 recordings of 24 people" in methods
  assert r"\cite{gaitjax}" in methods
  assert (tmp_path / "roc.pdf").read_bytes().startswith(b"%PDF")
  (tmp_path / "methods.tex").write_text("mine")
  assert command("report", run, f"--export={tmp_path}")[0] == 1
  assert (tmp_path / "methods.tex").read_text() == "mine"


def test_scores_of_other_predictions_are_noticed(run, command, tmp_path):
  copy = shutil.copytree(run, tmp_path / "run")
  pd.read_csv(copy / "predictions.csv")[::2].to_csv(copy / "predictions.csv", index=False)
  assert "does not belong to predictions.csv" in command("report", copy)[2]


@pytest.mark.parametrize("version", [3, 4])
@pytest.mark.parametrize(
  "change", [{"classes": ["parkinson", "control"]}, {"config": {}}, {"score": 1}]
)
def test_an_edited_model_is_refused(change, version, command, example, tmp_path):
  model = shutil.copytree(gaitjax.prediction.pretrained.FOLDER / "stride", tmp_path / "model")
  facts = json.loads((model / "model.json").read_text())
  (model / "model.json").write_text(json.dumps(facts, indent=7, sort_keys=True))
  assert command("predict", model, example / "walk.csv")[0] == 0
  if version == 3:
    del facts["facts_sha256"]
  (model / "model.json").write_text(json.dumps(facts | change | {"format_version": version}))
  assert "was changed after the training" in command("predict", model, example / "walk.csv")[2]


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_a_resume_under_other_versions_says_so(lab, command, tmp_path):
  line = (
    "train",
    "--config=sensor_means:cpu",
    f"--config.data.path={lab}",
    "--config.protocol.folds=2",
    f"--workdir={tmp_path}",
  )
  assert "other versions" not in command(*line)[2]
  config = json.loads((tmp_path / "config.json").read_text())
  config["versions"]["numpy"] = "1.0"
  (tmp_path / "config.json").write_text(json.dumps(config))
  (tmp_path / "metrics.json").unlink()
  assert "other versions (numpy 1.0, now" in command(*line)[2]

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from gaitjax.data.io import files
from gaitjax.runs import combining
from gaitjax.tasks import TASKS
from tests import support

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

SPECS = ("stride_features", "sensor_means:bayes", "lbp")


def _run(spec, lab, folder, **more):
  settings = {"data.path": str(lab), "task": "diagnosis", "protocol.folds": 3}
  settings |= {"protocol.repeats": 1, "protocol.validation_share": 0.4, **more}
  gaitjax.run(gaitjax.load_config(spec, settings), folder)
  return folder


@pytest.fixture(scope="module")
def members(lab, tmp_path_factory):
  root = tmp_path_factory.mktemp("members")
  with pytest.MonkeyPatch.context() as patch:
    support.skip_rendering(patch)
    return [_run(spec, lab, root / spec.partition(":")[0]) for spec in SPECS]


def _rows(folder, name="predictions.csv"):
  return pd.read_csv(folder / name)


def _folds(folder):
  return json.loads((folder / "metrics.json").read_text())["folds"]


def test_a_validation_score_is_that_of_the_folds_validation_people(members):
  first = _rows(members[0], "validation.csv")
  for folder in members:
    rows = _rows(folder, "validation.csv")
    roles = _rows(folder, "splits.csv").set_index(["fold", "walk"]).role
    validated = list(zip(rows.fold, rows.walk, strict=True))
    if "validation" in set(roles):
      assert set(validated) == set(roles.index[roles == "validation"])
    else:  # The method is then fitted on them too.
      assert set(roles[validated]) == {"train"}
    assert set(validated) == set(map(tuple, first[["fold", "walk"]].to_numpy()))
    for fold in _folds(folder):
      subjects = rows[rows.fold == fold["fold"]].groupby(["subject", "label"]).p_parkinson.mean()
      labels = subjects.index.get_level_values("label")
      assert fold["validation_auc"] == pytest.approx(roc_auc_score(labels, subjects))


def test_the_mean_predicts_without_its_members_folders(members, lab, command, tmp_path):
  copies = [shutil.copytree(folder, tmp_path / folder.name) for folder in members]
  assert command("combine", *copies, f"--workdir={tmp_path}/all")[0] == 0
  for copy in copies:
    shutil.rmtree(copy)
  mean = np.mean([_rows(folder).p_parkinson for folder in members], axis=0)
  np.testing.assert_allclose(_rows(tmp_path / "all").p_parkinson, mean)
  walk = lab / "visit 0.csv"
  alone = [gaitjax.Predictor(folder).predict(walk)["folds"]["probabilities"] for folder in members]
  together = gaitjax.Predictor(tmp_path / "all/model").predict(walk)
  np.testing.assert_allclose(together["folds"]["probabilities"], np.mean(alone, axis=0))
  assert "training set" in " ".join(together["warnings"])
  assert str(lab) not in (tmp_path / "all/model/model.json").read_text()
  assert command("predict", tmp_path / "all", walk, f"--report={tmp_path}/pages")[0] == 0
  flags = (f"--output={tmp_path}/both.html", f"--export={tmp_path}/paper")
  assert command("report", members[0], tmp_path / "all", *flags)[0] == 0


def _with_opposite_test_labels(source, folder):
  shutil.copytree(source, folder)
  rows = files.read_csv(folder / "predictions.csv")
  rows["label"] = rows.label.map({"control": "parkinson", "parkinson": "control"})
  metrics = files.read_json(folder / "metrics.json")
  scores = TASKS["diagnosis"].scoring(metrics["classes"]).of_table(rows, metrics["allowance"])
  for fold, scored in zip(metrics["folds"], scores.pop("folds"), strict=True):
    fold.update(scored)
  files.write_csv(folder / "predictions.csv", rows)
  files.write_json(folder / "metrics.json", metrics | scores)
  return folder


def test_best_goes_by_validation_alone(members, lab, command, tmp_path):
  status, output, _ = command("combine", *members, "--how=best", f"--workdir={tmp_path}/best")
  assert status == 0
  assert " is used in " in output
  chosen = [fold["chosen"] for fold in _folds(tmp_path / "best")]
  by_name = {folder.name: folder for folder in members}
  result = gaitjax.Predictor(tmp_path / "best").predict(lab / "visit 0.csv")
  for index, name in enumerate(chosen):
    aucs = {folder.name: _folds(folder)[index]["validation_auc"] for folder in members}
    assert aucs[name] == pytest.approx(max(aucs.values()))
    ours, theirs = (
      _rows(run).query(f"fold == {index}") for run in (tmp_path / "best", by_name[name])
    )
    pd.testing.assert_frame_equal(ours, theirs)
    alone = gaitjax.Predictor(by_name[name]).predict(lab / "visit 0.csv")
    assert result["folds"]["probabilities"][index] == pytest.approx(
      alone["folds"]["probabilities"][index]
    )
  corrupted = [_with_opposite_test_labels(run, tmp_path / "wrong" / run.name) for run in members]
  wrong = combining.combine(corrupted, "best", tmp_path / "wrong/best")
  assert [fold["chosen"] for fold in wrong["folds"]] == chosen
  right = files.read_json(tmp_path / "best/metrics.json")
  assert wrong["subject"]["auc"] == pytest.approx(1 - right["subject"]["auc"])


def test_a_number_is_combined_by_its_error(lab, tmp_path):
  question = {"task": "regression", "data.target": "speed_mps"}
  runs = [
    _run(spec, lab, tmp_path / spec, **question) for spec in ("sensor_means", "stride_features")
  ]
  best = combining.combine(runs, "best", tmp_path / "best")
  lowest = np.min([[fold["validation_mae"] for fold in _folds(run)] for run in runs], axis=0)
  assert [fold["validation_mae"] for fold in best["folds"]] == pytest.approx(lowest)


def test_the_folds_follow_protocol_seed_and_not_the_seed(members, lab, tmp_path):
  again = _run(SPECS[1], lab, tmp_path / "again", **{"seed": 7, "protocol.seed": 0})
  assert (again / "splits.csv").read_bytes() == (members[1] / "splits.csv").read_bytes()
  assert combining.combine([again, members[1]], "mean", tmp_path / "both")["subject"]


@pytest.mark.parametrize(
  ("change", "message"),
  [
    ({"seed": 1}, "the seed is 0 in one and 1"),
    ({"protocol.validation_share": 0.2}, "validate on other people"),
    ({"protocol.name": "walk"}, "leaky"),
  ],
)
def test_other_splits_and_leaks_are_refused(change, message, members, lab, command, tmp_path):
  other = _run(SPECS[1], lab, tmp_path / "other", **change)
  status, _, errors = command("combine", members[1], other, f"--workdir={tmp_path}/both")
  assert status == 1
  assert message in errors
  assert not (tmp_path / "both").exists()


def test_no_run_is_replaced(members, command, tmp_path):
  before = support.snapshot(members[0])
  assert command("combine", *members, f"--workdir={members[0]}")[0] == 1
  assert support.snapshot(members[0]) == before
  assert command("combine", *members[:2], f"--workdir={tmp_path}")[0] == 0
  assert "differs" in command("combine", *members, f"--workdir={tmp_path}")[2]
  assert "each of them once" in command("combine", *members[:1] * 2, f"--workdir={tmp_path}/a")[2]

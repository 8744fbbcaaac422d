"""What an earlier release stored still opens, and gives the same answers."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.stored import migrations, run_folder, saved_model
from tests.stored.make import CHAIN, CONVFORMER, CONVFORMER_RUN, HALF_TRAINED, WHOLE_RUN
from tests.support import SMALL, as_flags, write_waist_cohort

pytestmark = pytest.mark.slow

VERSIONS = [f"format_{version}.zip" for version in range(1, migrations.FORMAT_VERSION + 1)]


def _but_for_versions(errors):
  return [line for line in errors.splitlines() if "was begun with other versions" not in line]


@pytest.fixture(autouse=True)
def stored(archive, tmp_path, monkeypatch):
  shutil.unpack_archive(Path(__file__).with_name(archive), tmp_path)
  monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
  ("archive", "models"),
  [
    *zip(VERSIONS, (13, 13, 4, 4, 4, 4, 4, 4, 4), strict=True),
    ("format_1_stride.zip", 2),
    ("format_2_episodes.zip", 1),
    ("format_3_robust_pooled.zip", 2),
    ("format_4_drift.zip", 5),
    ("format_5_combined.zip", 3),
    ("format_5_chain.zip", 2),
  ],
)
def test_each_stored_model_predicts_what_it_did(models):
  expected = json.loads(Path("expected.json").read_text())
  assert len(expected) >= models
  for name, (file, probabilities) in expected.items():
    assert gaitjax.Predictor(name).predict(file)["probabilities"] == pytest.approx(
      probabilities, abs=1e-3
    ), name


@pytest.mark.parametrize("archive", ["format_2_parts.zip"])
def test_a_stored_model_that_scores_only_walking_gives_no_time_frozen(command):
  waist = next(write_waist_cohort(Path("lab"), synthetic_cohort(4, 30, "inertial")).glob("[!r]*"))
  result = gaitjax.Predictor("episodes/whole").predict(waist, rate_hz=100)
  assert "episodes" in result
  assert "frozen_share" not in result
  flags = ["--rate-hz=100", "--output=scores.csv"]
  status, output, _ = command("predict", "episodes/whole", waist, *flags)
  assert status == 0
  assert "gives no time frozen" in output
  assert "frozen_s" not in pd.read_csv("scores.csv")


@pytest.mark.parametrize("archive", VERSIONS)
def test_a_stored_run_is_reported_and_its_checkpoints_resume(command):
  assert command("report", "run")[0] == command("report", "run", "run")[0] == 0
  before = pd.read_csv("run/predictions.csv")
  Path("run/metrics.json").unlink()
  flags = as_flags(WHOLE_RUN)
  status, output, errors = command("train", f"--config={SMALL}", "--workdir=run", *flags)
  assert status == 0
  assert output.count("Resuming after 2 epochs") == 2
  assert _but_for_versions(errors) == []
  pd.testing.assert_frame_equal(pd.read_csv("run/predictions.csv"), before, atol=1e-4)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("archive", ["format_5_half_trained.zip"])
def test_a_half_trained_run_ends_where_its_release_would_have(command):
  """Only further steps show whether the optimiser's state is restored as it was."""
  status, output, _ = command(
    "train", f"--config={SMALL}", "--workdir=half", *as_flags(HALF_TRAINED)
  )
  assert status == 0
  assert "Resuming after 3 epochs" in output
  ended, expected = map(pd.read_csv, ("half/predictions.csv", "predictions.csv"))
  pd.testing.assert_frame_equal(ended, expected, atol=1e-4)


@pytest.mark.parametrize("archive", ["format_1_convformer_run.zip"])
def test_a_stored_run_of_a_corrected_network_resumes_with_its_old_one(command):
  before = pd.read_csv("run/predictions.csv")
  Path("run/metrics.json").unlink()
  flags = as_flags(CONVFORMER_RUN)
  status, output, errors = command("train", f"--config={CONVFORMER}", "--workdir=run", *flags)
  assert status == 0
  assert "Resuming after 4 epochs" in output
  assert _but_for_versions(errors) == []
  assert "model.keep_positions=False" in output
  pd.testing.assert_frame_equal(pd.read_csv("run/predictions.csv"), before, atol=1e-4)
  assert saved_model.load(Path("run")).config.model.keep_positions is False


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("archive", ["format_2_parts.zip"])
@pytest.mark.parametrize(
  ("run", "task"), [("stages", "hoehn_yahr"), ("episodes", "episodes"), ("freezers", "freezer")]
)
def test_stored_parts_join_to_the_run_that_they_did(run, task, command):
  assert command("join", f"{run}/part0", f"{run}/part1", "--workdir=again")[0] == 0
  assert Path("again/predictions.csv").read_text() == Path(run, "whole/predictions.csv").read_text()
  before, now = (run_folder.read_metrics(Path(folder)) for folder in (f"{run}/whole", "again"))
  for level in ("window", "episodes"):
    assert now.get(level, {}).get("auc") == pytest.approx(before.get(level, {}).get("auc"))
  assert {saved_model.load(Path(folder)).task_name for folder in (f"{run}/whole", "again")} == {
    task
  }
  assert "minus the first" in command("report", f"{run}/whole", "again")[1]


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("archive", ["format_2_parts.zip"])
def test_a_stored_evaluation_opens_and_stored_patients_are_no_controls(command):
  assert "tested on another cohort" in command("report", "evaluation")[1]
  assert json.loads(Path("patients/model/model.json").read_text())["control_range"]
  assert saved_model.load(Path("patients")).control_range == {}
  assert saved_model.load(Path("stages/whole")).control_range


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("archive", ["format_4_drift.zip"])
def test_a_stored_run_of_ours_goes_on_without_the_repair_and_a_new_one_has_it(command):
  before = pd.read_csv("features/predictions.csv")
  Path("features/metrics.json").unlink()
  flags = ["--config=stride_features", "--config.data.path=cohort", "--config.protocol.folds=2"]
  status, output, _ = command("train", *flags, "--workdir=features")
  assert status == 0
  assert "keeps data.repair=False" in output
  pd.testing.assert_frame_equal(pd.read_csv("features/predictions.csv"), before, atol=1e-6)
  assert command("train", *flags, "--workdir=new")[0] == 0
  assert not pd.read_csv("new/predictions.csv").p_parkinson.equals(before.p_parkinson)


@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("archive", ["format_5_chain.zip"])
@pytest.mark.parametrize("is_finished", [True, False])
def test_folders_that_were_made_from_each_other_keep_their_answers(is_finished, command):
  for folder, words in CHAIN.items():
    before = pd.read_csv(f"{folder}/predictions.csv")
    if not is_finished:
      Path(folder, "metrics.json").unlink()
    status, _, errors = command(*words.split(), f"--workdir={folder}")
    assert status == 0, errors
    # A model with no checkpoint is fitted anew, and is then calibrated before it is evaluated.
    if is_finished or folder not in ("bayes", "both", "evaluation"):
      pd.testing.assert_frame_equal(pd.read_csv(f"{folder}/predictions.csv"), before, atol=1e-4)

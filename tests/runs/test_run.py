import errno
import json
import shutil

import filelock
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from tests.support import MAIN_MODEL_ALONE, as_flags, exhaustive, flags, snapshot

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

QUICK = "--config=sensor_means:svm,demo"


def test_the_run_folder_has_the_documented_files_and_they_agree(trained):
  config, metrics = (
    json.loads((trained / f"{name}.json").read_text()) for name in ("config", "metrics")
  )
  splits, predictions = (pd.read_csv(trained / f"{name}.csv") for name in ("splits", "predictions"))
  assert {"format_version", "versions", "data_fingerprint"} <= config.keys()
  assert metrics["subject_disjoint"] is True
  assert metrics["synthetic"] is False
  assert ",".join(predictions) == "walk,subject,group,fold,label,predicted,p_control,p_parkinson"
  tested = splits[splits.role == "test"]
  assert sorted(zip(tested.walk, tested.fold, strict=True)) == sorted(
    zip(predictions.walk, predictions.fold, strict=True)
  )
  roles = splits.merge(predictions[["walk", "group"]]).groupby(["fold", "group"]).role.nunique()
  assert (roles == 1).all()
  assert metrics["walk"]["accuracy"] == pytest.approx(
    (predictions.label == predictions.predicted).mean()
  )
  subjects = predictions.groupby(["subject", "label"], as_index=False).p_parkinson.mean()
  assert metrics["subject"]["auc"] == pytest.approx(
    roc_auc_score(subjects.label, subjects.p_parkinson)
  )
  assert (trained / "checkpoints").is_dir()


def test_the_same_command_says_that_the_run_is_finished(lab, trained, command, tmp_path):
  before = snapshot(trained)
  moved = shutil.copytree(lab, tmp_path / "moved")
  status, output, _ = command("train", *flags(moved, trained))
  assert status == 0
  assert snapshot(trained) == before
  assert "this run is finished" in output
  assert output.rstrip().endswith(str(trained / "report.html"))


def test_another_config_or_other_data_is_refused_and_harms_nothing(lab, trained, command, tmp_path):
  before = snapshot(trained)
  assert "seed: 0 there, 1 now" in command("train", *flags(lab, trained, seed=1))[2]
  table = shutil.copytree(lab, tmp_path / "lab") / "recordings.csv"
  table.write_text("".join(table.read_text().splitlines(keepends=True)[:-1]))
  assert "the recordings or their labels" in command("train", *flags(table.parent, trained))[2]
  assert snapshot(trained) == before


@pytest.mark.parametrize(
  ("arguments", "message"),
  [
    ([QUICK, "--config.data.path=absent"], "absent: no such folder or zip"),
    ([QUICK, "--config.data.path", "empty"], "empty: no recordings found"),
    ([QUICK, "--config.data.path=cut.zip"], "cut.zip: not a folder or a whole zip"),
    ([QUICK, "--config.task=mood"], "task is 'mood'. Choose from: diagnosis"),
    ([QUICK, "--config.protocol.fold=3"], "Did you mean protocol.folds?"),
    ([QUICK, "--config.seed=1.5"], "Give a whole number"),
    ([QUICK, "--config.seed=-1"], "seed is -1"),
    ([QUICK, "--config.data.sensors=L9"], "data.sensors is 'L9'"),
    ([QUICK, "--config.data.keep=nobody"], "names nobody"),
    ([QUICK, "--config.protocol.folds=40"], "too rare for 40 folds"),
    ([QUICK, "--config.protocol.name=window"], "describe a whole walk"),
    ([QUICK, "--config.protocol.select_on_test"], "no checkpoints"),
    ([QUICK, "--seed=1"], "Unknown argument"),
    (["--config=lpgnet:demo", "--config.protocol.name=within_walk"], "second stage"),
    (["--config=lstm:demo", "--config.data.synthetic_walk_s=20"], "too short for this model"),
    (["--config=convnet:demo", "--config.train.epochs=0"], "train.epochs is 0"),
    (["--config=convnet:fast"], "no option 'fast'"),
    (["--config=convnet:cpu,demo"], "exclude each other"),
    (["--config=configs/resnet.py"], "no such config"),
    (["--config=convformer:cpu", "--config.data.url="], "GAITJAX_DATA"),
  ],
)
def test_bad_input_gets_one_message_and_makes_no_folder(
  arguments, message, command, tmp_path, monkeypatch
):
  monkeypatch.chdir(tmp_path)
  (tmp_path / "empty").mkdir()
  (tmp_path / "cut.zip").write_bytes(b"PK\x03\x04")
  status, _, errors = command("train", *arguments)
  assert status == 1
  assert errors.count("Error:") == 1
  assert message in errors
  assert not (tmp_path / "runs").exists()


def test_bad_files_stop_the_run_unless_skipped_and_then_are_recorded(lab, command, tmp_path):
  copy = shutil.copytree(lab, tmp_path / "lab")
  (copy / "visit 0.csv").unlink()
  (copy / "visit 4.csv").write_text((copy / "visit 4.csv").read_text()[:9000])
  arguments = (
    "train",
    QUICK,
    f"--config.data.path={copy}",
    "--config.task=diagnosis",
    f"--workdir={tmp_path}/run",
  )
  status, _, errors = command(*arguments)
  assert status == 1
  assert "visit 0.csv" in errors
  assert "visit 4.csv" in errors
  assert command(*arguments, "--config.data.skip_bad=true")[0] == 0
  assert len(json.loads((tmp_path / "run/metrics.json").read_text())["skipped"]) == 2
  assert "visit 4.csv" in (tmp_path / "run/report.html").read_text()


@pytest.mark.parametrize(
  "name",
  [
    "holdout",
    "subject",
    "walk",
    "window",
    "select_on_test",
    *exhaustive("loso", "study", "within_walk"),
  ],
)
def test_every_protocol_runs_and_the_leaky_ones_are_marked_everywhere(name, lab, command, tmp_path):
  """test_labs.py runs the protocol `lab`."""
  more = {"protocol.select_on_test": True} if name == "select_on_test" else {"protocol.name": name}
  status, output, _ = command(
    "train", *flags(lab, tmp_path, **more, **{"lpgnet.walk_stage": False})
  )
  leaky = name in ("walk", "window", "within_walk", "select_on_test")
  assert status == 0
  assert json.loads((tmp_path / "metrics.json").read_text())["subject_disjoint"] != leaky
  assert ("LEAKY" in output) == ("LEAKY" in (tmp_path / "report.html").read_text()) == leaky
  predictions = pd.read_csv(tmp_path / "predictions.csv")
  assert predictions.walk.is_unique
  assert predictions.fold.isna().all() == (name in ("window", "within_walk"))


@pytest.mark.parametrize(
  ("spec", "task"),
  [
    ("lbp:forest,demo", "updrs"),
    ("kinematic:svm,demo", "hoehn_yahr"),
    *exhaustive(("lpgnet:demo", "updrs")),
  ],
)
def test_the_ordered_tasks_run_with_repeats(spec, task, tmp_path):
  shorter = {"window.hop_rows": 200} if "lpgnet" in spec else {}
  config = gaitjax.load_config(
    spec, {"task": task, "protocol.repeats": 2, "protocol.folds": 2} | shorter
  )
  metrics = gaitjax.run(config, tmp_path)
  assert 0.3 < metrics["subject"]["kappa"] < 1
  assert (
    pd.read_csv(tmp_path / "predictions.csv").groupby(["walk", "repeat"]).size().tolist()
    == [1] * 132
  )


def test_patients_alone_are_graded_but_never_called_controls(tmp_path):
  controls = [f"synthetic{person:03d}" for person in range(49) if person % 7 in (0, 2, 4)]
  metrics = gaitjax.run(gaitjax.load_config("kinematic:demo", {"data.exclude": controls}), tmp_path)
  assert metrics["classes"] == ["2", "2.5", "3"]
  assert "no controls" in metrics["warnings"][0]
  assert json.loads((tmp_path / "model/model.json").read_text())["control_range"] == {}


def test_two_runs_cannot_share_a_folder(command, tmp_path):
  with filelock.FileLock(tmp_path / ".lock"):
    status, _, errors = command("train", QUICK, f"--workdir={tmp_path}")
  assert status == 1
  assert "another process" in errors
  assert f"delete {tmp_path / '.lock'}" in errors
  assert not (tmp_path / "config.json").exists()


def test_a_folder_with_someone_elses_files_is_refused(command, tmp_path):
  (tmp_path / "report.html").write_text("mine")
  assert command("train", QUICK, f"--workdir={tmp_path}")[0] == 1
  assert (tmp_path / "report.html").read_text() == "mine"


def test_a_full_disk_loses_no_training(lab, trained, command, tmp_path, monkeypatch):
  def full(_):
    if (tmp_path / "predictions.csv").exists():
      raise OSError(errno.ENOSPC, "No space left on device")

  with monkeypatch.context() as patch:
    patch.setattr("gaitjax.data.io.files.os.fsync", full)
    status, _, errors = command("train", *flags(lab, tmp_path))
  assert status == 1
  assert "No space left" in errors
  assert not list(tmp_path.glob("model/*"))
  assert "not finished" in command("predict", tmp_path, lab)[2]
  assert "Resuming after 6 epochs" in command("train", *flags(lab, tmp_path))[1]
  assert (tmp_path / "predictions.csv").read_bytes() == (trained / "predictions.csv").read_bytes()


def test_tensorboard_gets_each_check_of_each_fold_once(trained):
  from tensorboardX.proto.event_pb2 import Event

  losses = []
  for path in sorted(trained.glob("tensorboard/fold_1/events.out.tfevents.*")):
    content = path.read_bytes()
    while content:  # A record is a length, its checksum, an event and that event's checksum.
      length = int.from_bytes(content[:8], "little")
      event = Event.FromString(content[12 : 12 + length])
      content = content[16 + length :]
      losses += [(event.step, v.simple_value) for v in event.summary.value if v.tag == "train_loss"]
  curves = json.loads((trained / "metrics.json").read_text())["folds"][1]["curves"]
  assert dict(losses) == pytest.approx(dict(enumerate(curves["train_loss"], 1)), abs=1e-5)
  assert len(losses) == 6


def test_the_terminal_shows_a_few_scores_and_no_line_for_each_member(command, tmp_path):
  alone = as_flags(MAIN_MODEL_ALONE)
  output = command("train", "--config=stride:demo", f"--workdir={tmp_path}", *alone)[1]
  assert len(output.splitlines()) < 15
  assert 3 < output.count(" (0.") <= 6

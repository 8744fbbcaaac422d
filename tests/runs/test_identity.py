"""A folder is finished, resumes or is refused by all that makes its run, in every command."""

import shutil
import sys
from pathlib import Path

import pandas as pd
import pytest

import gaitjax
from gaitjax.data.io import outputs
from tests.support import snapshot

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

QUICK = ("--config.data.path=lab", "--config.protocol.folds=2", "--config.task=diagnosis")
NETWORK = """
import importlib
import flax.linen as nn
import numpy as np

class Net(nn.Module):
  classes: int
  width: int = 1

  @nn.compact
  def __call__(self, windows, *, train):
    gain = np.loadtxt("gain.txt") * importlib.import_module("late").GAIN
    return nn.Dense(self.classes)(gain * windows.mean(axis=1))
"""
CONFIG = """
from gaitjax.config import network_config

def get_config():
  config = network_config("mine", "")
  config.model = {"name": "net:Net"}
  config.train.epochs = 1.0
  return config
"""


@pytest.fixture(autouse=True)
def folder(lab, tmp_path, monkeypatch):
  shutil.copytree(lab, tmp_path / "lab")
  monkeypatch.chdir(tmp_path)
  monkeypatch.syspath_prepend(tmp_path)
  monkeypatch.setattr(sys, "dont_write_bytecode", True)
  texts = {"net.py": NETWORK, "mine.py": CONFIG, "late.py": "GAIN = 1", "gain.txt": "1"}
  for name, text in texts.items():
    Path(name).write_text(text)
  yield
  sys.modules.pop("late", None)


def _edit_table(change):
  change(pd.read_csv("lab/recordings.csv")).to_csv("lab/recordings.csv", index=False)


def _correct_a_label(table):
  table.loc[table.subject == table.subject[0], ["diagnosis", "hoehn_yahr"]] = ["parkinson", 2]
  table.loc[table.subject == table.subject.iloc[-1], ["diagnosis", "hoehn_yahr"]] = ["control", 0]
  return table


def _refused(command, *words):
  before = snapshot(Path())
  status, _, errors = command(*words)
  assert status == 1
  assert snapshot(Path()) == before
  return errors


def _train_again(command, spec, name, *flags):
  shutil.rmtree(name, ignore_errors=True)
  assert command("train", f"--config={spec}", *QUICK, f"--workdir={name}", *flags)[0] == 0


def _without_first_rows(path):
  path.write_text("".join(path.read_text().splitlines(keepends=True)[100:]))


def test_a_sweep_refuses_its_runs_after_labels_were_corrected_and_mixes_no_cohorts(command):
  Path("a.toml").write_text('config = "sensor_means:cpu"\n[grid]\nseed = [0]')
  assert command("sweep", "a.toml", *QUICK)[0] == 0
  _edit_table(_correct_a_label)
  status, output, errors = command("sweep", "a.toml", *QUICK)
  assert status == 1
  assert "the recordings or their labels" in errors
  assert "finished" not in output
  assert "results.csv" not in output
  Path("a.toml").write_text('config = "sensor_means:cpu"\n[grid]\nseed = [0, 1]')
  assert command("sweep", "a.toml", *QUICK)[0] == 1
  assert pd.read_csv("runs/a/results.csv").seed.tolist() == [1]


def test_a_users_column_is_part_of_the_data(command):
  _edit_table(lambda table: table.assign(education=table.index))
  words = ("train", "--config=covariates", "--config.covariates.columns=education", *QUICK)
  assert command(*words)[0] == 0
  _edit_table(lambda table: table.assign(education=table.index % 3))
  assert "the column education" in _refused(command, *words)


def test_a_combination_is_refused_once_a_member_was_trained_again(command):
  for name in ("tree", "svm"):
    _train_again(command, f"sensor_means:{name},cpu", name)
  words = ("combine", "tree", "svm", "--workdir=both")
  assert command(*words)[0] == command(*words)[0] == 0
  assert "lies within the member" in _refused(command, *words[:3], "--workdir=tree/model/both")
  _without_first_rows(Path("lab/visit 1.csv"))
  for name in ("tree", "svm"):
    _train_again(command, f"sensor_means:{name},cpu", name)
  assert "the recordings or their labels" in _refused(command, *words)


def test_other_weights_of_the_same_settings_are_another_source(command):
  for name, seed in (("a", 0), ("b", 1)):
    _train_again(command, "mine.py", name, f"--config.seed={seed}", "--config.protocol.seed=0")
  both = ("combine", "a", "b", "--workdir=both")
  tuned = ("train", "--config=mine.py", *QUICK, "--config.train.init_from=a", "--workdir=tuned")
  assert command(*both)[0] == command(*tuned)[0] == 0
  Path("net.py").write_text(NETWORK.replace("mean(", "std("))
  _train_again(command, "mine.py", "a", "--config.protocol.seed=0")
  Path("net.py").write_text(NETWORK)
  assert "the members' weights" in _refused(command, *both)
  assert "the start weights" in _refused(command, *tuned)


def test_an_evaluation_keeps_its_folder_from_another_cohort_model_or_option(example, command):
  words = ("evaluate", "pretrained", "lab", "--workdir=there")
  assert command(*words)[0] == command(*words)[0] == 0
  assert "recordings" in _refused(command, *words[:2], example / "cohort", words[3])
  assert "local_reference" in _refused(command, *words, "--local-reference")
  assert "holds an evaluation" in _refused(command, "train", "--config=lbp", *QUICK, words[3])
  _train_again(command, "sensor_means:cpu", "run")
  words = ("evaluate", "run", example / "cohort", "--workdir=elsewhere")
  assert command(*words)[0] == 0
  _without_first_rows(Path("lab/visit 1.csv"))
  _train_again(command, "sensor_means:cpu", "run")
  assert "the model's weights" in _refused(command, *words)


def test_an_edit_gets_a_default_folder_of_its_own_and_a_new_key_is_another_run(command):
  assert command("train", "--config=mine.py", *QUICK)[0] == 0
  (first,) = Path("runs").iterdir()
  Path("mine.py").write_text(CONFIG.replace('"net:Net"', '"net:Net", "width": 2'))
  errors = _refused(command, "train", "--config=mine.py", *QUICK, f"--workdir={first}")
  assert "model.width: None there, 2 now" in errors
  Path("mine.py").write_text(CONFIG)
  Path("net.py").write_text(NETWORK.replace("mean(", "std("))
  assert command("train", "--config=mine.py", *QUICK)[0] == 0
  assert len(list(Path("runs").iterdir())) == 2


@pytest.mark.parametrize(("name", "text"), [("gain.txt", "1.1"), ("late.py", "GAIN = 1.1")])
def test_a_network_that_no_longer_gives_its_output_is_refused(name, text, command):
  _train_again(command, "mine.py", "run")
  Path("run/model/code/._net.py").write_bytes(b"\x00\x05\x16\x07")
  words = ("predict", "run", "lab/visit 0.csv", "--trust-code")
  assert command(*words)[0] == 0
  Path(name).write_text(text)
  del sys.modules["late"]
  assert "no longer gives the output" in _refused(command, *words)
  Path(name).unlink()
  sys.modules.pop("late", None)
  assert "net.py, line 12" in _refused(command, *words)


def test_splits_say_who_trained(command):
  for share in (0.1, 0.3):
    flag = f"--config.protocol.validation_share={share}"
    _train_again(command, "sensor_means:cpu", str(share), flag)
  assert Path("0.1/splits.csv").read_text() == Path("0.3/splits.csv").read_text()
  assert set(pd.read_csv("0.1/splits.csv").role) == {"train", "test"}


def test_a_read_only_run_is_exported_and_found_finished(command, monkeypatch):
  _train_again(command, "sensor_means:cpu", "run")
  Path("run/.lock").unlink()
  Path("run/report.html").write_text("as it was")
  before = snapshot(Path("run"))
  is_allowed = outputs.os.access
  monkeypatch.setattr(
    outputs.os,
    "access",
    lambda path, mode: "run" not in Path(path).parts and is_allowed(path, mode),
  )
  assert command("report", "run", "--export=paper")[0] == 0
  assert "is finished" in command("train", "--config=sensor_means:cpu", *QUICK, "--workdir=run")[1]
  assert Path("paper/methods.txt").is_file()
  assert snapshot(Path("run")) == before


def test_labels_that_move_a_freeze_by_half_a_second_are_other_labels(example, command):
  shutil.copytree(example / "waist_cohort", "waist")
  config = gaitjax.load_config("fog_features:band_powers", {"data.path": "waist"})
  gaitjax.run(config, "run")
  table = pd.read_csv("waist/S01.csv", comment="#")
  table.loc[:49, "freeze"] = 1
  table.to_csv("waist/S01.csv", index=False)
  with pytest.raises(gaitjax.GaitjaxError, match="the times of the freezes"):
    gaitjax.run(config, "run")

"""A user's own network, in a folder of their own."""

import shutil

import pytest

import gaitjax
from gaitjax.stored.run_folder import read_metrics
from tests.support import ROOT

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]


@pytest.fixture(scope="module")
def mine(tmp_path_factory):
  folder = shutil.copytree(ROOT / "examples", tmp_path_factory.mktemp("own") / "mine")
  (folder / "sweep.toml").write_text('config = "my_config.py:demo"\n[grid]\nseed = [0, 1]')
  assert gaitjax.cli.main(["sweep", str(folder / "sweep.toml"), f"--workdir={folder}"]) == 0
  return folder


def _first(mine):
  return next(path.parent for path in mine.glob("*/config.json") if '"seed": 0' in path.read_text())


def test_it_learns_on_the_folds_of_every_other_method_and_compares(mine, command, tmp_path):
  assert read_metrics(_first(mine))["subject"]["auc"] > 0.7
  gaitjax.run(gaitjax.load_config("sensor_means:demo", {"task": "diagnosis"}), tmp_path)
  of_the_network = (_first(mine) / "splits.csv").read_text().replace("validation", "train")
  assert sorted((tmp_path / "splits.csv").read_text().split()) == sorted(of_the_network.split())
  assert (
    "minus the first" in command("report", _first(mine), tmp_path, "--output", tmp_path / "a")[1]
  )


def test_it_resumes_after_its_files_have_moved(mine, command, tmp_path):
  moved = shutil.copytree(mine, tmp_path / "moved")
  (_first(moved) / "metrics.json").unlink()
  output = command("train", f"--config={moved}/my_config.py:demo", f"--workdir={_first(moved)}")[1]
  assert "Resuming after 5 epochs" in output


def test_a_run_folder_imports_no_code_unless_it_is_trusted(mine, lab, command, monkeypatch):
  with monkeypatch.context() as patch:
    patch.setattr("gaitjax.users_code.module_named", lambda *_: pytest.fail("It imported code."))
    status, _, errors = command("predict", _first(mine), lab / "visit 0.csv")
    assert status == 1
    assert "add --trust-code" in errors
    assert command("report", _first(mine))[0] == 0
  assert command("predict", _first(mine), lab / "visit 0.csv", "--trust-code")[0] == 0


@pytest.mark.parametrize(
  ("name", "message"),
  [("absent:MyNet", "no module absent"), ("my_net:layers", "names no Flax module")],
)
def test_a_wrong_name_gets_one_message(name, message, mine, command):
  flags = (f"--config={mine}/my_config.py:demo", f"--config.model.name={name}")
  status, _, errors = command("train", *flags)
  assert status == 1
  assert message in errors

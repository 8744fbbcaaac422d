"""A run that is split by folds and joined is the run that one process gives."""

import shutil

import chex
import pytest

import gaitjax
from gaitjax.stored import run_folder, saved_model
from tests.support import exhaustive, flags

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

QUICK = "--config=kinematic:svm,demo"


def _assert_same_run(joined, whole):
  for name in ("predictions.csv", "splits.csv"):
    assert (joined / name).read_text() == (whole / name).read_text()
  one, other = (run_folder.read_metrics(folder) for folder in (joined, whole))
  for fold, alone in zip(one["folds"], other["folds"], strict=True):
    # A fold alone compiles to another program, so a sum's last bit may tip the fifth decimal.
    curves = alone.pop("curves", {})
    assert fold.pop("curves", {}) == {
      name: pytest.approx(curves[name], abs=2e-5) for name in curves
    }
  for metrics in (one, other):
    del metrics["timing"]
    for fold in metrics["folds"]:
      fold.pop("train_s", None)
      fold.get("walk_stage", {}).pop("train_s", None)
  assert one == other
  chex.assert_trees_all_equal(*(saved_model.load(folder).models for folder in (joined, whole)))


@pytest.mark.exhaustive
def test_a_networks_parts_join_to_the_whole_run(lab, trained, command, tmp_path):
  for folds in ("2,0", "1"):
    output = command("train", *flags(lab, tmp_path / folds, **{"protocol.only_folds": folds}))[1]
  assert "the folds 1 of 3 are done" in output
  assert "gaitjax join" in command("predict", tmp_path / "1", lab)[2]
  assert command("join", f"--workdir={tmp_path}/all", tmp_path / "1", tmp_path / "2,0")[0] == 0
  _assert_same_run(tmp_path / "all", trained)
  assert "this run is finished" in command("train", *flags(lab, tmp_path / "all"))[1]


@pytest.mark.parametrize(
  ("spec", "settings"),
  [
    ("kinematic:svm,demo", {"protocol.repeats": 2}),
    ("fog_features:band_powers,demo", {"data.labels": "episodes"}),
    *exhaustive(("fog_episodes:band_powers,demo", {"episodes.members": 2, "episodes.views": 0})),
  ],
)
def test_repeats_and_labelled_windows_join_too(spec, settings, command, tmp_path):
  folds = len(gaitjax.run(gaitjax.load_config(spec, settings), tmp_path / "whole")["folds"])
  for name, part_folds in (("a", range(1, folds)), ("b", [0])):
    gaitjax.run(
      gaitjax.load_config(spec, settings | {"protocol.only_folds": part_folds}), tmp_path / name
    )
  assert command("join", f"--workdir={tmp_path}/all", tmp_path / "a", tmp_path / "b")[0] == 0
  _assert_same_run(tmp_path / "all", tmp_path / "whole")


def test_parts_that_do_not_fit_are_refused_by_name(command, tmp_path, monkeypatch):
  monkeypatch.chdir(tmp_path)
  for name, folds, *more in [
    ("a", "0,1,2"),
    ("twice", "2,3"),
    ("seed", "3", "--config.seed=1"),
    ("b", "3"),
  ]:
    command("train", QUICK, f"--workdir={name}", f"--config.protocol.only_folds={folds}", *more)
  config = shutil.copytree(tmp_path / "b", tmp_path / "data") / "config.json"
  config.write_text(config.read_text().replace('"data_fingerprint": "', '"data_fingerprint": "0'))
  (shutil.copytree(tmp_path / "b", tmp_path / "cut") / "part/arrays.safetensors").write_text("")
  for others, message in [
    ([], "No part has the folds 3."),
    (["twice"], "Fold 2 is in both a and twice"),
    (["seed"], "seed: is part of another run than a, which differs in seed: 0 there, 1 now"),
    (["data"], "the recordings or their labels"),
    (["cut"], "arrays.safetensors: missing or damaged"),
    (["absent"], "absent: not a run folder"),
  ]:
    status, _, errors = command("join", "--workdir=all", "a", *others)
    assert status == 1, errors
    assert message in errors, errors
    assert not ((tmp_path / "all").exists()), errors
  assert "from 0 to 3" in command("train", QUICK, "--config.protocol.only_folds=4")[2]

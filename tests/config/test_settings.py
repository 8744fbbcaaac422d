"""A config has just the settings that its method reads, and each knows when it has no effect."""

import shutil

import pandas as pd
import pytest

import gaitjax
from gaitjax import GaitjaxError
from gaitjax.config import network_config, without_effect
from gaitjax.settings import flatten
from tests.support import ROOT, as_flags

MINE = f"{ROOT}/examples/my_config.py"
NAMES = sorted(path.stem for path in (ROOT / "configs").glob("*.py"))
NUMBER = {"task": "regression", "data.target": "age"}


@pytest.mark.parametrize("name", NAMES)
def test_no_config_of_ours_gets_a_warning(name):
  assert without_effect(gaitjax.load_config(name)) == []
  assert without_effect(gaitjax.load_config(f"{name}:demo", {"protocol.name": "loso"})) == []


def test_a_users_config_is_not_warned_of_what_our_options_have_set():
  changes = NUMBER | {"protocol.name": "loso"}
  assert without_effect(gaitjax.load_config(f"{MINE}:robust,demo", changes)) == []


@pytest.mark.parametrize(
  ("spec", "key", "value"),
  [
    ("convnet", "train.momentum", 0.9),
    (MINE, "train.momentum", 0.9),
    ("convnet", "protocol.holdout_share", 0.3),
    ("lpgnet:robust", "train.patience", 3),
    ("lpgnet:robust", "train.swap_feet", False),
    ("lpgnet:baseline", "walk_train.epochs", 3),
    ("lpgnet:waist", "train.swap_feet", True),
    ("stride", "protocol.vote", "mean"),
    ("fog_pooled", "adapt.epochs", 2),
  ],
)
def test_a_setting_that_cannot_act_is_named(spec, key, value):
  (warning,) = without_effect(gaitjax.load_config(spec, {key: value}))
  assert warning.startswith(f"{key}=")


def test_a_setting_that_acts_is_not_named():
  changes = {"train.optimizer": "sgd", "train.momentum": 0.9}
  assert without_effect(gaitjax.load_config("convnet", changes)) == []


@pytest.mark.parametrize(
  ("spec", "key", "value"),
  [
    ("stride", "train.sensor_gain", 0.2),
    ("stride:totals", "stride.gain_spread", 0.2),
    ("convnet", "window.log_floor", 0.2),
    ("convnet", "data.axes", "x,y,z"),
    ("convnet", "train.learning_rat", 0.2),
    ("fog_pooled", "data.repair", False),
    ("fog_pooled", "train.monitor", "accuracy"),
    ("kinematic:tree", "classifier.c", 2.0),
    ("lbp", "normalise_by_speed", False),
  ],
)
def test_a_key_that_nothing_reads_is_refused_from_a_flag_and_from_a_file(spec, key, value):
  with pytest.raises(GaitjaxError, match=f"has no setting '{key}'"):
    gaitjax.load_config(spec, {key: value})
  config = gaitjax.load_config(spec).unlock()
  section, _, name = key.rpartition(".")
  (config[section] if section else config)[name] = value
  with pytest.raises(GaitjaxError, match=f"has no setting '{key}'"):
    gaitjax.load_config(config)


def test_a_config_file_may_start_from_whole_sections_and_keep_keys_of_its_own():
  config = network_config("mine", "")
  del config.window
  config.update(kind="stride", model={"name": "stride.StrideHead"}, stride={"views": 3}, note="a")
  loaded = gaitjax.load_config(config)
  assert flatten(loaded.to_dict()).keys() - flatten(
    gaitjax.load_config("stride").to_dict()
  ).keys() == {"note"}
  assert loaded.stride.views == 3


@pytest.mark.parametrize(
  ("value", "advice"), [("8", "a whole number"), (8.5, "a whole number"), ((8,), "one value")]
)
def test_a_value_of_another_type_is_refused(value, advice):
  config = gaitjax.load_config("stride").unlock()
  del config.stride.views
  config.stride.views = value
  with pytest.raises(GaitjaxError, match=f"stride.views is .* Give {advice}"):
    gaitjax.load_config(config)


def test_an_input_brings_its_settings_whatever_the_order_of_the_flags():
  config = gaitjax.load_config("convnet", {"window.align": "none", "window.input": "strides"})
  assert config.window.align == "none"
  assert config.window.log_floor == 0.01


def test_the_command_lists_each_setting_with_its_value_and_its_help(command):
  status, output, _ = command("config", "lpgnet:robust", "--config.train.epochs=2")
  assert status == 0
  listed = {line.partition(" =")[0] for line in output.splitlines() if not line.startswith(" ")}
  assert listed == flatten(gaitjax.load_config("lpgnet:robust").to_dict()).keys()
  assert "train.epochs = 2.0\n    The most passes" in output
  assert "no effect unless the optimizer is sgd" in output


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("spec", ["kinematic:svm,demo", "fog_features:demo"])
def test_a_run_is_repeated_from_its_config(spec, command, tmp_path):
  first = tmp_path / "first"
  again = tmp_path / "again"
  flags = as_flags({"seed": 3, "protocol.folds": 2})
  assert command("train", f"--config={spec}", f"--workdir={first}", *flags)[0] == 0
  assert command("train", f"--config={first}/config.json", f"--workdir={again}")[0] == 0
  for name in ("predictions.csv", "config.json"):
    assert (again / name).read_text() == (first / name).read_text()


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_a_run_of_a_users_code_is_repeated_from_its_copy_and_only_if_trusted(
  command, tmp_path, lab
):
  folder = shutil.copytree(ROOT / "examples", tmp_path / "mine")
  changes = {"data.path": str(lab), "protocol.folds": 2, "train.epochs": 1}
  gaitjax.run(gaitjax.load_config(f"{folder}/my_config.py", changes), tmp_path / "first")
  (folder / "my_net.py").write_text("raise SystemExit('The edited file was imported.')")
  flags = (f"--config={tmp_path}/first/config.json", f"--workdir={tmp_path}/again")
  status, _, errors = command("train", *flags)
  assert status == 1
  assert "--trust-code" in errors
  assert not (tmp_path / "again").exists()
  assert command("train", *flags, "--trust-code")[0] == 0
  first, again = (pd.read_csv(tmp_path / name / "predictions.csv") for name in ("first", "again"))
  pd.testing.assert_frame_equal(first, again)


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_a_run_on_a_cohort_in_memory_is_not_repeated_on_other_data(lab, tmp_path):
  config = gaitjax.load_config("sensor_means:cpu", {"task": "diagnosis", "protocol.folds": 2})
  gaitjax.run(config, tmp_path / "first", cohort=gaitjax.load_cohort(lab))
  with pytest.raises(GaitjaxError, match="in memory"):
    gaitjax.run(gaitjax.load_config(f"{tmp_path}/first/config.json"), tmp_path / "again")

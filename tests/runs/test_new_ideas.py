"""The examples, and what guards an experiment: idle settings, edited code, and fine-tuning."""

import json
import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

import gaitjax
from gaitjax import methods
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.methods import members
from gaitjax.stored import run_folder, saved_model
from gaitjax.tasks.targets import Classes
from tests.support import ROOT, as_flags, exhaustive, write_cohort, write_waist_cohort

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]
EXAMPLES = ROOT / "examples"
SMALL = {"protocol.folds": 2, "data.synthetic_people": 20, "data.synthetic_walk_s": 20}


@pytest.mark.parametrize(
  "name",
  [
    "my_loss",
    *exhaustive("my_objective", "my_input"),
    *exhaustive("my_optimizer", "my_augmentation", "my_penalty", "my_nnx", "my_waist_net"),
  ],
)
def test_each_example_config_learns(name, tmp_path):
  config = gaitjax.load_config(f"{EXAMPLES}/{name}.py:demo", SMALL)
  metrics = gaitjax.run(config, tmp_path)
  losses = metrics["folds"][0]["curves"]["train_loss"]
  assert losses[-1] < losses[0]
  assert not [warning for warning in metrics["warnings"] if "no effect" in warning]
  assert (tmp_path / f"model/code/{name}.py").read_bytes() == (EXAMPLES / f"{name}.py").read_bytes()


@pytest.mark.parametrize(
  ("name", "word"), [("regression", "MAE"), *exhaustive(("fine_tuning", "accuracy"))]
)
def test_each_example_script_prints_its_score(name, word, tmp_path, monkeypatch, capsys):
  load_config = gaitjax.load_config
  monkeypatch.setattr(gaitjax, "load_config", lambda spec, more: load_config(spec, more | SMALL))
  monkeypatch.chdir(tmp_path)
  runpy.run_path(str(EXAMPLES / f"{name}.py"))["main"]()
  assert f"(SYNTHETIC), by subject: {word}" in capsys.readouterr().out


@pytest.mark.exhaustive
def test_the_example_sweep_tries_each_optimiser(command, tmp_path):
  flags = as_flags(SMALL | {"train.epochs": 1})
  assert command("sweep", EXAMPLES / "rates.toml", "--workdir", tmp_path, *flags)[0] == 0
  tables = {path.read_text() for path in tmp_path.glob("*/predictions.csv")}
  assert len(tables) == 4


@pytest.fixture(scope="module")
def mine(lab, tmp_path_factory):
  """A user's folder, whose network imports a neighbour, with a finished run of it."""
  folder = shutil.copytree(EXAMPLES, tmp_path_factory.mktemp("ideas") / "mine")
  (folder / "constants.py").write_text("GAIN = 1.0\n")
  network = (
    (folder / "my_net.py").read_text().replace("batch_last(force)", "batch_last(GAIN * force)")
  )
  (folder / "my_net.py").write_text(f"from constants import GAIN\n{network}")
  gaitjax.run(_my_config(folder, lab), folder / "run")
  return folder


def _my_config(folder, lab, **changes):
  settings = {"data.path": lab, "protocol.folds": 2, "train.epochs": 1}
  return gaitjax.load_config(f"{folder}/my_config.py", settings | changes)


@pytest.mark.parametrize(
  ("key", "value"), [("sensor_gain", 0.3), *exhaustive(("swap_feet", True)), ("balance", "people")]
)
def test_the_recipe_acts_without_the_option_robust(key, value, mine, lab, tmp_path):
  gaitjax.run(_my_config(mine, lab, **{f"train.{key}": value}), tmp_path)
  assert (tmp_path / "predictions.csv").read_text() != (mine / "run/predictions.csv").read_text()


def test_an_older_run_that_ignored_such_a_setting_keeps_doing_so(mine, lab, tmp_path):
  folder = shutil.copytree(mine / "run", tmp_path / "run")
  stored = json.loads((folder / "config.json").read_text())
  stored["train"]["sensor_gain"] = 0.3
  (folder / "config.json").write_text(json.dumps(stored | {"format_version": 4}))
  config = run_folder.as_begun(folder, _my_config(mine, lab, **{"train.sensor_gain": 0.3}))
  assert config.train.sensor_gain == 0
  assert run_folder.read_config(folder)["train"]["sensor_gain"] == 0


def test_after_an_edit_a_rerun_is_refused_and_predict_runs_the_copy(mine, lab, tmp_path):
  folder = shutil.copytree(mine, tmp_path / "mine")

  def probabilities():
    predictor = gaitjax.Predictor(folder / "run/model", trust_code=True)
    return predictor.predict(lab / "visit 0.csv")["probabilities"]

  before = probabilities()
  (folder / "constants.py").write_text("GAIN = 9.0\n")
  with pytest.raises(gaitjax.GaitjaxError, match=r"constants\.py, which was edited"):
    gaitjax.run(_my_config(folder, lab), folder / "run")
  assert probabilities() == before
  shutil.copy(folder / "constants.py", folder / "run/model/code")
  with pytest.raises(gaitjax.GaitjaxError, match="not the code that was trained"):
    probabilities()


def test_a_fault_in_a_users_function_is_named_with_its_line(mine, lab, tmp_path):
  folder = shutil.copytree(mine, tmp_path / "mine")
  (folder / "faulty.py").write_text("def loss(logits, targets):\n  return logit\n")
  with pytest.raises(gaitjax.GaitjaxError, match=r"faulty\.py, line 2: NameError"):
    gaitjax.run(_my_config(folder, lab, **{"train.loss": "faulty:loss"}), tmp_path / "run")


@pytest.fixture
def replicas(monkeypatch):
  """What the engine was given."""
  seen = []
  train = members.train
  monkeypatch.setattr(members, "train", lambda *given: seen.extend(given[-1]) or train(*given))
  return seen


def test_on_the_same_cohort_each_fold_goes_on_from_its_own(mine, lab, tmp_path):
  frozen = {"train.init_from": mine / "run", "train.learning_rate": 1e-12, "seed": 5}
  gaitjax.run(_my_config(mine, lab, **frozen), tmp_path)
  assert (tmp_path / "splits.csv").read_text() == (mine / "run/splits.csv").read_text()
  first, second = (pd.read_csv(run / "predictions.csv") for run in (mine / "run", tmp_path))
  np.testing.assert_allclose(first.p_parkinson, second.p_parkinson, atol=1e-5)


def test_another_task_gets_a_new_head_and_the_same_folds(mine, lab, replicas, tmp_path):
  question = {"task": "regression", "data.target": "age", "train.init_from": mine / "run"}
  gaitjax.run(_my_config(mine, lab, **question), tmp_path)
  assert (tmp_path / "splits.csv").read_text() == (mine / "run/splits.csv").read_text()
  for replica, model in zip(replicas, saved_model.load(mine / "run").models, strict=True):
    assert list(replica.variables["params"]) == ["ConvStack_0"]
    kernel = replica.variables["params"]["ConvStack_0"]["Conv_0"]["kernel"]
    np.testing.assert_array_equal(kernel, model["params/ConvStack_0/Conv_0/kernel"])


def test_from_another_cohort_its_people_are_never_tested(mine, lab, tmp_path):
  (tmp_path / "larger").mkdir()
  larger = write_cohort(tmp_path / "larger", people=28)
  gaitjax.run(_my_config(mine, larger, **{"train.init_from": mine / "run"}), tmp_path / "run")
  tested = set(pd.read_csv(tmp_path / "run/predictions.csv").subject)
  assert len(tested) == 14
  assert tested.isdisjoint(pd.read_csv(lab / "recordings.csv").subject)


@pytest.mark.parametrize(
  ("changes", "message"),
  [
    ({"protocol.name": "loso"}, "protocol.name=subject"),
    ({"window.rows": 200}, "whose window.rows is 100"),
  ],
)
def test_a_start_that_does_not_fit_is_refused(changes, message, mine, lab, tmp_path):
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    gaitjax.run(_my_config(mine, lab, **changes, **{"train.init_from": mine / "run"}), tmp_path)


@pytest.mark.parametrize("task", ["episodes", *exhaustive("diagnosis")])
def test_a_network_on_a_worn_sensor_reads_raw_accelerations_and_predicts(task, tmp_path):
  cohort = synthetic_cohort(12, 45, "inertial")
  folder = write_waist_cohort(tmp_path / "lab", cohort)
  table = pd.read_csv(folder / "recordings.csv")
  table["diagnosis"] = np.where(table.pop("freezer"), "parkinson", "control")
  table.to_csv(folder / "recordings.csv", index=False)
  settings = {"data.path": folder, "protocol.folds": 2}
  if task == "diagnosis":
    settings["task"] = task
  config = gaitjax.load_config("lpgnet:waist,demo", settings)
  metrics = gaitjax.run(config, tmp_path / "run")
  assert metrics["task_name"] == task
  assert metrics["window"]["auc"] > 0.7
  result = gaitjax.Predictor(tmp_path / "run").predict(folder / table.file[1], rate_hz=100)
  assert ("episodes" in result) == (task == "episodes")
  windows = methods.build(config, Classes(2)).prepare(cohort.recordings[:1], table).inputs.windows
  np.testing.assert_array_equal(
    windows.take(np.arange(1))[0], cohort.recordings[0].values[:500, :3]
  )

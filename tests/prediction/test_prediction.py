import json
import shutil

import pandas as pd
import pytest
import scipy.signal

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.io.sources import open_folder
from tests.data.io import forms
from tests.support import cells, read_force, text, write_walk

pytestmark = pytest.mark.slow

NEW = synthetic_cohort(16, 20).recordings[-1].values


@pytest.fixture(scope="module")
def predictor(trained):
  return gaitjax.Predictor(trained)


@pytest.fixture(scope="module")
def real_walk(physionet):
  folder = open_folder(physionet)
  return read_force(folder.files[folder.named("jupt03_02.txt")[0]]).values[:2000]


def _chance(predictor, path, rate_hz=None):
  return predictor.predict(path, rate_hz=rate_hz)["probabilities"]["parkinson"]


@pytest.mark.parametrize("form", forms.NAMES)
def test_a_real_walk_scores_the_same_in_each_form(form, real_walk, predictor, tmp_path):
  expected = _chance(predictor, write_walk(tmp_path / "clean.txt", real_walk))
  assert _chance(predictor, *forms.save(form, cells(real_walk), tmp_path)) == pytest.approx(
    expected, abs=1e-3
  )


def test_a_real_walk_scores_nearly_the_same_from_200_hz(real_walk, predictor, tmp_path):
  (tmp_path / "fast.txt").write_text(text(cells(scipy.signal.resample_poly(real_walk, 2, 1), 200)))
  expected = _chance(predictor, write_walk(tmp_path / "clean.txt", real_walk))
  assert _chance(predictor, tmp_path / "fast.txt") == pytest.approx(expected, abs=0.05)


def test_one_bad_file_does_not_stop_the_others(trained, command, tmp_path):
  (tmp_path / "a.txt").write_text("not a walk")
  write_walk(tmp_path / "b.txt", NEW)
  status, output, _ = command("predict", trained, tmp_path, "absent.txt", "--json")
  bad, good, absent = map(json.loads, output.splitlines())
  assert status == 1
  assert list(bad) == ["file", "error"]
  assert absent["file"] == "absent.txt"
  assert good["predicted"] == max(good["probabilities"], key=good["probabilities"].get)
  mean = pd.DataFrame(good["folds"]["probabilities"]).mean().tolist()
  odds = (mean[1] / mean[0]) ** json.loads((trained / "metrics.json").read_text())["sharpness"]
  assert good["probabilities"]["parkinson"] == pytest.approx(odds / (1 + odds), abs=1e-5)
  assert all("not shown to beat chance" in warning for warning in good["warnings"])
  assert "not a diagnosis" in good["notice"]


def test_a_copy_of_the_model_alone_is_enough(trained, predictor, command, tmp_path):
  copy = shutil.copytree(trained / "model", tmp_path / "copy")
  walk = write_walk(tmp_path / "a.txt", NEW)
  status, output, _ = command("predict", copy, walk)
  assert status == 0
  for expected in (
    f"parkinson {_chance(predictor, walk):.3f}",
    "of 3 folds",
    "Cadence",
    "AUC",
    "not a diagnosis",
  ):
    assert expected in output


@pytest.mark.parametrize(
  ("values", "warning"),
  [
    (NEW * 2.5, "mean load on both feet is"),
    (NEW * ([1] * 3 + [0] + [1] * 14), "L4 is dead"),
    (NEW.repeat(2, axis=0), "cadence is"),
    (synthetic_cohort(1, 20).recordings[0].values, "was in the training set"),
  ],
)
def test_a_recording_outside_the_training_data_is_warned_of(values, warning, predictor, tmp_path):
  assert warning in " ".join(predictor.predict(write_walk(tmp_path / "a.txt", values))["warnings"])


def test_local_binary_patterns_warn_of_resampling(tmp_path):
  gaitjax.run(gaitjax.load_config("lbp:bayes,demo"), tmp_path)
  twice = NEW.repeat(2, axis=0)
  (tmp_path / "fast.txt").write_text(text(cells((twice[1:] + twice[:-1]) / 2, 200)))
  warnings = gaitjax.Predictor(tmp_path).predict(tmp_path / "fast.txt")["warnings"]
  assert "resampling" in " ".join(warnings)


def test_a_synthetic_run_and_missing_demographics_are_warned_of(tmp_path):
  gaitjax.run(gaitjax.load_config("kinematic:demo"), tmp_path)
  predictor = gaitjax.Predictor(tmp_path)
  walk = write_walk(tmp_path / "a.txt", synthetic_cohort(1, 50).recordings[0].values)
  warnings = " ".join(predictor.predict(walk)["warnings"])
  assert "synthetic" in warnings
  assert "speed_mps had to be estimated" in warnings
  with pytest.raises(gaitjax.GaitjaxError, match=r"b\.txt: too short"):
    predictor.predict(write_walk(tmp_path / "b.txt", NEW))


@pytest.mark.parametrize(
  ("name", "spoil", "message"),
  [
    ("arrays.safetensors", lambda content: content[:-1] + b"!", "missing or damaged"),
    ("model.json", lambda content: content[:99], "missing or damaged"),
    (
      "model.json",
      lambda content: content.replace(b'version": ', b'version": 99'),
      "Upgrade gaitjax",
    ),
  ],
)
def test_a_damaged_or_newer_model_is_refused(name, spoil, message, trained, tmp_path):
  path = shutil.copytree(trained / "model", tmp_path / "model") / name
  path.write_bytes(spoil(path.read_bytes()))
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    gaitjax.Predictor(tmp_path)


def test_inspect_prints_gait_parameters_and_plots(lab, command, tmp_path):
  status, output, _ = command("inspect", lab / "visit 0.csv", "--plot", tmp_path / "a.png")
  assert status == 0
  assert "steps/min" in output
  assert (tmp_path / "a.png").read_bytes().startswith(b"\x89PNG")
  assert json.loads(command("inspect", lab, "--json")[1])["tasks"]["diagnosis"] == {
    "control": 6,
    "parkinson": 8,
  }

"""A task says which class is healthy, whatever its classes are called."""

import shutil

import numpy as np
import pandas as pd
import pytest
from sklearn.metrics import roc_auc_score

import gaitjax
from gaitjax.data.cohorts.cohort import cohort_table, synthetic_cohort
from gaitjax.stored import saved_model
from gaitjax.tasks import TASKS, confounding
from tests.support import write_waist_cohort

NAN = np.nan


@pytest.mark.parametrize(
  ("task", "grades"),
  [
    ("diagnosis", [0, 1, 1, NAN, NAN]),
    ("hoehn_yahr", [0, 1, NAN, NAN, 2.5]),
    ("updrs", [1, 1, 5, NAN, 3]),
  ],
)
def test_each_walk_gets_its_grade_or_none(task, grades):
  rows = [
    {"diagnosis": "control"},
    {"diagnosis": "parkinson", "hoehn_yahr": 1, "updrs": 4},
    {"diagnosis": "parkinson", "updrs": 35},
    {"diagnosis": "als", "hoehn_yahr": 2, "updrs": 20},
    {"hoehn_yahr": 2.5, "updrs": 15},
  ]
  np.testing.assert_array_equal(TASKS[task].grades(cohort_table(list("abcde"), rows)), grades)


@pytest.mark.parametrize("seed", range(3))
def test_the_labs_auc_is_scikit_learns_for_each_labs_share(seed):
  rng = np.random.default_rng(seed)
  labs = rng.integers(3, size=90)
  labels = np.where(rng.random(90) < 0.5, labs, rng.integers(3, size=90))
  shares = pd.get_dummies(labels).groupby(labs).transform("mean")
  expected = roc_auc_score(labels, shares, multi_class="ovr")
  assert confounding.lab_auc(pd.Series(labs), labels) == pytest.approx(expected)


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.parametrize("task", ["hoehn_yahr", "updrs"])
def test_patients_in_a_class_called_1_are_no_controls(task, lab, tmp_path):
  shutil.copytree(lab, tmp_path / "patients")
  table = pd.read_csv(lab / "recordings.csv")
  ill = table.hoehn_yahr > 0
  table = table.assign(diagnosis="parkinson", hoehn_yahr=1 + ill, updrs=3 + 20 * ill)
  table.to_csv(tmp_path / "patients/recordings.csv", index=False)
  settings = {"data.path": tmp_path / "patients", "task": task}
  metrics = gaitjax.run(gaitjax.load_config("sensor_means:demo", settings), tmp_path / "run")
  saved = saved_model.load(tmp_path / "run")
  assert saved.task_name == task
  assert saved.classes[0] == "1"
  assert saved.control_range == {}
  assert ("no controls" in " ".join(metrics["warnings"])) == (task == "hoehn_yahr")


@pytest.mark.slow
def test_a_reference_does_not_turn_a_calm_recording_into_a_freeze():
  header = ["acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z"]
  calm = [
    pd.DataFrame(recording.values[:, :6], columns=header)
    for recording in synthetic_cohort(14, 15, "inertial").recordings[::2]
  ]
  predictor = gaitjax.Predictor("pretrained", reference=calm)
  for result in predictor.predict_all(calm, rate_hz=100):
    assert result["episodes"] == []
    assert "reference" not in result
    assert "the reference is not used" in result["warnings"][-1]


@pytest.mark.slow
def test_a_method_on_windows_names_freezes_outside_walking_too(tmp_path, no_figures):
  def on_the_spot(_, table):
    trembling = 0.5 * np.sin(2 * np.pi * 6 * table.index / 100)
    return table.assign(acc_x=table.acc_x.where(table.freeze == 0, 9.81 + trembling))

  folder = write_waist_cohort(tmp_path / "lab", synthetic_cohort(12, 60, "inertial"), on_the_spot)
  settings = {"data.path": str(folder), "data.labels": "episodes", "protocol.folds": 2}
  metrics = gaitjax.run(
    gaitjax.load_config("fog_features:band_powers,demo", settings), tmp_path / "run"
  )
  assert metrics["episodes"]["walking_auc"] is None  # No freeze lies within a bout.
  assert metrics["episodes"]["recall"] > 0.65
  result = gaitjax.Predictor(tmp_path / "run").predict(folder / "synthetic001.csv", rate_hz=100)
  assert result["frozen_share"] == pytest.approx(result["labelled_share"], abs=0.08)

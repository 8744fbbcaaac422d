"""The answers of the models that gaitjax carries, so that no change to the code moves them."""

import zipfile

import numpy as np
import pytest

import gaitjax
from gaitjax.data.cohorts.cohort import synthetic_cohort
from tests.support import write_walk

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def answer():
  predictor = gaitjax.Predictor("pretrained")

  def of(path):
    result = predictor.predict(path)
    return result, np.mean(result["folds"]["probabilities"], axis=0)[1]

  return of


@pytest.mark.parametrize(
  ("walk", "length_s", "sensors", "totals"),
  [
    (0, 30, 0.10633, 0.03381),
    (2, 30, 0.02308, 0.06061),  # So few strides that it is a short walk.
    (2, 60, 0.64588, 0.09076),
    (3, 30, 0.10777, 0.06395),
  ],
)
def test_the_force_models_on_synthetic_walks(walk, length_s, sensors, totals, answer, tmp_path):
  values = synthetic_cohort(4, length_s).recordings[walk].values
  for columns, expected in ((values, sensors), (values[:, 16:], totals)):
    assert answer(write_walk(tmp_path / "a.txt", columns))[1] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(("walk", "expected"), [(0, 0.09309), (1, 0.10379), (3, 0.14025)])
def test_the_detector_on_synthetic_walks(walk, expected, answer, tmp_path):
  values = synthetic_cohort(4, 30, "inertial").recordings[walk].values[:, :6]
  rows = np.c_[np.arange(len(values)) / 100, values]
  np.savetxt(tmp_path / "a.txt", rows, "%.3f", header="t ax ay az gx gy gz")
  assert answer(tmp_path / "a.txt")[1] == pytest.approx(expected, abs=2e-4)


@pytest.mark.parametrize(
  ("name", "model", "expected", "reliable", "episodes_s"),
  [
    ("force/clean.csv", "stride", 0.15850, True, []),
    ("force/patient-clean.csv", "stride", 0.99241, True, []),
    ("totals/clean.csv", "stride:totals", 0.19457, False, []),
    ("waist/clean.csv", "fog_pooled", 0.01128, True, []),
    ("freezer/clean.csv", "fog_pooled", 0.38156, True, [7, 11, 24.5, 30.5, 38, 41.5, 46.5, 49.5]),
  ],
)
def test_each_model_on_real_recordings(
  name, model, expected, reliable, episodes_s, answer, real, tmp_path
):
  with zipfile.ZipFile(real("awkward-inputs-2")) as archive:
    result, chance = answer(archive.extract(name, tmp_path))
  assert result["pretrained"] == model
  assert result["reliable"] == reliable
  assert chance == pytest.approx(expected, abs=2e-4)
  assert [at_s for episode in result.get("episodes", []) for at_s in episode.values()] == episodes_s

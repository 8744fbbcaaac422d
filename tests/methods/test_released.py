"""The methods as their authors' programs run them, and LPGNet's residual against theirs."""

import dataclasses

import chex
import numpy as np
import optax
import pandas as pd
import pytest

import gaitjax
from gaitjax import methods
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import Segment
from gaitjax.inputs.residual import scaled_residual
from gaitjax.inputs.scaling import InputFilter
from gaitjax.tasks.load import load
from gaitjax.tasks.targets import Classes
from gaitjax.training import optimizers
from gaitjax.training.settings import Train
from tests.references.stored import pytorch
from tests.support import FORCE, as_flags

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

# Of GaCo01_01 at 50 Hz, as Alle and Priyakumar 2021 publish it.
PUBLISHED_ROWS = {
  12: "0.070026 0.036982 0.0076571 0.0045637 -0.024014 0.016875 0.028704 0.044098 0.062588 "
  "0.025187 0.042163 0.011563 0.0042575 0.02179 0.04385 0.062831 0.010446 0.02068",
  19: "0.15587 0.062497 0.054842 0.026735 -0.035839 0.069966 0.0051491 0.0085104 0.049403 "
  "0.022879 0.042163 0.0092623 0.0042575 0.014761 0.024128 0.044378 0.04467 0.010721",
}


@pytest.mark.exhaustive
def test_lpgnets_residual_is_the_one_that_its_authors_publish(physionet):
  cohort = read_cohort(physionet, hints=Hints(repair=False))
  method = methods.build(gaitjax.load_config("lpgnet"), Classes(2))
  controls = cohort.where((cohort.table.diagnosis == "control").to_numpy())
  walks = [method.input.stretches(recording)[0].values for recording in controls.recordings]
  assert len(walks) == 92
  assert controls.table.walk[0] == "GaCo01_01"
  residual = InputFilter(scaled_residual(walks, 11, True), np.zeros(18))(walks[0][None, :30])[0]
  for row, text in PUBLISHED_ROWS.items():
    np.testing.assert_allclose(residual[row - 11], np.array(text.split(), float), atol=1e-5)


@pytest.mark.parametrize("name", ["convformer", "convnet", "lpgnet"])
@pytest.mark.exhaustive
def test_a_released_variant_leaks_as_its_program_does_and_says_so(name, command, tmp_path):
  small = {"protocol.folds": 2, "train.epochs": 1, "data.synthetic_people": 14, "window.rows": 40}
  flags = as_flags(small)
  output = command("train", f"--config={name}:released,demo", f"--workdir={tmp_path}", *flags)[1]
  assert "LEAKY protocol: the checkpoint is picked on the test fold" in output
  assert ("same people" in output) == (name != "lpgnet")
  roles = pd.read_csv(tmp_path / "splits.csv").query("fold == 0").groupby("role").walk.agg(set)
  assert roles.validation == roles.test
  assert len(roles.train) + len(roles.test) == len(roles.train | roles.test) == 19


def test_the_convnets_first_program_trains_on_the_test_controls(tmp_path):
  settings = {"protocol.train_on_test_controls": True, "task": "diagnosis"}
  metrics = gaitjax.run(gaitjax.load_config("sensor_means:demo", settings), tmp_path)
  assert metrics["walk"]["specificity"] == 1
  assert metrics["subject_disjoint"] is False
  assert metrics["walk"]["sensitivity"] < 1


def test_the_convformers_program_sees_one_studys_controls_and_scales_across_sensors():
  config = gaitjax.load_config("convformer:released,demo", {"data.control_studies": "B"})
  cohort, _ = load(config, FORCE)
  table = cohort.table
  assert table.groupby("diagnosis").study.agg(set).tolist() == [{"B"}, {"A", "B", "C"}]
  reference = pytorch("layer_norm")
  force_n = np.resize(reference["force_n"], (100, 18))
  walk = dataclasses.replace(cohort.recordings[0], values=force_n, segments=(Segment(0, 100, 0),))
  (stretch,) = methods.build(config, Classes(4)).input.stretches(walk)
  np.testing.assert_allclose(
    stretch.values[: len(reference["output"])], reference["output"], atol=1e-5
  )


def test_rmsprop_is_pytorchs_with_kerass_constants_and_l2_can_spare_layers():
  def as_params(vectors):
    return {"head": {"kernel": vectors[0]}, "body": {"kernel": vectors[1]}}

  reference = pytorch("rmsprop")
  optimizer = optimizers.build(Train(optimizer="rmsprop", l2=0.1, l2_layers="head"))
  params = as_params(reference["first"])
  state = optimizer.init(params)
  for gradient in reference["gradients"]:
    update, state = optimizer.update(as_params(gradient), state, params)
    params = optax.apply_updates(params, update)
  chex.assert_trees_all_close(params, as_params(reference["last"]), rtol=1e-5)

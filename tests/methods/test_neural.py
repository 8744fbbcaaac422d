import dataclasses

import numpy as np
import pytest

import gaitjax
from gaitjax import methods
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.sensors.recording import Segment
from gaitjax.methods.applier import unpack
from gaitjax.methods.base import Job, Variation
from gaitjax.stored import saved_model
from gaitjax.tasks.targets import Classes
from tests.support import exhaustive

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("no_figures")]

COHORT = synthetic_cohort(2, 100)


def test_lpgnet_has_4933_values_with_its_predictors(trained):
  model = saved_model.load(trained).models[0]
  network = sum(v.size for name, v in model.items() if name.startswith(("params", "batch_stats")))
  assert network + model["input/taps"][:-1].size == 4_933


def test_a_walk_in_padded_chunks_equals_the_walk_in_one_piece(trained):
  saved = saved_model.load(trained)
  method = methods.build(saved.config, Classes(2))
  model = saved.models[0]
  examples = method.prepare(COHORT.recordings[:1], None)
  heads = {k.replace("walk_head", "params/head"): v for k, v in model.items() if "walk_head" in k}
  variables, scaling = unpack(model | heads)
  whole = method.network.apply(
    variables, scaling(examples.inputs.windows.stretches[0][None]), train=False
  )
  np.testing.assert_allclose(
    method.score_walks(examples, [model], [np.array([0])])[0], Classes.answers(whole), atol=1e-5
  )


def test_the_linear_predictors_see_only_controls():
  method = methods.build(gaitjax.load_config("lpgnet"), Classes(2))
  taps = []
  for last in (COHORT.recordings[2], COHORT.recordings[1]):
    examples = method.prepare([COHORT.recordings[0], last], None)
    everything = np.ones(len(examples.walk), bool)
    job = Job(Variation.of(method.config), 0, everything, ~everything, examples.walk)
    taps.append(method.replica(examples, examples.walk, job).scaling.taps)
  np.testing.assert_array_equal(*taps)


def test_no_window_spans_a_long_gap():
  split = dataclasses.replace(
    COHORT.recordings[0], segments=(Segment(0, 230, 0), Segment(230, 400, 9))
  )
  examples = methods.build(gaitjax.load_config("convnet"), Classes(2)).prepare([split], None)
  assert examples.centre_s.tolist() == [0.5, 1.0, 1.5, 2.8, 3.3]


@pytest.mark.parametrize(
  "spec", [*exhaustive("dcnn2d:demo", "dcnn1d:demo"), "sensor_means:svm,demo", "lbp:bayes,demo"]
)
def test_a_sensor_that_is_left_out_has_no_effect(spec, tmp_path):
  settings = {"data.sensors": "L1,R1", "protocol.folds": 2, "task": "diagnosis"}
  config = gaitjax.load_config(spec, settings | ({"train.epochs": 1} if "dcnn" in spec else {}))
  gaitjax.run(config, tmp_path)
  saved = saved_model.load(tmp_path)
  method = methods.build(saved.config, Classes(2))
  results = []
  for channels in ([], [1, 9], [0]):
    values = COHORT.recordings[0].values.copy()
    values[:, channels] = values[:, [4]]
    examples = method.prepare([dataclasses.replace(COHORT.recordings[0], values=values)], None)
    wanted = np.flatnonzero(examples.usable(config.data.sensors))
    results.append(method.predict(examples, saved.models[:1], [wanted])[0].probabilities)
  assert np.array_equal(results[0], results[1])
  assert not np.array_equal(results[0], results[2])


def test_a_bias_before_batch_normalisation_stays_at_zero(trained):
  model = saved_model.load(trained).models[0]
  biases = [array for name, array in model.items() if name.endswith("pointwise/bias")]
  assert len(biases) == 3
  assert not np.concatenate(biases).any()

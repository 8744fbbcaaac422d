"""Our recipe for the papers' networks."""

import dataclasses
import pickle

import chex
import jax
import numpy as np
import optax
import pandas as pd
import pytest
import scipy.special

import gaitjax
from gaitjax import methods
from gaitjax.data.cohorts.cohort import synthetic_cohort
from gaitjax.data.sensors.force import gait
from gaitjax.inputs import sensor_changes
from gaitjax.inputs.strides import ForceScaling
from gaitjax.methods.networks import draws
from gaitjax.stored import saved_model
from gaitjax.tasks.targets import Classes
from gaitjax.training import augmentation, engine, optimizers, replicas
from gaitjax.training.settings import Train
from tests.references.stored import pytorch
from tests.support import ROOT

NETWORKS = ["convformer", "convnet", "lpgnet", "lstm", "dcnn1d", "dcnn2d", "cnn_lstm"]
WALK = synthetic_cohort(2, 20).recordings[-1]
WINDOWS = WALK.values.reshape(-1, 100, 18) / 700
KEY = jax.random.key(0)


def _input(**options):
  rng = np.random.default_rng(0)
  scale, offset = rng.normal(size=(2, 18, 100)).astype("f")
  return ForceScaling(np.ones(18, "f"), scale, offset, **options)


@pytest.mark.parametrize("name", [*NETWORKS, str(ROOT / "examples/my_config.py")])
def test_every_network_gets_one_recipe_and_keeps_its_layers(name):
  paper, ours, lpgnet = map(gaitjax.load_config, (name, f"{name}:robust", "lpgnet:robust"))
  assert ours.model == paper.model
  assert ours.variant == ("robust",)
  assert ours.task == paper.task
  assert {**ours.train, "micro_batch": 0} == dict(lpgnet.train)
  assert not paper.train.draws


@pytest.mark.parametrize(
  ("spec", "message"),
  [("stride:robust", "no network on windows"), ("convnet:released,robust", "exclude each other")],
)
def test_what_cannot_take_the_recipe_says_so(spec, message):
  with pytest.raises(gaitjax.GaitjaxError, match=message):
    gaitjax.load_config(spec)


def test_a_config_that_has_its_own_variant_of_that_name_keeps_it(tmp_path):
  text = (ROOT / "examples/my_config.py").read_text().replace("argument)", 'argument, ["robust"])')
  (tmp_path / "mine.py").write_text(text)
  assert gaitjax.load_config(f"{tmp_path}/mine.py:robust").kind == "neural"


@pytest.mark.parametrize("align", ["stride", "strike"])
def test_each_foot_starts_at_its_own_strike_in_body_weights(align):
  method = methods.build(gaitjax.load_config("lpgnet:robust", {"window.align": align}), Classes(2))
  heavier = dataclasses.replace(WALK, values=WALK.values * 1.3)
  examples = method.prepare([WALK, heavier], pd.DataFrame())
  windows = examples.inputs.windows.take(np.arange(len(examples.walk)))
  np.testing.assert_allclose(*np.split(windows, 2), atol=1e-5)
  totals = windows[..., 16:]
  known = gait.describe(WALK)
  assert (totals[:, 3:45] > 0.05).all()
  assert (totals[:, 88:95] < 0.02).all()
  loaded = known["stance_s"] / (known["stride_s"] if align == "stride" else 1)
  assert (totals > 0.05).mean() == pytest.approx(loaded, abs=0.02)
  if align == "stride":
    assert totals.sum(axis=2).mean() == pytest.approx(1, abs=0.01)


def test_classes_are_drawn_alike_then_people_then_their_walks():
  walk = np.array([0, 0, 0, 1, 2, 2, 3])
  chances = draws.balanced(walk, np.array(list("aabc"))[walk], np.array([0, 0, 0, 1])[walk])
  np.testing.assert_allclose(chances, [1 / 24] * 3 + [1 / 8] * 3 + [1 / 2])


def test_the_input_is_its_plain_form_and_does_not_know_left_from_right():
  force_input = _input(log_floor=0.01, feet_difference=True)
  left = np.log(WINDOWS[..., np.r_[:8, 16]] + 0.01)
  right = np.log(WINDOWS[..., np.r_[8:16, 17]] + 0.01)
  both = left + right
  apart = abs(left - right)
  features = np.concatenate([both[..., :8], apart[..., :8], both[..., 8:], apart[..., 8:]], axis=2)
  expected = features * force_input.scale.T + force_input.offset.T
  for windows in (WINDOWS, WINDOWS[..., np.r_[8:16, :8, 17, 16]]):
    np.testing.assert_allclose(force_input(windows), expected, atol=1e-4)


def test_a_sensor_that_is_left_out_reaches_no_channel():
  masked = dataclasses.replace(_input(feet_difference=True), mask=np.float32(np.arange(18) != 2))
  np.testing.assert_array_equal(masked(WINDOWS), masked(WINDOWS * (1 + (np.arange(18) == 2))))


def test_augmentation_has_its_stated_size_and_keeps_the_totals_true():
  force = np.ones((4000, 2, 18), "f")
  gained = np.array(sensor_changes.force_gains(KEY, force, 0.1))
  assert np.log(gained[..., :16]).std() == pytest.approx(0.1, rel=0.02)
  totals = gained[..., :16].reshape(-1, 2, 2, 8).sum(axis=3)
  np.testing.assert_allclose(totals, gained[..., 16:], 1e-6)
  shifted = np.array(augmentation.channel_offsets(KEY, force, 0.5))
  assert shifted.std() == pytest.approx(0.5, rel=0.02)
  assert np.ptp(shifted, axis=1).max() == 0
  swapped = np.array(sensor_changes.swapped_feet(KEY, force * np.arange(18)))[:, 0]
  orders, counts = np.unique(swapped, axis=0, return_counts=True)
  assert orders.tolist() == [list(range(18)), [*range(8, 16), *range(8), 17, 16]]
  assert counts[0] == pytest.approx(2000, abs=120)


def test_weight_decay_is_pytorchs_adamw_on_kernels_alone():
  def as_params(vectors):
    return {"kernel": vectors[0], "bias": vectors[1]}

  reference = pytorch("adamw")
  optimizer = optimizers.build(Train(weight_decay=0.5))
  params = as_params(reference["first"])
  state = optimizer.init(params)
  for gradient in reference["gradients"]:
    update, state = optimizer.update(as_params(gradient), state, params)
    params = optax.apply_updates(params, jax.tree.map(lambda value: 0.1 * value, update))
  chex.assert_trees_all_close(params, as_params(reference["last"]), atol=1e-5)


def test_the_rate_rises_for_a_tenth_and_then_falls_across_epochs_and_checks():
  settings = Train(epochs=2.5, checks_per_epoch=2, batch=4, draws=80, rate_schedule="cosine")
  weights = np.array([0, 0.25, 0.75])
  member = engine.Replica("", (0,), 1, None, np.arange(3), np.arange(1), weights=weights)
  works = [
    engine.plan_work(settings, member, check, engine.TableSizes(80, 80)) for check in range(5)
  ]
  assert [(work.first_step, work.steps) for work in works] == [(10 * n, 50) for n in range(5)]
  drawn = np.concatenate([work.train[: work.train_count] for work in works])
  np.testing.assert_allclose(np.bincount(drawn) / 200, weights, atol=0.08)
  shares = optimizers.rate_share(settings, np.array([2, 4.5, 27, 49.5]), 50)
  np.testing.assert_allclose(shares, [0.5, 1, 0.5, 0], atol=1e-6)


@pytest.fixture(scope="module")
def run(lab, tmp_path_factory):
  folder = tmp_path_factory.mktemp("robust")
  settings = {"data.path": lab, "protocol.folds": 2, "engine.checkpoint_s": 0}
  config = gaitjax.load_config("lpgnet:robust,demo", settings)
  gaitjax.run(config, folder)
  return config, folder


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
def test_an_interrupted_run_resumes_to_the_same_predictions(run, tmp_path, monkeypatch):
  whole = replicas.Pool.run
  calls = []

  def interrupted(pool, work):
    calls.append(work)
    if len(calls) > 2:
      raise KeyboardInterrupt
    return whole(pool, work)

  with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
    patch.setattr(replicas.Pool, "run", interrupted)
    gaitjax.run(run[0], tmp_path)
  gaitjax.run(run[0], tmp_path)
  assert (tmp_path / "predictions.csv").read_bytes() == (run[1] / "predictions.csv").read_bytes()


@pytest.mark.slow
@pytest.mark.usefixtures("no_figures")
@pytest.mark.exhaustive
def test_folds_side_by_side_get_the_same_augmentation_as_folds_in_turn(run, tmp_path):
  gaitjax.run(gaitjax.load_config(run[0], {"engine.strategy": "vmap"}), tmp_path)
  tables = [pd.read_csv(folder / "predictions.csv") for folder in (tmp_path, run[1])]
  pd.testing.assert_frame_equal(*tables, atol=2e-3)


@pytest.mark.slow
def test_a_walks_score_is_the_mean_of_its_windows_logits(run):
  saved = saved_model.load(run[1])
  method = methods.build(saved.config, Classes(2))
  examples = method.prepare([WALK], pd.DataFrame())
  (scores,) = method.predict(examples, saved.models[:1], [np.arange(len(examples.walk))])
  mean = scipy.special.logit(scores.probabilities[:, 1]).mean()
  np.testing.assert_allclose(scores.votes[:, 1], scipy.special.expit(mean), atol=1e-5)


@pytest.mark.parametrize("spec", ["lpgnet:robust", "lpgnet:waist", "fog_pooled"])
def test_a_users_optimiser_gets_only_a_decay_that_they_set(spec):
  theirs = {"train.optimizer": "optax:lion"}
  assert gaitjax.load_config(spec, {"train.optimizer": "sgd"}).train.weight_decay == 0.05
  assert gaitjax.load_config(spec, theirs).train.weight_decay == 0
  assert gaitjax.load_config(spec, {"train.weight_decay": 0.05} | theirs).train.weight_decay == 0.05
  config = pickle.loads(pickle.dumps(gaitjax.load_config(spec)))
  config.train.optimizer = "optax:lion"
  assert config.to_dict()["train"]["weight_decay"] == 0


@pytest.mark.parametrize("weight_decay", [0.0, 0.2])
def test_the_recipe_keeps_the_decay_of_a_config_with_its_own_optimiser(weight_decay):
  settings = {"train.optimizer": "optax:lion", "train.weight_decay": weight_decay}
  config = gaitjax.config.robust(gaitjax.load_config("lstm", settings))
  assert config.train.weight_decay == weight_decay

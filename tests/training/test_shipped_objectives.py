"""Masked reconstruction and the person-adversarial head, against values worked out in NumPy."""

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest

import gaitjax
from gaitjax.stored import saved_model
from gaitjax.training import objectives
from gaitjax.training.batch import Batch
from gaitjax.training.forward import OBJECTIVE, Network
from gaitjax.training.settings import Train

pytestmark = pytest.mark.slow
KEY = jax.random.key(0)
WINDOWS = np.random.default_rng(0).normal(size=(6, 40, 3)).astype("f")
SMALL = {"protocol.folds": 2, "data.synthetic_people": 20, "data.synthetic_walk_s": 20}


class Scaled(nn.Module):
  @nn.compact
  def __call__(self, windows, *, train):
    gain = self.param("gain", nn.initializers.ones, (3,))
    return {"features": windows * gain, "logits": jnp.zeros((len(windows), 2))}


def _evaluate(name, layers=None, gain=(1.0, 1.0, 1.0), progress=1.0, key=KEY):
  batch = Batch(
    windows=jnp.asarray(WINDOWS),
    targets=np.eye(2, dtype="f")[[0, 0, 0, 1, 1, 1]],
    weights=np.full(6, 1 / 6, "f"),
    labelled=np.ones(6, bool),
    person=np.array([0, 1, 1, 2, 3, 3]),
    walk=np.arange(6),
    progress=progress,
    columns={},
    known={},
    people=4,
  )
  params = {"gain": jnp.asarray(gain), OBJECTIVE: layers or {}}
  network = Network(Scaled(), {"params": params}, "float32", "jax", key)
  return objectives.chosen(Train(objective=name), "classes")(network, batch, KEY)


def test_a_decoder_that_copies_its_input_has_learnt_nothing_of_the_hidden_rows():
  copying = {"decoder": {"kernel": jnp.eye(3), "bias": jnp.zeros(3)}}
  loss, terms = _evaluate("masked", copying)
  is_hidden = np.repeat(jax.random.bernoulli(KEY, 0.4, (6, 4)), 10, axis=1)
  errors = [
    (w[rows] ** 2).mean() if rows.any() else 0 for w, rows in zip(WINDOWS, is_hidden, strict=True)
  ]
  assert terms["reconstruction"] == pytest.approx(np.mean(errors), rel=1e-5)
  assert loss == pytest.approx(np.log(2) + np.mean(errors), rel=1e-5)


@pytest.mark.parametrize("progress", [0.0, 0.1, 1.0])
def test_the_features_climb_the_loss_that_the_adversary_descends(progress):
  def loss(gain):
    return _evaluate("adversarial", gain=gain, progress=progress)[0]

  with_steps = [loss(1 + 0.02 * step) - loss(1 - 0.02 * step) for step in np.eye(3, dtype="f")]
  true_slopes = np.array(with_steps) / 0.04
  assert abs(true_slopes).max() > 1e-3
  expected = -np.tanh(5 * progress) * true_slopes
  np.testing.assert_allclose(jax.grad(loss)(jnp.ones(3)), expected, atol=5e-4)


def test_larger_features_do_not_defeat_the_adversary():
  """If they did, training would blow them up, and the task would be lost."""
  usual, larger = (_evaluate("adversarial", gain=(gain,) * 3)[1]["person"] for gain in (10.0, 1e3))
  assert larger == pytest.approx(float(usual), rel=1e-3)


def test_new_people_do_not_count_in_the_adversarys_validation_loss():
  assert _evaluate("adversarial", key=None)[0] == pytest.approx(np.log(2))


@pytest.mark.parametrize(
  ("name", "term", "strategy"),
  [("masked", "reconstruction", "auto"), ("adversarial", "person", "vmap")],
)
def test_the_objectives_layers_learn_and_are_not_stored(name, term, strategy, tmp_path, no_figures):
  settings = {"train.objective": name, "engine.strategy": strategy, "window.hop_rows": 50}
  settings |= {"model.depth": 1, "model.filters": 8, "train.learning_rate": 1e-2}
  metrics = gaitjax.run(gaitjax.load_config("tcn:demo", SMALL | settings), tmp_path)
  curve = metrics["folds"][0]["curves"][f"train_{term}"]
  assert curve[-1] < curve[0]
  assert not [path for path in saved_model.load(tmp_path).models[0] if OBJECTIVE in path]


def test_a_network_without_features_is_refused(tmp_path):
  config = gaitjax.load_config(
    "lstm:demo",
    SMALL | {"task": "diagnosis", "train.objective": "masked", "data.synthetic_walk_s": 40},
  )
  with pytest.raises(gaitjax.GaitjaxError, match='"features"'):
    gaitjax.run(config, tmp_path)

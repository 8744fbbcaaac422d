"""An NNX module, inside the step."""

import dataclasses

import chex
import jax
import numpy as np
import optax
import pytest
from flax import nnx

from gaitjax.models.from_nnx import FromNNX
from gaitjax.tasks.targets import Classes
from gaitjax.training import engine, replicas
from gaitjax.training.settings import Train
from gaitjax.training.trainer import Trainer
from tests.training.test_recipe import DATA, FEATURES, KEY, WINDOWS, _replica

pytestmark = pytest.mark.slow


class WithState(nnx.Module):
  def __init__(self, classes, *, rngs, dropout=0.5):
    self.norm = nnx.BatchNorm(2, momentum=0.5, rngs=rngs)
    self.dropout = nnx.Dropout(dropout, rngs=rngs)
    self.layers = nnx.Sequential(nnx.Linear(2, 3, rngs=rngs), nnx.Linear(3, classes, rngs=rngs))

  def __call__(self, windows, *, train):
    return self.layers(self.dropout(self.norm(windows.mean(axis=1))))


def test_an_nnx_module_computes_what_nnx_does_and_keeps_its_statistics():
  wrapped = FromNNX(WithState, 2, (("dropout", 0.0),))
  variables = wrapped.init(KEY, WINDOWS, train=False)
  outputs, updated = wrapped.apply(
    variables, WINDOWS, train=True, rngs={"dropout": KEY}, mutable=["batch_stats"]
  )
  expected = (FEATURES - FEATURES.mean(axis=0)) / np.sqrt(FEATURES.var(axis=0) + 1e-5)
  for layer in variables["params"]["network"]["layers"]["layers"].values():
    expected = expected @ layer["kernel"] + layer["bias"]
  np.testing.assert_allclose(outputs, expected, atol=1e-5)
  kept_mean = updated["batch_stats"]["network"]["norm"]["mean"]
  np.testing.assert_allclose(kept_mean, FEATURES.mean(axis=0) / 2, atol=1e-6)


def test_an_nnx_modules_dropout_follows_the_key_and_is_off_in_prediction():
  wrapped = FromNNX(WithState, 2, ())
  variables = wrapped.init(KEY, WINDOWS, train=False)

  def trained(seed):
    rngs = {"dropout": jax.random.key(seed)}
    return wrapped.apply(variables, WINDOWS, train=True, rngs=rngs, mutable=["batch_stats"])[0]

  np.testing.assert_array_equal(trained(1), trained(1))
  assert not np.allclose(trained(1), trained(2))
  without = FromNNX(WithState, 2, (("dropout", 0.0),))
  np.testing.assert_array_equal(
    wrapped.apply(variables, WINDOWS, train=False), without.apply(variables, WINDOWS, train=False)
  )


def test_all_hooks_at_once_run_under_vmap_and_resume_exactly(tmp_path, monkeypatch):
  settings = Train(epochs=3, batch=8, optimizer=optax.adamw, loss="focal", augment="mixup")
  trainer = Trainer(FromNNX(WithState, 2, ()), settings, Classes(2), 4, parallel=True)
  folds = [_replica(fold) for fold in range(4)]
  together = [result.state for result in engine.train(trainer, DATA, folds)]
  alone = engine.train(dataclasses.replace(trainer, parallel=False), DATA, folds)
  chex.assert_trees_all_close(together, [result.state for result in alone], rtol=1e-2, atol=1e-3)

  saved = [dataclasses.replace(fold, checkpoints=tmp_path) for fold in folds]
  run = replicas.Pool.run

  def until_the_first_check(pool, pending):
    if pool.states()[0].schedule.checks:
      raise KeyboardInterrupt
    return run(pool, pending)

  with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
    patch.setattr(replicas.Pool, "run", until_the_first_check)
    engine.train(trainer, DATA, saved)
  resumed = [result.state for result in engine.train(trainer, DATA, saved)]
  chex.assert_trees_all_equal(resumed, together)

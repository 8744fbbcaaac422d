"""A user's objective with its terms and columns, and frozen weights, inside the step."""

import unittest.mock

import chex
import flax.linen as nn
import jax
import numpy as np
import optax
import pandas as pd
import pytest

from gaitjax import GaitjaxError
from gaitjax.methods import table_columns
from gaitjax.training import engine, step
from gaitjax.training.batch import Column
from gaitjax.training.settings import Train
from gaitjax.training.trainer import Trainer
from tests.training.test_recipe import DATA, FEATURES, TWO, Linear, _replica

pytestmark = pytest.mark.slow
AGES = Column(np.linspace(-1, 1, 40, dtype="f"), np.arange(40) % 4 > 0)


def _train(network, replicas=None, parallel=False, **settings):
  settings = Train(**{"epochs": 1, "batch": 32, "optimizer": "sgd"} | settings)
  trainer = Trainer(network, settings, TWO, 4, parallel)
  replicas = replicas or [_replica(columns={"age": AGES})]
  work = engine.plan_work(settings, replicas[0], 0, engine.table_sizes(trainer, DATA, replicas))
  return engine.train(step.set_up(trainer, DATA, work), DATA, replicas)


def of_age(network, batch, key):
  errors = (network(batch.windows)[:, 0] - batch.columns["age"]) ** 2
  age = errors @ (batch.weights * batch.known["age"])
  return 2 * age, {"age": age, "late": batch.progress - age}


@pytest.mark.parametrize("parallel", [False, True])
def test_an_objective_reads_a_column_and_its_terms_get_curves(parallel):
  (result,) = _train(Linear(), parallel=parallel, objective=of_age)
  errors = (FEATURES.sum(axis=1) - AGES.values) * AGES.known
  kernel = np.ones((2, 2))
  kernel[:, 0] -= 0.1 * 4 * FEATURES[:32].T @ errors[:32] / 32
  np.testing.assert_allclose(result.state.best["params"]["kernel"], kernel, atol=1e-6)
  after = (FEATURES @ kernel[:, 0] - AGES.values) * AGES.known
  expected = [np.mean(errors[:32] ** 2), np.mean(after[32:] ** 2)]
  np.testing.assert_allclose(result.curves[0, 5:7], expected, rtol=1e-5)
  np.testing.assert_allclose(result.curves[0, :2], 2 * np.array(expected), rtol=1e-5)


def test_a_term_may_be_monitored():
  by_term = {
    term: _train(Linear(), epochs=3, objective=of_age, monitor=term)[0] for term in ("age", "late")
  }
  assert by_term["age"].state.schedule.best_check == 1 + by_term["age"].curves[:, 6].argmin()
  assert by_term["late"].state.schedule.best_check == 1 + by_term["age"].curves[:, 6].argmax()
  assert by_term["age"].state.schedule.best_check != by_term["late"].state.schedule.best_check


@pytest.mark.parametrize(
  ("settings", "message"),
  [
    ({"objective": lambda network, batch, key: batch.weights}, "one number for the batch"),
    ({"objective": lambda network, batch, key: (key.size * batch.progress, [1])}, "a dict"),
    (
      {"objective": lambda network, batch, key: (batch.progress, {"loss": batch.progress})},
      "Rename",
    ),
    ({"objective": of_age, "monitor": "aeg"}, "Choose from: accuracy, .*, age, late"),
    ({"objective": of_age, "monitor": "walk_loss"}, "needs labels and train.objective=auto"),
    ({"frozen": "body"}, "none of the network's weights .* such as kernel"),
    ({"frozen": "kern"}, "all of the network's weights"),
  ],
)
def test_a_broken_contract_gets_a_message(settings, message):
  with pytest.raises(GaitjaxError, match=message):
    _train(Linear(), **settings)


class Noisy(nn.Module):
  classes: int = 2

  @nn.compact
  def __call__(self, windows, *, train):
    x = nn.BatchNorm(not train, name="body_norm")(nn.Dense(3, name="body")(windows.mean(axis=1)))
    noise = jax.random.normal(self.make_rng("noise"), x.shape) if train else 0 * x
    x = nn.BatchNorm(not train, name="norm")(x + noise)
    return {"logits": nn.Dense(self.classes, name="head")(x), "noise": noise}


def test_a_stream_of_any_name_is_new_in_each_step_and_a_run_resumes_exactly(tmp_path, monkeypatch):
  def objective(network, batch, key):
    outputs = network(batch.windows)
    loss = optax.softmax_cross_entropy(outputs["logits"], batch.targets) @ batch.weights
    return loss, {"noise": outputs["noise"].mean()}

  (whole,) = _train(Noisy(), epochs=3, objective=objective)
  assert len(set(whole.curves[:, 5])) == 3
  replicas = [_replica(checkpoints=tmp_path)]
  with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
    patch.setattr(engine.Meter, "update", unittest.mock.Mock(side_effect=KeyboardInterrupt))
    _train(Noisy(), replicas, epochs=3, objective=objective)
  (resumed,) = _train(Noisy(), replicas, epochs=3, objective=objective)
  chex.assert_trees_all_equal(resumed.state, whole.state)
  np.testing.assert_array_equal(resumed.curves[:, 5:], whole.curves[:, 5:])


@pytest.mark.parametrize("optimizer", ["adam", optax.adamw])
def test_what_is_frozen_gets_no_step_no_decay_and_no_statistics(optimizer):
  settings = {"frozen": "^body", "weight_decay": 0.1, "l2": 0.1, "monitor": "none"}
  replica = _replica()
  first = engine.start(Trainer(Noisy(), Train(), TWO, 4), replica).state.variables
  (result,) = _train(Noisy(), [replica], optimizer=optimizer, **settings)
  for (path, before), after in zip(
    jax.tree.leaves_with_path(first), jax.tree.leaves(result.state.best), strict=True
  ):
    assert np.array_equal(before, after) == path[1].key.startswith("body"), path


TABLE = pd.DataFrame(
  {
    "group": list("aabcde"),
    "subject": list("aabcde"),
    "moca": ["20", "20", "26", "", "29", "5"],
    "site": ["North", "north ", "East", "NA", "West", "Aa"],
  }
).assign(gender=None, age=np.nan, height_m=np.nan, weight_kg=np.nan)


def test_a_column_is_scaled_and_numbered_by_the_training_people_alone():
  walk = np.arange(6)
  columns = table_columns.for_an_objective(TABLE, ["moca", "site"], walk < 4, walk < 5)
  # The two training people with a score have 20 and 26, however many walks the first has.
  np.testing.assert_allclose(columns["moca"][0], [-1, -1, 1, 0, 2, 0])
  assert columns["moca"][1].tolist() == [True, True, True, False, True, False]
  assert columns["site"][0].tolist() == [1, 1, 0, 0, 0, 0]
  assert columns["site"][1].tolist() == [True, True, True, False, False, False]

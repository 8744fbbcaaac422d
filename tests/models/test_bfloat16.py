"""Long sums stay in float32, so a gradient in bfloat16 is close to that in float32."""

import dataclasses

import jax
import numpy as np
import pytest

from gaitjax import load_config, methods
from gaitjax.inputs.scaling import InputFilter
from gaitjax.models import fusion
from gaitjax.models.recurrent import LSTM
from gaitjax.tasks.targets import Classes
from gaitjax.training import engine, step
from gaitjax.training.batch import Draw
from gaitjax.training.settings import Train
from gaitjax.training.trainer import Trainer
from tests.support import exhaustive
from tests.training.test_engine import data_of

pytestmark = pytest.mark.slow

BATCH = 16


@pytest.mark.parametrize("rows", [*exhaustive(300), 500])
def test_an_lstms_gradients_are_summed_over_time_in_float32(rows):
  layer = LSTM(8)
  x = np.random.default_rng(0).normal(size=(rows, 3, 4)).astype("f")
  variables = jax.jit(layer.init)(jax.random.key(0), x[:1])

  def gradient(dtype):
    def total(variables):
      narrow = jax.tree.map(lambda leaf: leaf.astype(dtype), variables)
      return layer.apply(narrow, x.astype(dtype)).astype("float32").sum()

    with fusion.using("jax"):
      return jax.tree.leaves(jax.jit(jax.grad(total))(variables))

  for exact, rounded in zip(gradient("float32"), gradient("bfloat16"), strict=True):
    assert np.linalg.norm(rounded - exact) < 0.02 * np.linalg.norm(exact)


@pytest.mark.parametrize(
  "name", ["lpgnet", "lstm", "convformer", "convnet", "dcnn1d", "dcnn2d", "cnn_lstm"]
)
@pytest.mark.exhaustive
def test_each_networks_gradient_at_its_real_length(name):
  """Rounding moves a few values across a pool's or an activation's kink, hence the wide bound."""
  method = methods.build(load_config(name), Classes(2))
  rows = method.config.window.rows
  channels = 1 if method.input.splits_channels else 18
  rng = np.random.default_rng(0)
  windows = np.arange(BATCH, dtype="i")
  data = data_of(rng.normal(size=(BATCH * rows, channels)).astype("f"), windows * rows, windows * 0)
  unchanged = InputFilter(np.ones((1, channels), "f"), np.zeros(channels, "f"))
  trainer = Trainer(method.network, Train(), Classes(2), rows)
  variables = jax.jit(trainer.init)(jax.random.key(0), unchanged)
  replica = engine.Replica("", (0,), 1e-3, unchanged, windows, windows)
  work = engine.plan_work(Train(), replica, 0, engine.TableSizes(BATCH, BATCH))
  draw = Draw(windows, np.full(BATCH, 1 / BATCH, "f"))

  def gradient(dtype):
    typed = dataclasses.replace(trainer, settings=Train(dtype=dtype), kernels="plain")
    arguments = (variables, data, work, draw, 0, jax.random.key(1))
    return jax.tree.leaves_with_path(
      jax.jit(step.gradient, static_argnums=0)(typed, *arguments).by_parameter
    )

  full = gradient("float32")
  whole = np.sqrt(sum(np.sum(leaf**2) for _, leaf in full))
  for (path, exact), (_, rounded) in zip(full, gradient("bfloat16"), strict=True):
    # A few parameters, such as a key's bias, have no true gradient.
    size = max(np.linalg.norm(exact), 1e-3 * whole)
    assert np.linalg.norm(rounded - exact) / size < 0.2, jax.tree_util.keystr(path)

"""The kernels compute what the JAX layers define."""

import chex
import jax
import numpy as np
import pytest

from gaitjax import load_config, models
from gaitjax.models import fusion, layers
from gaitjax.models.kernels import calls, primitives
from tests.models.kernels import cases


@pytest.fixture(autouse=True)
def loaded():
  assert calls.load()


@pytest.mark.parametrize(
  ("kind", "seed"),
  [(kind, seed) for kind in cases.KINDS for seed in range({"conv": 8, "sensors": 1}.get(kind, 4))],
)
def test_values_and_gradients_are_those_of_the_jax_layers(kind, seed):
  cases.assert_paths_agree(kind, seed)


@pytest.mark.parametrize("kind", cases.KINDS[:-1])
def test_a_nan_is_not_swallowed(kind):
  layer, shape = cases.draw(kind, 1)
  variables, x = cases.inputs(layer, shape, 1)
  batch_axis = 0 if kind in ("image", "filter") else -1
  np.moveaxis(x, batch_axis, 0)[0] = np.nan
  y, _ = fusion.apply("fused", layer, variables, x, mutable=["batch_stats"])
  y = np.moveaxis(y, batch_axis, -1)
  assert np.isnan(y[..., 0]).all()
  assert kind in ("batch_norm", "blocks") or np.isfinite(y[..., 1:]).all()


@pytest.mark.parametrize("kind", cases.KINDS[:-1])
def test_a_kept_kernel_carries_nothing_over_from_its_last_call(kind):
  layer, shape = cases.draw(kind, 1)
  variables, x = cases.inputs(layer, shape, 1)
  run = cases.quickly_compiled(cases.program(layer, "fused"))
  first, _, again = (jax.device_get(run(variables, batch)) for batch in (x, x * np.nan, x))
  chex.assert_trees_all_equal(first, again)


def test_the_activations_hold_over_all_of_float32():
  ends = np.float32([-3e38, -1e4, -100, -87.5, 0, 90, 1e4, 1e30])
  x = np.r_[ends, np.linspace(-20, 20, 4001, dtype="f")]
  one = np.ones((1, 1, 1), "f")
  zero = np.zeros(1, "f")
  exact = x.astype(float)
  elu = primitives.convolutions(x[None, None], [primitives.Stage(one, zero, activation="elu")])
  np.testing.assert_allclose(
    elu[0, 0], np.where(x > 0, exact, np.expm1(np.minimum(exact, 0))), rtol=1e-7, atol=3e-7
  )
  output = primitives.lstm(x[None, None], np.float32([[1] * 4, [0] * 4]), np.zeros(4, "f"))
  gate = (np.tanh(exact / 2) + 1) / 2
  np.testing.assert_allclose(output[0, 0], gate * np.tanh(gate * np.tanh(exact)), atol=5e-7)


def test_a_tie_in_a_pool_goes_to_the_first_as_in_jax():
  layer = layers.Conv(2, (1,), pool=True)
  x = np.ones((1, 4, 5), "f")
  variables = {"params": {"kernel": np.ones((1, 1, 2), "f"), "bias": np.zeros(2, "f")}}
  with fusion.using("fused"):
    gradient = jax.grad(lambda x: layer.apply(variables, x).sum())(x)
  assert gradient[0, :, 0].tolist() == [2, 0, 2, 0]


@pytest.mark.parametrize(
  ("name", "wanted"),
  [
    ("convformer", {"convolutions", "encoder", "dense"}),
    ("convnet", {"convolutions", "dense"}),
    ("lstm", {"lstm", "dense"}),
    ("lpgnet", {"blocks", "dense"}),
    ("dcnn1d", {"convolutions", "dense"}),
  ],
)
def test_a_papers_network_leaves_no_product_to_xla(name, wanted):
  config = load_config(name)
  network = models.build(config.model.to_dict(), 2)
  x = np.zeros((8, config.window.rows, 1 if config.window.single_signal else 18), "f")
  variables = jax.eval_shape(lambda: network.init(jax.random.key(0), x, train=False))
  options = {"train": True, "rngs": {"dropout": jax.random.key(0)}, "mutable": ["batch_stats"]}
  with fusion.using("fused"):
    text = str(jax.make_jaxpr(lambda v: network.apply(v, x, **options))(variables))
  assert "dot_general" not in text
  assert {kernel for kernel in wanted if f"'{kernel}'" in text} == wanted


_X = np.ones((3, 8), "f")
_KERNEL = np.ones((3, 2), "f")
_BIAS = np.ones(2, "f")


@pytest.mark.parametrize(
  ("name", "settings", "arrays", "output", "message"),
  [
    ("dense", (3, 2, 8), (_X, _KERNEL[:2], _BIAS), (2, 8), r"array 1 is \[2, 2\].*of \[3, 2\]"),
    ("dense", (3, 2, 8), (_X, _KERNEL, _BIAS), (2, 7), r"array 3 is \[2, 7\]"),
    ("dense", (3, 2, 8), (_X, _KERNEL, _BIAS.astype("f2")), (2, 8), "must be float32"),
    ("dense", (3, 2, 8), (_X[None], _KERNEL, _BIAS), (2, 8), r"of \[1, 3, 2\]"),
    ("dense", (3, 2, 8), (_X[0], _KERNEL, _BIAS), (2, 8), "lacks axes"),
    ("dense", (3, 2, 8), (_X, _KERNEL), (2,), "argument count"),
    ("dense", (3, 2), (_X, _KERNEL, _BIAS), (2, 8), "setting is missing"),
    ("dense", (3, 2, 8, 1), (_X, _KERNEL, _BIAS), (2, 8), "too many settings"),
    ("dense", (3, -2, 8), (_X, _KERNEL, _BIAS), (2, 8), "out of range"),
    ("lstm", (2**28,) * 4, (_X,), (2, 8), "too large"),
    ("convolutions", (1, 2, 8, 1, 1, 3, 0, 0, 0, 0), (_X,), (2, 8), "shorter than"),
    ("encoder", (3, 1, 8, 2, 6), (_X,), (2, 8), "heads do not divide"),
    ("absent", (1,), (_X,), (2, 8), "no such kernel"),
  ],
)
def test_a_call_that_does_not_fit_is_refused(name, settings, arrays, output, message):
  with pytest.raises((ValueError, jax.errors.JaxRuntimeError), match=message):
    jax.block_until_ready(calls.Kernel(name, settings, (output,))(*arrays))

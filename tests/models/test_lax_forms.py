"""The CPU's forms of `lax`'s convolution and pool give what XLA's own do, wherever they stand."""

import functools

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest
from flax import nnx

from gaitjax.models import fusion, rewriting
from gaitjax.models.from_nnx import FromNNX
from gaitjax.models.kernels import calls
from tests.models.kernels.cases import quickly_compiled
from tests.support import exhaustive

pytestmark = pytest.mark.slow
SLOW_OPERATIONS = ("conv_general_dilated", "reduce_window_max", "select_and_scatter")


@pytest.fixture(autouse=True)
def kernels():
  calls.load()


def _with_gradients(function):
  def loss(*arguments):
    y = function(*arguments)
    return (y * np.cos(np.arange(y.size, dtype="f")).reshape(y.shape)).sum(), y

  return lambda *arguments: jax.grad(loss, range(len(arguments)), has_aux=True)(*arguments)


def _assert_agree(function, arguments, fused):
  def rewritten(*values):
    return rewriting.call(lambda: function(*values), fused=fused)

  text = str(jax.make_jaxpr(_with_gradients(rewritten))(*arguments))
  assert not any(name in text for name in SLOW_OPERATIONS)
  got, want = (
    quickly_compiled(_with_gradients(form))(*arguments) for form in (rewritten, function)
  )
  for ours, plain in zip(jax.tree.leaves(got), jax.tree.leaves(want), strict=True):
    assert ours.shape == plain.shape
    np.testing.assert_allclose(ours, plain, rtol=0, atol=2e-5 * max(np.abs(plain).max(), 1))
  return text


def _random_convolution(seed):
  """It has any order of axes, and may be grouped, transposed, or cut by negative padding."""
  rng = np.random.default_rng(seed)
  axes = (1, 1, 2, 2, 3)[seed % 5]

  def some(least, most):
    return rng.integers(least, most + 1, axes).tolist()

  groups, inputs, outputs = (
    (1, int(rng.integers(1, 40)), int(rng.integers(1, 80))),
    (1, 1, 17),
    (int(rng.integers(2, 20)), 1, int(rng.integers(1, 3))),
    (3, 2, 5),
  )[seed % 4]
  taps = some(1, (5, 3, 2)[axes - 1])
  shapes = {"x": [3, groups * inputs, *some(12, 16 if axes > 1 else 40)]}
  shapes["kernel"] = [groups * outputs, inputs, *taps]
  orders = [rng.permutation(axes + 2).tolist() for _ in range(3)]
  arguments = [
    rng.normal(size=shape).astype("f").transpose(np.argsort(order))
    for shape, order in zip(shapes.values(), orders, strict=False)
  ]
  function = functools.partial(
    jax.lax.conv_general_dilated,
    window_strides=some(1, 3),
    padding=list(zip(some(-1, 4), some(-1, 4), strict=True)),
    lhs_dilation=some(1, 3) if seed % 3 == 0 and axes < 3 else None,
    rhs_dilation=some(1, 2),
    dimension_numbers=jax.lax.ConvDimensionNumbers(*map(tuple, orders)),
    feature_group_count=groups,
  )
  return function, arguments, axes


@pytest.mark.parametrize("fused", [True, False])
@pytest.mark.parametrize("seed", [*range(8), *exhaustive(*range(8, 60))])
def test_a_convolution_and_its_gradients(seed, fused):
  function, arguments, axes = _random_convolution(seed)
  text = _assert_agree(function, arguments, fused)
  assert ("ffi_call" in text) == (fused and axes < 3)


@pytest.mark.parametrize(
  ("window", "strides", "padding"),
  [((3,), (1,), "SAME"), ((2,), (2,), "VALID"), ((3, 2), (2, 1), "SAME")],
)
def test_a_pool_gives_the_gradient_to_the_first_of_equal_values(window, strides, padding):
  shape = (2, *[9] * len(window), 3)
  x = np.random.default_rng(0).integers(-2, 1, shape).astype("f")
  _assert_agree(lambda x: nn.max_pool(x, window, strides, padding), [x], fused=False)


def test_a_pool_keeps_a_nan():
  x = jnp.array([1, jnp.nan, 2, 3, jnp.nan, 0])[None, :, None]
  pooled = rewriting.call(lambda: nn.max_pool(x, (2,), (2,)), fused=False)
  np.testing.assert_array_equal(pooled.ravel(), [np.nan, 3, np.nan])


def _conv(x, kernel):
  return jax.lax.conv_general_dilated(
    x, kernel, (1,), "SAME", dimension_numbers=("NWC", "WIO", "NWC")
  )


@pytest.mark.parametrize(
  "function",
  [
    jax.jit(_conv),
    jax.checkpoint(_conv),
    lambda x, kernel: jax.lax.scan(lambda x, _: (_conv(x, kernel), None), x, length=2)[0],
    lambda x, kernel: jax.lax.cond(x.sum() > -99, _conv, lambda x, _: x, x, kernel),
    lambda x, kernel: jax.vmap(_conv, (None, 0))(x, jnp.stack([kernel, -kernel])),
    lambda x, kernel: jax.grad(lambda x: (_conv(x, kernel) ** 2).sum())(x),
  ],
  ids=["jit", "checkpoint", "scan", "cond", "vmap", "grad"],
)
def test_a_convolution_is_found_inside_a_transformation(function):
  rng = np.random.default_rng(0)
  arguments = [rng.normal(size=shape).astype("f") for shape in ((2, 9, 4), (3, 4, 4))]
  _assert_agree(function, arguments, fused=True)


class Transposing(nnx.Module):
  def __init__(self, classes, *, rngs):
    self.down = nnx.Conv(3, 4, (3,), strides=2, rngs=rngs)
    self.up = nnx.ConvTranspose(4, classes, (4,), strides=2, rngs=rngs)

  def __call__(self, x, *, train):
    return self.up(self.down(x)).mean(axis=1)


@pytest.mark.parametrize("dtype", ["float32", "bfloat16"])
def test_an_nnx_module_gets_the_kernels(dtype):
  network = FromNNX(Transposing, 2, ())
  x = np.random.default_rng(0).normal(size=(5, 12, 3)).astype("f")
  variables = network.init(jax.random.key(0), x, train=False)
  variables, x = jax.tree.map(lambda leaf: jnp.asarray(leaf, dtype), (variables, x))

  def on(path):
    return lambda x: fusion.apply(path, network, variables, x, train=False)

  assert "ffi_call" in str(jax.make_jaxpr(on("fused"))(x))
  assert "conv_general_dilated" in str(jax.make_jaxpr(on("plain"))(x))
  ours, plain = (jax.jit(on(path))(x) for path in ("fused", "plain"))
  assert ours.dtype == plain.dtype
  np.testing.assert_allclose(
    np.float32(ours), np.float32(plain), atol=1e-6 if x.itemsize > 2 else 0.02
  )

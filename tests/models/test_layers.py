import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest

from gaitjax.models import attention, layers, lpgnet, noise, recurrent
from tests.references.stored import pytorch

KEY = jax.random.key(0)


def _random(*shape, seed=0):
  return np.random.default_rng(seed).normal(size=shape).astype(np.float32)


def _jittered(variables):
  """Biases start at 0 and scales at 1, where a mistake in them would not show."""
  return jax.tree.map(lambda x: x + 0.2 * _random(*x.shape), variables)


def _plainly(function):
  """Applies a [batch, ..., feature] function to [feature, ..., batch]."""
  return lambda *inputs: function(*inputs[:-1], inputs[-1].swapaxes(0, -1)).swapaxes(0, -1)


def _assert_same(fast, plain, *inputs):
  def with_gradients(function):
    output, pull = jax.vjp(function, *inputs)
    return output, pull(_random(*output.shape, seed=1))

  results = [jax.jit(with_gradients, static_argnums=0)(f) for f in (fast, plain)]
  chex.assert_trees_all_close(*results, rtol=1e-4, atol=2e-5)


@pytest.mark.parametrize(
  ("shape", "size", "same"),
  [
    ((1, 20, 5), (3,), False),
    ((8, 13, 4), (7,), False),
    ((4, 9, 3), (3,), True),
    ((3, 8, 6, 2), (3, 3), True),
    ((3, 8, 6, 2), (3, 2), False),
  ],
)
def test_the_convolution_equals_flaxs(shape, size, same):
  fast = layers.Conv(6, size, same)
  x = _random(*shape)
  plain = nn.Conv(6, size, padding="SAME" if same else "VALID")
  _assert_same(fast.apply, _plainly(plain.apply), _jittered(fast.init(KEY, x)), x)


@pytest.mark.parametrize(
  ("fast", "plain", "shape"),
  [
    (layers.selu, jax.nn.selu, (4, 9, 3)),
    (layers.elu, jax.nn.elu, (4, 9, 3)),
    (layers.max_pool, lambda x: nn.max_pool(x, (2,), (2,)), (4, 9, 3)),
    (layers.max_pool, lambda x: nn.max_pool(x, (2, 2), (2, 2)), (4, 9, 6, 3)),
    (layers.average_pool, lambda x: nn.avg_pool(x, (2, 2), (2, 2)), (4, 9, 6, 3)),
    (
      lambda x: layers.selu(layers.max_pool(x)),
      lambda x: nn.max_pool(nn.selu(x), (2,), (2,)),
      (4, 8, 3),
    ),
  ],
)
def test_activations_and_pools_equal_the_plain_ones(fast, plain, shape):
  _assert_same(fast, _plainly(plain), _random(*shape))


def test_the_encoder_equals_one_made_of_flaxs_layers():
  def plain(variables, x):
    def layer(module, name, x):
      return module.apply({"params": variables["params"][name]}, x)

    x += jnp.linspace(0, 1, 7)[:, None]
    heads = (layer(nn.Dense(8), name, x).reshape(3, 7, 2, 4) for name in ("query", "key", "value"))
    mixed = layer(nn.Dense(8), "mix", nn.dot_product_attention(*heads).reshape(x.shape))
    x = layer(nn.LayerNorm(), "LayerNorm_0", x + mixed)
    hidden = nn.selu(layer(nn.Dense(16), "expand", x))
    return layer(nn.LayerNorm(), "LayerNorm_1", x + layer(nn.Dense(8), "reduce", hidden))

  fast = attention.Encoder(heads=2)
  x = _random(8, 7, 3)
  _assert_same(fast.apply, _plainly(plain), _jittered(jax.jit(fast.init)(KEY, x)), x)


def _assert_matches_pytorch(apply, reference, axes, as_params):
  """`axes` turn PyTorch's layout into ours, and `as_params` its weights into our parameters."""
  x = reference["x"].transpose(axes)
  output, pull = jax.vjp(jax.jit(apply), as_params(reference), x)
  d_params, d_x = pull(reference["d_output"].transpose(axes))
  np.testing.assert_allclose(output, reference["output"].transpose(axes), atol=2e-5)
  np.testing.assert_allclose(d_x, reference["d_x"].transpose(axes), atol=1e-4)
  gradients = {name[2:]: value for name, value in reference.items() if name.startswith("d_")}
  chex.assert_trees_all_close(d_params, as_params(gradients), atol=1e-4)


def test_the_lstm_matches_pytorch():
  def apply(params, x):
    return recurrent.LSTM(5).apply({"params": params}, x)

  def as_params(weights):
    return {
      "kernel": weights["weight_ih"].T,
      "recurrent_kernel": weights["weight_hh"].T,
      "bias": weights["bias"],
    }

  _assert_matches_pytorch(apply, pytorch("lstm"), (0, 2, 1), as_params)


def test_the_separable_block_matches_pytorch():
  block = lpgnet.Block(6, 5, separable=True, pool=True)
  variables = block.init(KEY, _random(4, 21, 3), False)

  def apply(params, x):
    output, _ = block.apply(variables | {"params": params}, x, True, mutable="batch_stats")
    return output

  def as_params(weights):
    pointwise = {"kernel": weights["pointwise"][..., 0].T, "bias": weights["pointwise_bias"]}
    return {
      "conv": {"kernel": weights["depthwise"].transpose(2, 0, 1), "pointwise": pointwise},
      "norm": {"scale": weights["norm_weight"], "bias": weights["norm_bias"]},
    }

  _assert_matches_pytorch(apply, pytorch("separable_block"), (1, 2, 0), as_params)


@pytest.mark.parametrize("rate", [0.1, 0.5])
def test_dropout_has_its_rate_keeps_the_mean_and_is_independent(rate):
  x = jnp.ones((400, 500))
  one, other = (
    layers.Dropout(rate).apply({}, x, True, rngs={"dropout": key}) for key in jax.random.split(KEY)
  )
  assert (one == 0).mean() == pytest.approx(rate, abs=0.004)
  assert one.mean() == pytest.approx(1, abs=0.01)
  for a, b in [(one, other), (one[1:], one[:-1]), (one[:, 1:], one[:, :-1])]:
    assert abs(np.corrcoef(a.ravel(), b.ravel())[0, 1]) < 0.01


def test_noise_and_first_weights_have_the_stated_spread():
  drawn = np.asarray(noise.normal(KEY, (200_000,)))
  assert drawn.mean() == pytest.approx(0, abs=0.01)
  assert drawn.std() == pytest.approx(1, abs=0.01)
  expected = np.asarray(nn.initializers.glorot_uniform()(KEY, (3, 100, 200)))
  assert layers.glorot(KEY, (3, 100, 200)).std() == pytest.approx(expected.std(), rel=0.01)

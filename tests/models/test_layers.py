import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch

from gaitjax.models import attention, layers, lpgnet, noise, recurrent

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


def _tensor(array):
  return torch.tensor(np.array(array))


def _assert_matches_torch(function, params, x, peer, order, pairs):
  """`order` turns our layout into PyTorch's and back; `pairs` maps our parameters to its own."""
  with torch.no_grad():
    for parameter, value in pairs(params):
      parameter.copy_(_tensor(value))
  peer_x = _tensor(x.transpose(order)).requires_grad_()
  expected = peer(peer_x).permute(*np.argsort(order))
  output, pull = jax.vjp(jax.jit(function), params, x)
  cotangent = _random(*output.shape, seed=1)
  expected.backward(_tensor(cotangent))
  d_params, d_x = pull(cotangent)
  np.testing.assert_allclose(output, expected.detach(), atol=2e-5)
  np.testing.assert_allclose(d_x.transpose(order), peer_x.grad, atol=1e-4)
  for parameter, gradient in pairs(d_params):
    np.testing.assert_allclose(gradient, parameter.grad, atol=1e-4)


def test_the_lstm_matches_pytorch():
  ours = recurrent.LSTM(5)
  x = _random(12, 3, 4)
  peer = torch.nn.LSTM(3, 5)
  torch.nn.init.zeros_(peer.bias_hh_l0)
  _assert_matches_torch(
    lambda p, x: ours.apply({"params": p}, x),
    _jittered(ours.init(KEY, x)["params"]),
    x,
    lambda x: peer(x)[0],
    (0, 2, 1),
    lambda p: [
      (peer.weight_ih_l0, p["kernel"].T),
      (peer.weight_hh_l0, p["recurrent_kernel"].T),
      (peer.bias_ih_l0, p["bias"]),
    ],
  )


def test_the_separable_block_matches_pytorch():
  ours = lpgnet.Block(6, 5, separable=True, pool=True)
  x = _random(4, 21, 3)
  variables = ours.init(KEY, x, False)
  depth = torch.nn.Conv1d(4, 4, 5, groups=4, bias=False)
  point = torch.nn.Conv1d(4, 6, 1)
  norm = torch.nn.BatchNorm1d(6, eps=1e-3)
  _assert_matches_torch(
    lambda p, x: ours.apply(variables | {"params": p}, x, True, mutable="batch_stats")[0],
    _jittered(variables["params"]),
    x,
    torch.nn.Sequential(depth, point, norm, torch.nn.ELU(), torch.nn.MaxPool1d(2)),
    (2, 0, 1),
    lambda p: [
      (depth.weight, p["conv"]["kernel"].transpose(1, 2, 0)),
      (point.weight, p["conv"]["pointwise"]["kernel"].T[..., None]),
      (point.bias, p["conv"]["pointwise"]["bias"]),
      (norm.weight, p["norm"]["scale"]),
      (norm.bias, p["norm"]["bias"]),
    ],
  )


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

"""Layers of seeded random shapes.

`python -m tests.models.kernels.cases LIBRARY` checks another build.
"""

import ctypes
import sys

import flax.linen as nn
import jax
import numpy as np

from gaitjax.models import attention, fusion, layers, lpgnet, recurrent
from gaitjax.models.kernels import calls, primitives
from gaitjax.training import compile_cache


class Training(nn.Module):
  layer: nn.Module

  def __call__(self, x):
    return self.layer(x, True)


class Blocks(nn.Module):
  sizes: tuple
  separable: bool

  @nn.compact
  def __call__(self, x):
    return lpgnet.blocks(self, x, self.sizes, self.separable, True)


class Sensors(nn.Module):
  """A branch for each of the first axis's entries, with dropout's mask between two kernels."""

  class Branch(nn.Module):
    @nn.compact
    def __call__(self, signal, train):
      tokens = layers.Dropout(0.3)(layers.ConvBlocks()(signal), train)
      return layers.Dense(3)(layers.flatten(attention.Encoder(2)(tokens)))

  @nn.compact
  def __call__(self, x):
    return layers.per_sensor(self.Branch)()(x, True)


def draw(kind, seed):
  """Returns a layer and its input's shape. No batch is sure to fill its last vector."""
  rng = np.random.default_rng([seed, len(kind)])

  def size(most, least=1):
    return int(rng.integers(least, most + 1))

  batch = size(45, 4)
  features = size(9)
  rows = size(60, 26)
  taps = size(5)
  options = {"pool": seed % 2 == 0, "activation": primitives.ACTIVATIONS[(seed + seed // 4) % 4]}
  same = bool(size(1, 0))
  heads = size(3)
  if kind in ("dense", "lstm") and seed % 4 == 1:
    batch += 64  # More than the widest panel holds.
  if kind == "conv":
    return layers.Conv(size(40), (taps,), same, **options), (features, rows, batch)
  if kind == "stack":
    pools = tuple(bool(size(1, 0)) for _ in range(3))
    stack = layers.ConvStack((size(9), 33, size(9)), pools, size(3), options["activation"], same)
    return stack, (features, rows, batch)
  if kind == "separable":
    return layers.SeparableConv(size(9), size(11), same), (features, rows, batch)
  if kind == "dense":
    return layers.Dense(size(70)), (size(40), *[size(3)] * (seed % 2), batch)
  if kind == "encoder":
    return attention.Encoder(heads), (heads * size(6, 3), size(23) if seed else 1, batch)
  if kind == "lstm":
    return recurrent.LSTM(size(14)), (size(12) if seed else 1, features, batch)
  if kind == "batch_norm":
    return Training(layers.BatchNorm(**options)), (features, size(9, 2), batch)
  if kind == "blocks":
    sizes = tuple((size(9), size(9 - 3 * at), bool(size(1, 0))) for at in range(1 + seed % 3))
    return Blocks(sizes, seed % 4 != 3), (features, rows + 10, batch)
  if kind in ("image", "filter"):
    groups = features if kind == "filter" else 1
    options = {"strides": (size(2), size(2)), "kernel_dilation": (size(2), size(2))}
    outputs = features if kind == "filter" else size(40)
    layer = nn.Conv(outputs, (taps, size(3)), feature_group_count=groups, **options)
    return layer, (size(3), size(12, 6), size(12, 6), features)
  return Sensors(), (3, size(24, 20), size(11, 4))


KINDS = (
  "conv",
  "stack",
  "separable",
  "dense",
  "encoder",
  "lstm",
  "batch_norm",
  "blocks",
  "image",
  "filter",
  "sensors",
)


def inputs(layer, shape, seed):
  rng = np.random.default_rng(seed)
  x = rng.normal(size=shape).astype("f")
  like = jax.eval_shape(layer.init, jax.random.key(0), x)
  return jax.tree.map(lambda leaf: rng.normal(0, 0.3, leaf.shape).astype("f"), like), x


def forward(layer, path):
  def apply(variables, x):
    rngs = {"dropout": jax.random.key(1)}
    return fusion.apply(path, layer, variables, x, rngs=rngs, mutable=["batch_stats"])

  return apply


def program(layer, path, of=(0, 1)):
  """Gives the output with and without a tape, the new statistics, and the gradients."""

  def apply(params, x, variables):
    return forward(layer, path)(variables | {"params": params}, x)

  def loss(*arguments):
    y, statistics = apply(*arguments)
    counts = np.arange(y.shape[-1]) % 5 != 3  # As the engine masks a short batch's filling.
    return (y * np.cos(np.arange(y.size, dtype="f")).reshape(y.shape) * counts).sum(), (
      y,
      statistics,
    )

  def everything(variables, x):
    arguments = (variables["params"], x, variables)
    return apply(*arguments), jax.grad(loss, of, has_aux=True)(*arguments)

  return everything


def quickly_compiled(function):
  return jax.jit(function, compiler_options={"xla_backend_optimization_level": 0})


def assert_paths_agree(kind, seed, compile=quickly_compiled):
  assert_agree(*draw(kind, seed), "fused", seed, compile)


def assert_agree(layer, shape, path, seed, compile=quickly_compiled):
  arguments = inputs(layer, shape, seed)
  of = (0,) if seed % 3 == 2 else (0, 1)
  assert "ffi_call" in str(jax.make_jaxpr(program(layer, path, of))(*arguments))
  fused = compile(program(layer, path, of))(*arguments)
  plain = quickly_compiled(program(layer, "plain", of))(*arguments)
  for (place, want), got in zip(
    jax.tree.leaves_with_path(plain), jax.tree.leaves(fused), strict=True
  ):
    tolerance = 5e-5 * max(np.abs(want).max(), 1)
    message = f"{type(layer).__name__} {seed} {shape} {jax.tree_util.keystr(place)}"
    np.testing.assert_allclose(got, want, rtol=0, atol=tolerance, equal_nan=False, err_msg=message)


if __name__ == "__main__":
  compile_cache.enable()  # The builds share the JAX side.
  calls.register(ctypes.CDLL(sys.argv[1]))
  for kind in KINDS[:-1]:
    for seed in map(int, sys.argv[2:]):
      # Uncompiled, each array is an allocation of its own, whose ends a sanitizer guards.
      assert_paths_agree(kind, seed, compile=lambda function: function)
  print("All agree.")

"""The GPU kernels as differentiable functions, with the arguments of those in `primitives`.

A block of threads keeps four windows in its shared memory, so a layer has a kernel only if it fits.
"""

import functools
import math
from collections.abc import Mapping, Sequence
from typing import Any

import chex
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.models.kernels.gpu_calls import SHARED_BYTES, Kernel
from gaitjax.models.kernels.primitives import ACTIVATIONS, Stage

_LANES = 4
_FLOAT_BYTES = 4
_WARP = 32
# A thread keeps a query's scores, and a token's features, in its registers.
_MOST_TOKENS = 64
_MOST_WIDTH = 32


def _tile_bytes(rows: int, features: int) -> int:
  return rows * (features + 1) * _LANES * _FLOAT_BYTES


def _rows_after(rows: int, stage: Stage) -> int:
  return (rows if stage.same else rows - len(stage.kernel) + 1) // (1 + stage.pool)


def convolutions_fit(x: Array, stages: Sequence[Stage]) -> bool:
  features, rows, _ = x.shape
  needed_bytes = _tile_bytes(rows, features)
  for stage in stages:
    rows = _rows_after(rows, stage)
    features = stage.kernel.shape[-1]
    needed_bytes += _tile_bytes(rows, features) + (rows + 1) * features  # A byte for the winners.
    needed_bytes += (stage.kernel.size + features + 2 * _LANES) * _FLOAT_BYTES
  return rows > 0 and needed_bytes <= SHARED_BYTES


def convolutions(x: Array, stages: Sequence[Stage]) -> Array:
  """Applies the stages in turn to [feature, time, batch]."""
  features, rows, batch = x.shape
  arguments = [f"{rows}, {features}"]
  parameters = []
  for stage in stages:
    chex.assert_shape(stage.kernel, (None, features, None))
    taps, _, features = stage.kernel.shape
    chex.assert_shape(stage.bias, (features,))
    rows = _rows_after(rows, stage)
    activation = ACTIVATIONS.index(stage.activation)
    arguments.append(f"Stage<{features}, {taps}, {stage.same:d}, {stage.pool:d}, {activation}>")
    parameters += [stage.kernel, stage.bias]
  kernel = Kernel("convolutions", ", ".join(arguments), threads=128)
  return _by_tile(kernel, (features, rows, batch), x, _end_to_end(parameters))


def encoder_fits(x: Array) -> bool:
  width, tokens, _ = x.shape
  # Eleven tiles of the tokens' width, one for the rest, and the widest layer's weights.
  needed_bytes = 12 * _tile_bytes(tokens, width + 1) + (3 * width + 8) * width * _FLOAT_BYTES
  return tokens <= _MOST_TOKENS and width <= _MOST_WIDTH and needed_bytes <= SHARED_BYTES


def encoder(x: Array, layers: Mapping[str, Mapping[str, Array]], heads: int) -> Array:
  """Applies an encoder block, given its parameters by layer, to [feature, token, batch]."""
  width, tokens, _ = x.shape
  chex.assert_is_divisible(width, heads)
  projections = [layers[name] for name in ("query", "key", "value")]
  parameters = [
    jnp.stack([layer["kernel"] for layer in projections], axis=1),
    *(layer["bias"] for layer in projections),
  ]
  for name in ("mix", "LayerNorm_0", "expand", "reduce", "LayerNorm_1"):
    parameters += [layers[name]["scale" if "Norm" in name else "kernel"], layers[name]["bias"]]
  joined = _end_to_end(parameters)
  chex.assert_size(joined, 8 * width**2 + 11 * width)
  kernel = Kernel("encoder", f"{tokens}, {width}, {heads}, {2 * width}", threads=192)
  return _by_tile(kernel, x.shape, x, joined)


def _end_to_end(parameters: Sequence[Any]) -> Array:
  return jnp.concatenate([parameter.ravel() for parameter in parameters])


@functools.partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def _by_tile(kernel: Kernel, shape: tuple[int, ...], x: Array, parameters: Array) -> Array:
  return kernel([x, parameters], [shape], batch=x.shape[-1], backward=False)[0]


def _by_tile_forward(
  kernel: Kernel, shape: tuple[int, ...], x: Any, parameters: Any
) -> tuple[Array, Any]:
  # A residual's structure is static, so it can say that the input needs no gradient.
  saved = (x.value, parameters.value, () if x.perturbed else None)
  return _by_tile(kernel, shape, x.value, parameters.value), saved


def _by_tile_backward(
  kernel: Kernel, _: tuple[int, ...], saved: Any, d_y: Any
) -> tuple[Array | None, Array | None]:
  x, parameters, x_is_perturbed = saved
  if isinstance(d_y, jax.custom_derivatives.SymbolicZero):
    return None, None
  batch = x.shape[-1]
  to_input = x_is_perturbed is not None
  shapes = [x.shape if to_input else (0,), (math.ceil(batch / _LANES), len(parameters))]
  d_x, d_by_tile = kernel([x, parameters, d_y], shapes, batch=batch, backward=True)
  return d_x if to_input else None, d_by_tile.sum(axis=0)


_by_tile.defvjp(_by_tile_forward, _by_tile_backward, symbolic_zeros=True)


def lstm_fits(units: int) -> bool:
  """Beside its weights, a unit has ten numbers and a `Moment` of seven for each window."""
  return units * (4 * units + 2 + 17 * _LANES) * _FLOAT_BYTES <= SHARED_BYTES


def lstm(x: Array, kernel: Array, recurrent: Array, bias: Array) -> Array:
  """Maps [time, input, batch] to [time, unit, batch]."""
  chex.assert_shape(recurrent, (len(bias) // 4, len(bias)))
  return _steps(x.swapaxes(1, 2) @ kernel + bias, recurrent).swapaxes(1, 2)


def _lstm_kernel(sums: Array) -> Kernel:
  steps, _, gates = sums.shape
  return Kernel("lstm", f"{steps}, {gates // 4}", threads=math.ceil(gates / _WARP) * _WARP)


def _steps_forward(sums: Array, recurrent: Array) -> tuple[Array, tuple[Array, ...]]:
  steps, batch, _ = sums.shape
  by_unit = (steps, batch, len(recurrent))
  outputs, cells, gates = _lstm_kernel(sums)(
    [sums, recurrent], [by_unit, by_unit, sums.shape], batch=batch, backward=False
  )
  return outputs, (recurrent, outputs, cells, gates)


def _steps_backward(saved: tuple[Array, ...], d_outputs: Array) -> tuple[Array, Array]:
  recurrent, outputs, cells, gates = saved
  (d_sums,) = _lstm_kernel(gates)(
    [recurrent, cells, gates, d_outputs], [gates.shape], batch=gates.shape[1], backward=True
  )
  last_outputs = jnp.pad(outputs[:-1], [(1, 0), (0, 0), (0, 0)])
  return d_sums, jnp.einsum("tbu,tbg->ug", last_outputs, d_sums)


@jax.custom_vjp
def _steps(sums: Array, recurrent: Array) -> Array:
  """Maps the input's share of the [time, batch, gate] sums to [time, batch, unit] outputs."""
  return _steps_forward(sums, recurrent)[0]


_steps.defvjp(_steps_forward, _steps_backward)

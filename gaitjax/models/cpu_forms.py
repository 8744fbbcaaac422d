"""Forms of the layers that XLA runs faster on a CPU. They serve where no kernel does."""

import itertools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.models.fir import stored


def _shifts(x: Array, size: Sequence[int]) -> list[Array]:
  """Returns what each tap of a kernel of `size` sees."""
  lengths = [length - taps + 1 for length, taps in zip(x.shape[1:-1], size, strict=True)]
  shifts = []
  for starts in itertools.product(*map(range, size)):
    window = [slice(start, start + length) for start, length in zip(starts, lengths, strict=True)]
    shifts.append(x[:, *window])
  return shifts


def convolve(x: Array, kernel: Array, bias: Array, same: bool) -> Array:
  """One matrix product, which stays one under `vmap` instead of becoming a grouped convolution."""
  if same:
    x = jnp.pad(x, [(0, 0), *(((taps - 1) // 2, taps // 2) for taps in kernel.shape[:-2]), (0, 0)])
  seen = jnp.concatenate(_shifts(x, kernel.shape[:-2]))
  y = kernel.reshape(len(seen), -1).T @ seen.reshape(len(seen), -1)
  return (y + bias[:, None]).reshape(-1, *seen.shape[1:])


def _gates(squashed: Array) -> tuple[Array, Array, Array, Array]:
  """One tanh serves all four gates, since `sigmoid(x) = (tanh(x / 2) + 1) / 2`."""
  i, f, g, o = jnp.split(squashed, 4)
  return (i + 1) / 2, (f + 1) / 2, g, (o + 1) / 2


def _halves(bias: Array) -> Array:
  return jnp.repeat(jnp.array([0.5, 0.5, 1, 0.5], bias.dtype), len(bias) // 4)


def _lstm_forward(kernel: Array, bias: Array, inputs: Array) -> tuple[Array, tuple[Array, ...]]:
  # The bias rides in the product, as the weight of a row of ones. It is not joined on, because XLA
  # has compiled a concatenation of a concatenation wrongly for GPUs.
  rows = (jnp.pad(kernel, [(0, 1), (0, 0)]).at[-1].set(bias) * _halves(bias)).T
  zeros = jnp.zeros((len(bias) // 4, inputs.shape[-1]), inputs.dtype)

  def step(carry: tuple[Array, Array], x: Array) -> Any:
    output, cell = carry
    joined = jnp.concatenate([x, output, zeros[:1] + 1])
    squashed = jnp.tanh(rows @ joined)
    i, f, g, o = _gates(squashed)
    next_cell = f * cell + i * g
    output = o * jnp.tanh(next_cell)
    return (output, next_cell), (output, joined, squashed, cell)

  _, (outputs, *steps) = jax.lax.scan(step, (zeros, zeros), inputs)
  return outputs, (kernel, bias, *steps)


def _lstm_backward(saved: tuple[Array, ...], d_outputs: Array) -> tuple[Array, Array, Array]:
  """Written out, since the automatic gradient either stores or recomputes several times as much."""
  kernel, bias, *steps = saved
  units = len(bias) // 4
  slope = _halves(bias) ** 2
  columns = kernel * slope
  gate = jnp.arange(4)[:, None, None]

  def step(carry: tuple[Array, ...], of_step: tuple[Array, ...]) -> Any:
    d_weights, d_output, d_cell = carry
    from_above, joined, squashed, cell = map(stored, of_step)
    i, f, g, o = _gates(squashed)
    squashed_cell = jnp.tanh(f * cell + i * g)
    d_output += from_above
    d_cell += d_output * o * (1 - squashed_cell**2)
    # A selection, because XLA does not vectorise what feeds a concatenation.
    partner = jnp.where(gate == 0, g, jnp.where(gate == 1, cell, i))
    d_gates = jnp.where(gate == 3, d_output * squashed_cell, d_cell * partner)
    d_sums = stored(d_gates * (1 - squashed.reshape(d_gates.shape) ** 2)).reshape(squashed.shape)
    d_joined = columns @ d_sums
    return (d_weights + joined @ d_sums.T, d_joined[-units:], d_cell * f), d_joined[:-units]

  zeros = jnp.zeros_like(d_outputs[0])
  start = (jnp.zeros((len(kernel) + 1, len(bias)), bias.dtype), zeros, zeros)
  (d_weights, _, _), d_inputs = jax.lax.scan(step, start, (d_outputs, *steps), reverse=True)
  return d_weights[:-1] * slope, d_weights[-1] * slope, d_inputs


@jax.custom_vjp
def _lstm(kernel: Array, bias: Array, inputs: Array) -> Array:
  """Returns every step's output; `kernel` is [input + unit, 4 * unit], gates in the order ifgo."""
  return _lstm_forward(kernel, bias, inputs)[0]


_lstm.defvjp(_lstm_forward, _lstm_backward)


def lstm(inputs: Array, kernel: Array, recurrent: Array, bias: Array) -> Array:
  return _lstm(jnp.concatenate([kernel, recurrent]), bias, inputs)

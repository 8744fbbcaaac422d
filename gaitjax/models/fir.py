"""Short filters on [channel, time, batch] arrays, written so that XLA vectorises them."""

import contextlib
import contextvars
import functools
from collections.abc import Iterator

import jax
import jax.numpy as jnp
from jax import Array

_is_plain = contextvars.ContextVar("is_plain", default=False)


@contextlib.contextmanager
def plainly() -> Iterator[None]:
  """Inside, `stored` leaves no trace, as suits other compilers and forward derivatives."""
  token = _is_plain.set(True)
  try:
    yield
  finally:
    _is_plain.reset(token)


def stored(x: Array) -> Array:
  """Returns `x`, which the compiler then works out once instead of again for each reader."""
  return x if _is_plain.get() else _stored(x)


@jax.custom_vjp
def _stored(x: Array) -> Array:
  """XLA's CPU backend fuses through `optimization_barrier`, but not into a branch."""

  def behind_a_branch(x: Array) -> Array:
    return jax.lax.cond(jax.lax.optimization_barrier(True), lambda x: x, jnp.zeros_like, x)

  return jax.lax.platform_dependent(x, cpu=behind_a_branch, default=lambda x: x)


_stored.defvjp(lambda x: (_stored(x), None), lambda _, gradient: (gradient,))


def fir(taps: Array, x: Array) -> Array:
  """Returns `sum(taps[k, channel] * x[channel, t + k])`; the output is shorter in time."""
  channels, rows, batch = x.shape
  flat = x.reshape(channels, -1)
  span = (rows - len(taps) + 1) * batch
  flat = stored(flat) if len(taps) > 1 else flat
  terms = [tap[:, None] * flat[:, at * batch : at * batch + span] for at, tap in enumerate(taps)]
  return functools.reduce(jnp.add, terms).reshape(channels, -1, batch)

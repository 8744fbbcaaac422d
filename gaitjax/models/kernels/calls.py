"""Calls a kernel from JAX, with its gradient. `cpp/bindings.cc` is the other side."""

import ctypes
import dataclasses
import enum
import functools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.models.kernels import build

_TARGET = "gaitjax_kernels"
_library: ctypes.CDLL | None = None


class _Pass(enum.IntEnum):
  PREDICT = 0
  FORWARD = 1
  BACKWARD = 2
  BACKWARD_TO_PARAMETERS = 3


def register(library: ctypes.CDLL) -> None:
  """Hands a build to XLA, which takes one for the life of a process."""
  global _library
  library.gaitjax_tape_floats.restype = ctypes.c_int64
  jax.ffi.register_ffi_target(_TARGET, jax.ffi.pycapsule(library.gaitjax_kernels), platform="cpu")
  _library = library


def load(*, may_build: bool = True) -> bool:
  """Returns whether the kernels are ready.

  Raises:
    build.UnavailableError: If a build was allowed, and failed.
  """
  if _library is None:
    library = build.cached(build.cpu_recipe())
    if library is None and may_build:
      library = build.built(build.cpu_recipe(), build.compile_to)
    if library is not None:
      register(library)
  return _library is not None


@dataclasses.dataclass(frozen=True)
class Kernel:
  """A class of `cpp/`, the whole numbers that its constructor reads, and its outputs' shapes."""

  name: str
  settings: tuple[int, ...]
  outputs: tuple[tuple[int, ...], ...]

  def __call__(self, x: Array, *parameters: Array) -> list[Array]:
    """Only the first output has a gradient."""
    first, *others = _apply(self, x, *parameters)
    return [first, *map(jax.lax.stop_gradient, others)]


def _tape_floats(kernel: Kernel) -> int:
  assert _library, "calls.load() comes first"
  settings = (ctypes.c_int64 * len(kernel.settings))(*kernel.settings)
  count = ctypes.c_int64(len(settings))
  return int(_library.gaitjax_tape_floats(kernel.name.encode(), settings, count))


def _run(
  kernel: Kernel, direction: _Pass, arguments: Sequence[Array], shapes: Sequence[tuple[int, ...]]
) -> list[Array]:
  results = [jax.ShapeDtypeStruct(shape, jnp.float32) for shape in shapes]
  call = jax.ffi.ffi_call(_TARGET, results, vmap_method="broadcast_all")
  settings = np.array(kernel.settings, np.int64)
  return list(
    call(*arguments, kernel=kernel.name, settings=settings, direction=np.int64(direction))
  )


@functools.partial(jax.custom_vjp, nondiff_argnums=(0,))
def _apply(kernel: Kernel, *inputs: Array) -> list[Array]:
  return _run(kernel, _Pass.PREDICT, inputs, [*kernel.outputs, (0,)])[:-1]


def _forward(kernel: Kernel, *primals: Any) -> tuple[list[Array], Any]:
  inputs = [primal.value for primal in primals]
  *outputs, tape = _run(kernel, _Pass.FORWARD, inputs, [*kernel.outputs, (_tape_floats(kernel),)])
  # A residual's structure is static, so it can say that the first input needs no gradient.
  return outputs, (inputs, outputs, tape, () if primals[0].perturbed else None)


def _backward(kernel: Kernel, saved: Any, d_outputs: Sequence[Any]) -> tuple[Array | None, ...]:
  inputs, outputs, tape, first_is_perturbed = saved
  if isinstance(d_outputs[0], jax.custom_derivatives.SymbolicZero):
    return (None,) * len(inputs)
  arguments = [*inputs, *outputs, d_outputs[0], tape]
  shapes = [x.shape for x in inputs]
  if first_is_perturbed is None:
    return None, *_run(kernel, _Pass.BACKWARD_TO_PARAMETERS, arguments, [(0,), *shapes[1:]])[1:]
  return tuple(_run(kernel, _Pass.BACKWARD, arguments, shapes))


_apply.defvjp(_forward, _backward, symbolic_zeros=True)

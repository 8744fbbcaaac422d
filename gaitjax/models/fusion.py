"""Chooses the form in which the layers run. All forms give the same result, but for rounding.

| Path | Form |
| --- | --- |
| `plain` | The definitions, as they are written. Outside `using`, this is the path. |
| `jax` | On a CPU, the definitions with `cpu_forms` and `lax_forms`; on an accelerator, `plain`. |
| `fused` | On a CPU, its kernels, and `jax` for the rest; on a GPU, `gpu`. |
| `gpu` | The GPU's kernels, and `plain` for the rest. |
| `products` | The definitions with `cpu_forms`, on any device. Only a benchmark takes it. |
"""

import contextlib
import contextvars
import functools
import logging
from collections.abc import Callable, Iterator
from typing import Any, TypeVar, cast

import flax.linen as nn
import jax
from jax import Array

from gaitjax.errors import GaitjaxError
from gaitjax.models import rewriting
from gaitjax.models.kernels import build, calls, gpu_calls

_Function = TypeVar("_Function", bound=Callable[..., Any])
# The batch fills a kernel's vectors, so a smaller one is quicker in JAX.
_LEAST_BATCH = 4
_ON_AN_ACCELERATOR = {"jax": "plain", "fused": "gpu"}
_path = contextvars.ContextVar("path", default="plain")
_log = logging.getLogger(__name__)


def choose(setting: str, dtype: str) -> str:
  """Turns `train.kernels` into `fused` or `jax`, builds the kernels if need be, and says which.

  The GPU's kernels have never run on a GPU, so `auto` does not take them.
  """
  platform = jax.default_backend()
  try:
    if setting == "jax" or (setting == "auto" and platform != "cpu"):
      _log.info("Layers: JAX.")
      return "jax"
    if dtype != "float32":
      raise build.UnavailableError(f"train.dtype is {dtype}. Set it to float32")
    if platform == "cpu":
      calls.load()
    else:
      gpu_calls.load()
  except build.UnavailableError as error:
    if setting == "fused":
      raise GaitjaxError(
        f"train.kernels is fused, but the kernels are not available: {error}; or set "
        "train.kernels=auto."
      ) from error
    _log.warning("Layers: JAX, as the faster fused kernels are not available: %s.", error)
    return "jax"
  _log.info("Layers: fused %s kernels.", platform.upper())
  return "fused"


def at_hand(setting: str) -> str:
  """Returns the path for a prediction, which is not worth waiting for a build."""
  wanted = setting != "jax" and jax.default_backend() == "cpu"
  return "fused" if wanted and calls.load(may_build=False) else "jax"


@contextlib.contextmanager
def using(path: str) -> Iterator[None]:
  """Holds for the networks that are traced inside; a jitted function must be keyed on `path`."""
  if jax.default_backend() != "cpu":
    path = _ON_AN_ACCELERATOR.get(path, path)
  token = _path.set(path)
  try:
    yield
  finally:
    _path.reset(token)
  gpu_calls.finish_builds()


def apply(path: str, network: nn.Module, *arguments: Any, **options: Any) -> Any:
  """As `network.apply`, with its layers on a path: ours, and on a CPU those of `lax` too."""
  with using(path):
    applied = functools.partial(network.apply, *arguments, **options)
    if _path.get() not in ("jax", "fused") or jax.config.values["jax_disable_jit"]:
      return applied()
    return rewriting.call(applied, fused=_path.get() == "fused")


def on_a_cpu(form: _Function) -> Callable[[_Function], _Function]:
  """Decorates a definition for which a CPU has a faster form in JAX.

  That serves float32 alone, since the definitions take care to sum narrower types in float32.
  """

  def decorated(definition: _Function) -> _Function:
    @functools.wraps(definition)
    def chosen(x: Array, *others: Any) -> Any:
      is_served = _path.get() in ("jax", "fused", "products") and x.dtype == "float32"
      return (form if is_served else definition)(x, *others)

    return cast(_Function, chosen)

  return decorated


def _suits_a_kernel(layer: nn.Module, x: Array) -> bool:
  return not layer.is_initializing() and x.dtype == "float32" and x.size > 0


def applies(layer: nn.Module, x: Array) -> bool:
  """Whether `layer` should hand `x`, whose last axis is the batch, to its CPU kernel."""
  return _path.get() == "fused" and _suits_a_kernel(layer, x) and x.shape[-1] >= _LEAST_BATCH


def applies_on_gpu(layer: nn.Module, x: Array) -> bool:
  return _path.get() == "gpu" and _suits_a_kernel(layer, x)

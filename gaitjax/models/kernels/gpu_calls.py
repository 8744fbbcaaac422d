"""Builds a GPU kernel for each shape of layer, and calls it from JAX.

`cuda/handler.cc` is the other side. Where JAX has no GPU, the same source is built for the CPU.
That is slow, and serves the tests.
"""

import concurrent.futures
import ctypes
import dataclasses
import functools
import importlib.util
import os
import shutil
from collections.abc import Sequence
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.models.kernels import build

SOURCES = Path(__file__).with_name("cuda")
# The shared memory that a block can have on every card since Ampere.
SHARED_BYTES = 99 * 1024
_LEAST_CAPABILITY = 8.0
_TARGET = "gaitjax_gpu_kernels"
_ADVICE = 'Install "jax[cuda13]" and g++, or put a CUDA toolkit\'s nvcc on the path'
_builders = concurrent.futures.ThreadPoolExecutor()
_builds: dict["Kernel", concurrent.futures.Future[None]] = {}


@dataclasses.dataclass(frozen=True)
class Kernel:
  """A template of `cuda/`, its arguments as C++, and the threads of a block."""

  name: str
  arguments: str
  threads: int

  @property
  def type(self) -> str:
    return f"{self.name.title()}<{self.arguments}>"

  def source(self) -> str:
    lines = [
      f"#define GAITJAX_NAME {self.name}",
      f"#define GAITJAX_THREADS {self.threads}",
      f"#define GAITJAX_SHARED_BYTES {SHARED_BYTES}",
      f'#include "{self.name}.h"',
      f"namespace gaitjax {{ using Kernel = {self.type}; }}",
      '#include "launch.h"',
    ]
    return "\n".join(lines)

  def __call__(
    self, arrays: Sequence[Array], shapes: Sequence[tuple[int, ...]], *, batch: int, backward: bool
  ) -> Sequence[Array]:
    """Starts the kernel's build if it is new; `finish_builds` must come before the program runs."""
    if self not in _builds:
      _builds[self] = _builders.submit(_add, self, load())
    results = [jax.ShapeDtypeStruct(shape, jnp.float32) for shape in shapes]
    call = jax.ffi.ffi_call(_TARGET, results, vmap_method="broadcast_all")
    sizes = {"first_size": np.int64(arrays[0].size), "batch": np.int64(batch)}
    return call(*arrays, kernel=self.type, backward=backward, **sizes)


def finish_builds() -> None:
  """A network's kernels are built side by side, while it is traced."""
  try:
    for running in list(_builds.values()):
      running.result()
  except build.UnavailableError as error:
    _builds.clear()
    raise build.UnavailableError(f"The GPU kernels: {error}; or set train.kernels=jax.") from error


@functools.cache
def load() -> ctypes.CDLL:
  """Hands XLA the library that all calls go through.

  Raises:
    build.UnavailableError: If the card or the compiler does not serve.
  """
  library = _library('#include "handler.cc"', ".cc")
  jax.ffi.register_ffi_target(_TARGET, jax.ffi.pycapsule(library.gaitjax_on_cpu), platform="cpu")
  jax.ffi.register_ffi_target(_TARGET, jax.ffi.pycapsule(library.gaitjax_on_gpu), platform="CUDA")
  return library


def _add(kernel: Kernel, handler: ctypes.CDLL) -> None:
  library = _library(kernel.source(), ".cu")
  handler.gaitjax_add(kernel.type.encode(), library.gaitjax_launch)


def _library(source: str, suffix: str) -> ctypes.CDLL:
  command = _compiler()

  def make(library: Path) -> None:
    library.with_suffix(suffix).write_text(source)
    places = ["-I", str(SOURCES), "-isystem", jax.ffi.include_dir(), "-o", str(library)]
    build.run_compiler([*command, str(library.with_suffix(suffix)), *places], _ADVICE)

  recipe = build.recipe_of(SOURCES, (source, command))
  return build.cached(recipe) or build.built(recipe, make)


def _compiler() -> list[str]:
  device = jax.local_devices()[0]
  if device.platform == "cpu":
    return [*build.cpp_compiler(), "-std=c++17", "-O1", "-shared", "-fPIC", "-x", "c++"]
  capability = getattr(device, "compute_capability", "")
  if "cuda" not in device.client.platform_version or float(capability) < _LEAST_CAPABILITY:
    raise build.UnavailableError("they need an NVIDIA card of the Ampere generation or later")
  return nvcc_command(capability)


def nvcc_command(capability: str) -> list[str]:
  """Returns how to build for a compute capability such as `9.0`."""
  program = nvcc()
  number = capability.replace(".", "")
  return [
    *(str(program), "-std=c++17", "--expt-relaxed-constexpr", "-shared", "-Xcompiler=-fPIC"),
    f"-gencode=arch=compute_{number},code=sm_{number}",
    f"-L{program.parents[1] / 'lib'}",  # Where pip has put CUDA's runtime.
  ]


def nvcc() -> Path:
  """Prefers the one that `jax[cuda13]` installs, which suits the driver if JAX does."""
  package = importlib.util.find_spec("nvidia")
  folders = package.submodule_search_locations if package else None
  installed = [os.path.join(folder, "cu13", "bin") for folder in folders or ()]
  program = shutil.which("nvcc", path=os.pathsep.join([*installed, *os.get_exec_path()]))
  if not program:
    raise build.UnavailableError(f"there is no nvcc. {_ADVICE}")
  return Path(program)

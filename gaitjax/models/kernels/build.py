"""Compiles kernels for this machine, once, and loads them."""

import contextlib
import ctypes
import hashlib
import os
import platform
import re
import shlex
import shutil
import subprocess
import tempfile
from collections.abc import Callable, Sequence
from pathlib import Path

import jax
import jaxlib.version

from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError

SOURCES = Path(__file__).with_name("cpp")
_FOR_SPEED = ("-O2", "-funroll-loops", "-ffp-contract=fast", "-fno-math-errno")
_FLAGS = ("-std=c++17", *_FOR_SPEED, "-shared", "-fPIC")
_NATIVE = "-mcpu=native" if platform.machine() in ("arm64", "aarch64") else "-march=native"
_TIMEOUT_S = 600


class UnavailableError(GaitjaxError):
  """The kernels cannot be had here; the message gives the cause and the way out."""


def cpp_compiler() -> list[str]:
  """Returns `$CXX`, or else the first usual compiler on the path."""
  given = shlex.split(os.environ.get("CXX", ""))
  compiler = given or [name for name in ("g++", "clang++", "c++") if shutil.which(name)][:1]
  if not compiler or not shutil.which(compiler[0]):
    missing = f"CXX names {given[0]}, which is not there" if given else "there is no C++ compiler"
    raise UnavailableError(f"{missing}. Install g++ or clang++, or name one in CXX")
  return compiler


def run_compiler(command: Sequence[str], advice: str) -> None:
  try:
    done = subprocess.run(
      command, capture_output=True, text=True, errors="replace", timeout=_TIMEOUT_S
    )
  except (OSError, subprocess.TimeoutExpired) as error:
    cause = getattr(error, "strerror", None) or "it took too long"
  else:
    if done.returncode == 0:
      return
    errors = [line for line in done.stderr.splitlines() if re.search("error|fatal", line)]
    cause = errors[0][-200:] if errors else f"exit status {done.returncode}"
  raise UnavailableError(f"{command[0]} could not build them ({cause}). {advice}")


def compile_to(library: Path, more_flags: Sequence[str] = ()) -> None:
  """Builds the CPU's kernels."""
  command = [*cpp_compiler(), *_FLAGS, _NATIVE, *more_flags, "-isystem", jax.ffi.include_dir()]
  command += [str(SOURCES / "bindings.cc"), "-o", str(library)]
  run_compiler(command, "Name a recent g++ or clang++ in CXX")


def _processor() -> str:
  """The nodes of a cluster share a cache, but not always their instruction sets."""
  with contextlib.suppress(OSError):
    cpuinfo = Path("/proc/cpuinfo").read_text()
    return repr(sorted(set(re.findall(r"^(?:flags|Features)\s*:.*", cpuinfo, re.MULTILINE))))
  return platform.processor() + platform.node()


def _digest(content: bytes) -> str:
  return hashlib.sha256(content).hexdigest()[:20]


def recipe_of(folder: Path, settings: object) -> str:
  """Returns a name for the build of a folder's sources."""
  sources = [path.read_bytes() for path in sorted(folder.iterdir())]
  system = (platform.system(), platform.machine(), platform.libc_ver(), jaxlib.version.__version__)
  return _digest(repr((sources, settings, system)).encode())


def cpu_recipe() -> str:
  return recipe_of(SOURCES, (_FLAGS, _processor()))


def cached(recipe: str) -> ctypes.CDLL | None:
  """Loads an earlier build. Its name ends in its digest, since loading a cut file would crash."""
  for path in sorted((files.cache_dir() / "kernels").glob(f"{recipe}-*.so")):
    with contextlib.suppress(OSError):
      if path.stem.endswith(_digest(path.read_bytes())):
        return ctypes.CDLL(str(path.absolute()))
      path.unlink()
  return None


def built(recipe: str, make: Callable[[Path], None]) -> ctypes.CDLL:
  """Builds in a folder of its own and stores the result in one step, so it needs no lock."""
  try:
    with tempfile.TemporaryDirectory(prefix="gaitjax-", ignore_cleanup_errors=True) as folder:
      library = Path(folder, "kernels.so")
      make(library)
      content = library.read_bytes()
      name = f"{recipe}-{_digest(content)}.so"
      with contextlib.suppress(GaitjaxError):  # A full or read-only cache costs only time.
        files.write_whole(files.cache_dir() / "kernels" / name, content)
      return cached(recipe) or ctypes.CDLL(str(library))
  except OSError as error:
    raise UnavailableError(
      f"they cannot be loaded ({error}). Point GAITJAX_CACHE and TMPDIR to a folder in which "
      "programs may be written and run"
    ) from error

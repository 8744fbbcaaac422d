"""Imports a user's own Python files. Only a command line or a config may name them, never data."""

import contextlib
import functools
import hashlib
import importlib
import importlib.util
import sys
import traceback
from collections.abc import Iterator
from pathlib import Path
from types import ModuleType

from gaitjax.errors import GaitjaxError


@contextlib.contextmanager
def running(name: str, folder: Path) -> Iterator[None]:
  """Lets a user's file import its neighbours, and words its failure with the file and the line."""
  sys.path.insert(0, str(folder))
  try:
    yield
  except GaitjaxError:
    raise
  except Exception as error:
    frames = traceback.extract_tb(error.__traceback__)
    users_frames = [frame for frame in frames if Path(frame.filename).absolute().parent == folder]
    place = name
    if users_frames:
      place = f"{users_frames[-1].filename}, line {users_frames[-1].lineno}"
    raise GaitjaxError(f"{place}: {type(error).__name__}: {error}. Mend the file.") from error
  finally:
    sys.path.remove(str(folder))


def module_named(name: str, folder: str) -> ModuleType:
  """Looks in `folder`, then in the working folder, then along Python's path."""
  for home in (Path(folder).absolute(), Path.cwd()):
    path = home.joinpath(*name.split(".")).with_suffix(".py")
    if path.is_file():
      with running(str(path), home):
        return _from_file(path, hashlib.sha256(bytes(path) + path.read_bytes()).hexdigest())
  with running(name, Path(folder).absolute()):
    try:
      return importlib.import_module(name)
    except ModuleNotFoundError as error:
      if not f"{name}.".startswith(f"{error.name}."):
        raise
      raise GaitjaxError(
        f"There is no module {name} in {Path(folder).absolute()} or on Python's path. Put "
        f"{name}.py there or in the working folder, or add its folder to PYTHONPATH."
      ) from None


@functools.cache
def _from_file(path: Path, digest: str) -> ModuleType:
  """Two folders may each hold a `my_net.py`, so the module's name includes a digest."""
  spec = importlib.util.spec_from_file_location(f"{path.stem}_{digest[:8]}", path)
  assert spec and spec.loader
  module = importlib.util.module_from_spec(spec)
  sys.modules[spec.name] = module
  spec.loader.exec_module(module)
  return module

"""Imports a user's Python files. Only a command line or a config may name them, never data."""

import ast
import contextlib
import dataclasses
import functools
import importlib
import importlib.util
import itertools
import re
import sys
import sysconfig
import traceback
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from types import ModuleType
from typing import Any

from gaitjax.errors import GaitjaxError
from gaitjax.settings import flatten

# The keys of a `train` section that may hold a `module:name`, as `model.name` and
# `window.prepare` may.
HOOKS = ("objective", "loss", "optimizer", "augment")
_SETTINGS = re.compile(rf"model\.name|window\.prepare|(walk_)?train\.({'|'.join(HOOKS)})")
_REFERENCE = re.compile(r"(?P<module>\w+(?:\.\w+)*):(?P<name>\w+)")
_INSTALLED = ("site-packages", "dist-packages")


def is_reference(text: object) -> bool:
  return isinstance(text, str) and bool(_REFERENCE.fullmatch(text))


def references(config: Mapping[str, Any]) -> list[str]:
  """Returns each `module:name` among a config's settings."""
  settings = flatten(config).items()
  return [value for key, value in settings if _SETTINGS.fullmatch(key) and is_reference(value)]


def in_users_code(error: BaseException) -> str:
  """Words an error that arose in a user's code, with their frames alone. For any other, nothing."""
  frames = traceback.extract_tb(error.__traceback__)
  if error.__cause__:  # For an error in a gradient, JAX gives the forward pass's frames there.
    frames += traceback.extract_tb(error.__cause__.__traceback__)
  from_our_first = itertools.dropwhile(lambda frame: not _is_ours(frame.filename), frames)
  theirs = [frame for frame in from_our_first if _is_a_users(frame.filename)]
  if not theirs:
    return ""
  lines = dict.fromkeys(traceback.format_list(theirs))
  return f"{type(error).__name__}: {error}\n{''.join(lines)}".rstrip()


def _is_ours(file: str) -> bool:
  return Path(file).is_relative_to(Path(__file__).parent)


def _is_installed(path: Path) -> bool:
  is_standard = path.is_relative_to(sysconfig.get_path("stdlib"))
  return is_standard or not set(_INSTALLED).isdisjoint(path.parts)


def _is_a_users(file: str) -> bool:
  path = Path(file)
  started_us = path.name == "launch.py"
  return path.is_file() and not (_is_ours(file) or _is_installed(path) or started_us)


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
    way_out = "Mend the file"
    if isinstance(error, ImportError) and (error.name or "").startswith("jax._src"):
      way_out = 'A library does not suit this JAX; see "JAX versions" in docs/performance.md'
    raise GaitjaxError(f"{place}: {type(error).__name__}: {error}. {way_out}.") from error
  finally:
    sys.path.remove(str(folder))


def named(reference: str, folder: str) -> object:
  """Returns what a `module:name` names, or None if the module has no such name."""
  module_name, _, name = reference.partition(":")
  return getattr(module_named(module_name, folder), name, None)


@dataclasses.dataclass(frozen=True)
class Function:
  """A user's function. If a call fails, the message names its file and line."""

  reference: str
  function: Callable[..., Any]
  home: Path

  def __call__(self, *arguments: Any, **options: Any) -> Any:
    with running(self.reference, self.home):
      return self.function(*arguments, **options)

  def __str__(self) -> str:
    return self.reference


def function_named(reference: str, folder: str) -> Function:
  function = named(reference, folder)
  if not callable(function):
    raise GaitjaxError(f"{reference} names no function. Write it as module:function.")
  home = _home_of(reference.partition(":")[0], folder)
  return Function(reference, function, home or Path(folder).absolute())


def users_files(config: Mapping[str, Any]) -> dict[str, bytes]:
  """Returns the files that a config's code consists of, by path. Installed ones do not count."""
  contents: dict[str, bytes] = {}
  for reference in references(config):
    module_name = reference.partition(":")[0]
    home = _home_of(module_name, config["code_folder"])
    if home:
      contents |= _with_its_imports(module_name, home)
  return contents


def module_named(name: str, folder: str) -> ModuleType:
  """Looks in `folder`, then in the working folder, then along Python's path."""
  home = _home_of(name, folder)
  if home:
    return _imported_apart(name, home, tuple(_with_its_imports(name, home).items()))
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


def _home_of(name: str, folder: str) -> Path | None:
  """Returns the folder that a user's module is imported from; None for an installed one."""
  for place in (folder, "", *sys.path):
    home = Path(place).absolute()
    is_installed = home.name in _INSTALLED or home.is_relative_to(sysconfig.get_path("stdlib"))
    if not is_installed and _file_of(name, home):
      return home
  return None


def _file_of(name: str, home: Path) -> Path | None:
  if name.partition(".")[0] == "gaitjax":  # A checkout of ours may be the working folder.
    return None
  stem = home.joinpath(*name.split("."))
  candidates = (stem / "__init__.py", stem.with_suffix(".py"))
  return next((path for path in candidates if path.is_file()), None)


def _with_its_imports(name: str, home: Path) -> dict[str, bytes]:
  """Returns a module's file, and those in `home` that it imports, directly or not."""
  contents: dict[str, bytes] = {}
  waiting = [name]
  while waiting:
    module_name = waiting.pop()
    package = module_name.rpartition(".")[0]
    if package:
      waiting.append(package)
    path = _file_of(module_name, home)
    if path and path.relative_to(home).as_posix() not in contents:
      content = path.read_bytes()
      contents[path.relative_to(home).as_posix()] = content
      with running(str(path), home):
        waiting += _imports(content, module_name if path.name == "__init__.py" else package)
  return contents


def _imports(source: bytes, package: str) -> list[str]:
  names = []
  for node in ast.walk(ast.parse(source)):
    if isinstance(node, ast.Import):
      names += [alias.name for alias in node.names]
    elif isinstance(node, ast.ImportFrom):
      module = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
      names += [f"{module}.{alias.name}" for alias in node.names]
  return [name for name in names if name.partition(".")[0] not in sys.stdlib_module_names]


@functools.cache
def _imported_apart(name: str, home: Path, files: tuple[tuple[str, bytes], ...]) -> ModuleType:
  """Two folders may each hold a `my_net.py`, so these modules do not stay in `sys.modules`."""
  packages = {Path(path).parts[0].removesuffix(".py") for path, _ in files}

  def take_out() -> dict[str, ModuleType]:
    names = [loaded for loaded in sys.modules if loaded.partition(".")[0] in packages]
    return {loaded: sys.modules.pop(loaded) for loaded in names}

  namesakes = take_out()
  wrote_bytecode = not sys.dont_write_bytecode
  sys.dont_write_bytecode = True  # Python takes a file of the same size and second for unchanged.
  importlib.invalidate_caches()
  try:
    with running(name, home):
      return importlib.import_module(name)
  finally:
    take_out()
    sys.modules.update(namesakes)
    sys.dont_write_bytecode = not wrote_bytecode

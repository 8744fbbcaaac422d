"""Finds and runs a config file, and overrides its settings."""

import ast
import inspect
import re
import runpy
from pathlib import Path
from typing import Any

from absl import flags
from ml_collections import ConfigDict, config_dict, config_flags
from ml_collections.config_flags import config_path

from gaitjax import users_code
from gaitjax.config import checks
from gaitjax.errors import GaitjaxError, UnknownOptionError
from gaitjax.methods import schema


def split(spec: str) -> tuple[str, str]:
  """Returns the file or name, and the options after its colon."""
  name, colon, argument = spec.rpartition(":")
  return (name, argument) if colon and not argument.endswith(".py") else (spec, "")


def read(spec: str) -> ConfigDict:
  name, argument = split(spec)
  path = _find(name).absolute()
  with users_code.running(name, path.parent):
    get_config = runpy.run_path(str(path)).get("get_config")
    if not get_config:
      raise GaitjaxError(f"{name}: defines no get_config. Start from a file in configs/.")
    takes_options = bool(inspect.signature(get_config).parameters)
    if argument and not takes_options:
      text = f"{name}: its get_config takes no argument. Leave out ':{argument}'."
      raise UnknownOptionError(text, argument)
    config = get_config(argument) if takes_options else get_config()
  if not isinstance(config, ConfigDict) or not {"name", "kind", "data"} <= set(config.keys()):
    raise GaitjaxError(
      f"{name}: get_config must return a config that starts from gaitjax.config.network_config. "
      "See docs/ideas.md."
    )
  if path.parent != _carried():  # A flag may name a module that lies beside a user's config.
    config.unlock().code_folder = str(path.parent)
  return config


def _carried() -> Path:
  """A wheel carries the configs inside the package; a checkout keeps them beside it."""
  package = Path(__file__).absolute().parent.parent
  return package / "configs" if (package / "configs").is_dir() else package.parent / "configs"


def is_carried(name: str) -> bool:
  return name in [path.stem for path in _carried().glob("*.py")]


def _find(name: str) -> Path:
  carried = _carried()
  if name.endswith(".py") and Path(name).is_file():
    return Path(name)
  if Path(name).parent.name in ("", "configs") and (carried / f"{Path(name).stem}.py").is_file():
    return carried / f"{Path(name).stem}.py"
  names = ", ".join(sorted(path.stem for path in carried.glob("*.py")))
  raise GaitjaxError(f"{name}: no such config. Give a .py file, or one of: {names}.")


def is_switch(config: ConfigDict, key: str) -> bool:
  """Whether a flag may name the setting with no value. An unknown one is refused later."""
  return key not in schema.values(config) or config_path.get_type(key, config) is bool


def override(config: ConfigDict, key: str, value: Any) -> None:
  """Takes our own spellings, such as `L1,R1`, and leaves all others to `config_flags`."""
  current = schema.values(config)
  key_without_index = key.partition("[")[0]
  if key_without_index not in current:
    raise checks.unknown_setting(config, key, current)
  if isinstance(current.get(key), bool | int | float | str | tuple | list):
    config_path.set_value(key, config, _converted(key, value, current[key]))
  else:
    _override_as_a_flag(config, key, value, current[key_without_index])


def _override_as_a_flag(config: ConfigDict, key: str, value: Any, current: Any) -> None:
  parsed = flags.FlagValues()
  try:
    # It is given the one setting, as it would trip over another that is required and not yet set.
    section, _, name = key.rpartition(".")
    owner = config_path.get_value(section, config) if section else config
    field = name.partition("[")[0]
    kind = owner.get_ref(field).get_type()
    alone = ConfigDict({field: config_dict.FieldReference(current, kind)})
    argv = ["", f"--config.{name}={value}"]
    config_flags.DEFINE_config_dict("config", alone, flag_values=parsed, sys_argv=argv)
    parsed(argv)
    owner[field] = alone[field]
  except (flags.Error, TypeError, ValueError, IndexError) as error:
    raise GaitjaxError(f"{key} is {value!r}: {error}. Give a value of its type.") from error


def _converted(key: str, value: Any, current: Any) -> Any:
  try:
    if isinstance(current, tuple | list):
      if isinstance(value, str):
        value = _items(value)
      return tuple(_converted(key, item, current[0] if current else "") for item in value)
    if isinstance(current, str):
      return str(value)
    if isinstance(value, str):
      value = ast.literal_eval(value.capitalize())
    if type(current)(value) != value:
      raise ValueError(value)
    return type(current)(value)
  except (ValueError, TypeError, SyntaxError, OverflowError):
    kinds = {bool: "True or False", int: "a whole number", float: "a number"}
    raise GaitjaxError(f"{key} is {value!r}. Give {kinds.get(type(current), 'a list')}.") from None


def _items(text: str) -> list[str]:
  """Reads `a,b`, also as Python writes a list. Brackets and quotes within a name stay."""
  enclosed = re.fullmatch(r"\(((?:[^()]|\([^()]*\))*)\)|\[((?:[^][]|\[[^][]*\])*)\]", text.strip())
  if enclosed:
    text = enclosed[1] or enclosed[2] or ""
  words = [word.strip() for word in text.split(",") if word.strip()]
  return [re.sub(r"""^(['"])(.*)\1$""", r"\2", word) for word in words]

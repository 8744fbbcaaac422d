"""Which settings a config has: those that all methods share, and those that its method reads."""

import dataclasses
from collections.abc import Sequence
from typing import Any

from ml_collections import ConfigDict

from gaitjax import methods
from gaitjax.data import settings as data_settings
from gaitjax.evaluation.protocols import Protocol
from gaitjax.settings import Section, at_least, by_key, setting


@dataclasses.dataclass(frozen=True)
class Run:
  """The top level of a config. A config file may keep keys of its own beside these."""

  name: str = setting("", "The method's name, in folders and tables.")
  variant: tuple[str, ...] = setting((), "The options that were given after the config's colon.")
  preset: str = setting("", "`cpu` or `demo`, if one of them was given there.")
  kind: str = setting("neural", "The family of methods that reads the other settings.")
  task: str = setting(
    "diagnosis",
    "`diagnosis`, `hoehn_yahr`, `updrs`, `freezing`, `regression` or `classification`. With "
    "`none`, a network is pretrained without labels.",
  )
  seed: int = setting(
    0,
    "Decides first weights, batches and dropout; also the folds, unless `protocol.seed` does.",
    at_least(0),
    by_replica=True,
  )
  code_folder: str = setting("", "Where your modules are looked for first: beside the config.")


RUN = Section("", Run)
PROTOCOL = Section("protocol", Protocol)
# Sections that no config file may use for something else, whatever its method.
_ALWAYS_OURS = ("window", "train", "walk_train", "engine")


def sections(config: ConfigDict) -> list[Section]:
  scope = methods.class_of(config).scope(config)
  return [RUN, data_settings.SECTIONS[scope.sensor_name], PROTOCOL, *scope.sections]


def fill(config: ConfigDict, wanted: Sequence[Section]) -> None:
  """Gives each setting that an unlocked config lacks its default."""
  for section in wanted:
    owner = config
    for name in filter(None, section.name.split(".")):
      if name not in owner:
        owner[name] = ConfigDict()
      owner = owner[name]
    for field in section.all_settings():
      if field.name not in owner and field.name not in section.without:
        owner[field.name] = field.default


def values(config: ConfigDict, prefix: str = "") -> dict[str, Any]:
  """Returns each setting's value by dotted key, or None for a placeholder, even a required one."""
  flat: dict[str, Any] = {}
  for key in config:
    reference = config.get_ref(key)
    try:
      value = reference.get()
    except Exception:  # A required placeholder, or a value that is computed from one.
      value = None
    if isinstance(value, ConfigDict):
      flat |= values(value, f"{prefix}{key}.")
    else:
      flat[prefix + key] = value
  return flat


def unread(config: ConfigDict, wanted: Sequence[Section]) -> dict[str, Any]:
  """Returns the keys in our sections, with their values, that none of the wanted settings has."""
  ours = {section.name.partition(".")[0] for section in wanted} | set(_ALWAYS_OURS)
  fields = {field.key for section in wanted for field in section.all_settings()}
  read = by_key(wanted)
  return {
    key: value
    for key, value in values(config).items()
    if key not in read and (key in fields or key.partition(".")[0] in ours)
  }


def remove(config: ConfigDict, key: str) -> None:
  """A section goes with its last key."""
  section, _, name = key.rpartition(".")
  owner = config[section] if section else config
  del owner[name]
  if section and not owner:
    remove(config, section)

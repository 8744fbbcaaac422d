"""A config's settings with their help, for `gaitjax config` and for the manual."""

from typing import Any, NamedTuple

from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.config import checks


class Entry(NamedTuple):
  """`value` is written as a flag takes it. A key of a user's own has no help."""

  key: str
  value: str
  help: str


def entries(config: ConfigDict) -> list[Entry]:
  given = settings.flatten(config.to_dict())
  helps = {key: help_of(field) for key, field in checks.fields_of(config).items()}
  return [Entry(key, as_text(given[key]), helps.get(key, "")) for key in {**helps, **given}]


def as_text(value: Any) -> str:
  return ",".join(map(str, value)) if isinstance(value, tuple) else str(value)


def help_of(field: settings.Setting) -> str:
  conditions = " and ".join(dict.fromkeys(needs.words for needs in field.needs))
  return f"{field.help} It has no effect unless {conditions}." if conditions else field.help

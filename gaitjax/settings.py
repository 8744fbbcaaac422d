"""Settings are the fields of frozen dataclasses, one class for each section of a config.

A field has its type, its default, its help and its rule, once. The `ConfigDict` that config files
edit, the checks of values, `gaitjax config` and the manual's list are all made from the fields.
"""

import dataclasses
import math
import numbers
import typing
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from typing import Any, NamedTuple, TypeVar

from gaitjax.errors import GaitjaxError

# Returns what to give instead of a value that it refuses.
Rule = Callable[[Any], str | None]
_Settings = TypeVar("_Settings")
_TYPES_IN_WORDS = {bool: "True or False", int: "a whole number", float: "a number", str: "text"}


class Needs(NamedTuple):
  """A condition without which a setting has no effect.

  Attributes:
    words: They follow "unless", as in "the optimizer is sgd".
    holds: Takes the setting's own section, and the whole config.
  """

  words: str
  holds: Callable[[Any, Any], object]


def setting(
  default: Any,
  help: str,
  rule: Rule | None = None,
  *needs: Needs,
  by_replica: bool = False,
  **options: Any,
) -> Any:
  """Returns a dataclass's field.

  Args:
    rule: It is applied to the value, or to each item of a tuple.
    by_replica: Whether runs that differ in it can train together, as one compiled program.
    **options: For `dataclasses.field`.
  """
  about = {"help": help, "rule": rule, "needs": needs, "by_replica": by_replica}
  return dataclasses.field(default=default, metadata=about, **options)


class Setting(NamedTuple):
  """One field, in its place in a config."""

  section: str
  name: str
  annotation: Any
  default: Any
  help: str
  rule: Rule | None
  needs: tuple[Needs, ...]
  by_replica: bool

  @property
  def key(self) -> str:
    return f"{self.section}.{self.name}" if self.section else self.name

  def check(self, value: Any) -> None:
    is_list = isinstance(value, tuple | list)
    if is_list and not _takes_a_list(self.annotation):
      raise GaitjaxError(f"{self.key} is {value!r}. Give one value.")
    if not is_list and typing.get_origin(self.annotation) is tuple:
      raise GaitjaxError(f"{self.key} is {value!r}. Give a list.")
    if not isinstance(self.default, tuple):
      enforce(self.key, value, _of_type(type(self.default)))
    if self.rule:
      enforce(self.key, value, self.rule)


class Section(NamedTuple):
  """Some keys of a config.

  Attributes:
    name: Such as `train`; empty for the top level.
    fields: The dataclass.
    without: Those of its fields that this method does not read.
    needs: What all of them need.
  """

  name: str
  fields: Any
  without: Collection[str] = ()
  needs: tuple[Needs, ...] = ()

  def all_settings(self) -> Iterator[Setting]:
    for field in dataclasses.fields(self.fields):
      if "help" in field.metadata:  # A network has other fields too, such as its classes.
        about = dict(field.metadata)
        about["needs"] = (*self.needs, *about["needs"])
        yield Setting(self.name, field.name, field.type, field.default, **about)


def by_key(sections: Sequence[Section]) -> dict[str, Setting]:
  """Returns the settings that are read."""
  return {
    setting.key: setting
    for section in sections
    for setting in section.all_settings()
    if setting.name not in section.without
  }


def read(fields: type[_Settings], section: Mapping[str, Any]) -> _Settings:
  """Returns a config's section as its dataclass. What the method does not read has its default."""
  values = {}
  for setting in Section("", fields).all_settings():
    if setting.name in section:
      value = section[setting.name]
      values[setting.name] = tuple(value) if isinstance(value, list) else value
  return fields(**values)


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
  """Returns nested settings by dotted key, with lists as tuples."""
  flat: dict[str, Any] = {}
  for key, value in tree.items():
    if isinstance(value, Mapping):
      flat |= flatten(value, f"{prefix}{key}.")
    else:
      flat[prefix + key] = tuple(value) if isinstance(value, list) else value
  return flat


def enforce(key: str, value: Any, rule: Rule) -> None:
  items = value if isinstance(value, tuple | list) else [value]
  for item in items:
    advice = "Give a value" if item is None else rule(item)
    if advice:
      raise GaitjaxError(f"{key} is {item!r}. {advice}.")


def _takes_a_list(annotation: Any) -> bool:
  choices = (annotation, *typing.get_args(annotation))
  return any(typing.get_origin(choice) is tuple for choice in choices)


def _of_type(wanted: type) -> Rule:
  accepted = {int: numbers.Integral, float: numbers.Real}.get(wanted, wanted)
  return lambda value: None if isinstance(value, accepted) else f"Give {_TYPES_IN_WORDS[wanted]}"


def one_of(choices: Collection[str]) -> Rule:
  advice = f"Choose from: {', '.join(filter(None, choices))}"
  return lambda value: None if value in choices else advice


def at_least(least: int) -> Rule:
  return lambda value: None if least <= value < math.inf else f"Give {least} or more"


def positive(value: float) -> str | None:
  return None if 0 < value < math.inf else "Give a positive number"


def share(value: float) -> str | None:
  return None if 0 <= value < 1 else "Give a number below 1, and 0 or more"


def positive_share(value: float) -> str | None:
  return positive(value) or share(value)


OF_CLASSES = Needs("the task has classes", lambda _, config: config.task != "regression")

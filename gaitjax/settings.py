"""Settings by dotted key, and the rules by which their owners check them."""

import math
from collections.abc import Callable, Collection, Mapping
from typing import Any

from gaitjax.errors import GaitjaxError

# Returns what to give instead of a value that it refuses.
Rule = Callable[[Any], str | None]
Rules = Mapping[str, Rule]


def flatten(tree: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
  """Returns nested settings by dotted key, with lists as tuples."""
  flat: dict[str, Any] = {}
  for key, value in tree.items():
    if isinstance(value, Mapping):
      flat |= flatten(value, f"{prefix}{key}.")
    else:
      flat[prefix + key] = tuple(value) if isinstance(value, list) else value
  return flat


def one_of(choices: Collection[str]) -> Rule:
  return lambda value: None if value in choices else f"Choose from: {', '.join(choices)}"


def at_least(least: int) -> Rule:
  return lambda value: None if least <= value < math.inf else f"Give {least} or more"


def positive(value: float) -> str | None:
  return None if 0 < value < math.inf else "Give a positive number"


def share(value: float) -> str | None:
  return None if 0 <= value < 1 else "Give a number below 1, and 0 or more"


def positive_share(value: float) -> str | None:
  return positive(value) or share(value)


def within(section: str, rules: Rules) -> dict[str, Rule]:
  return {f"{section}.{key}": rule for key, rule in rules.items()}


def enforce(rules: Rules, settings: Mapping[str, Any]) -> None:
  """Applies each rule to its setting, or to each item of a list; absent settings pass."""
  for key, value in flatten(settings).items():
    if key not in rules:
      continue
    items = value if isinstance(value, tuple) else [value]
    for item in items:
      advice = "Give a value" if item is None else rules[key](item)
      if advice:
        raise GaitjaxError(f"{key} is {item!r}. {advice}.")

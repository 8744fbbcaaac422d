"""Describes a method for a paper, by filling `templates/methods/` with a run's stored config.

No method is built for this, so any folder can be described.
"""

import functools
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import jinja2

from gaitjax.evaluation import spans
from gaitjax.inputs.features import motion
from gaitjax.inputs.features.aligned_strides import STRIDE_ROWS
from gaitjax.methods.stride import short

# It stands on both sides of a citation's keys. `plain` keeps it out of a user's text.
CITATION_MARK = "\0"


def cite(*keys: str) -> str:
  """Takes keys of report/references.bib."""
  return f" {CITATION_MARK}{','.join(keys)}{CITATION_MARK}" if any(keys) else ""


def plain(text: object) -> str:
  return str(text).replace(CITATION_MARK, "")


def listed(items: Iterable[object]) -> str:
  """Returns `a, b and c`."""
  *first, last = map(str, items)
  return f"{', '.join(first)} and {last}" if first else last


def of(config: Mapping[str, Any], classes: Sequence[str]) -> str:
  """Says what a run has read, fitted and chosen. `classes` is empty for a number."""
  return _filled(f"{config['kind']}.txt", config, classes=classes)


def rule(config: Mapping[str, Any]) -> str:
  """Says what a network's windows are made of, for a program that has to cut its own."""
  return _filled("rule.txt", config)


def _filled(template: str, config: Mapping[str, Any], **more: Any) -> str:
  """A template breaks its lines freely, even before a comma."""
  text = _templates().get_template(template).render(config=_without_marks(config), **more)
  return re.sub(r" ([,.;])(?= |$)", r"\1", " ".join(text.split()))


def _without_marks(value: Any) -> Any:
  if isinstance(value, Mapping):
    return {plain(key): _without_marks(item) for key, item in value.items()}
  if isinstance(value, list | tuple):
    return [_without_marks(item) for item in value]
  return plain(value) if isinstance(value, str) else value


@functools.cache
def _templates() -> jinja2.Environment:
  environment = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__, "templates/methods"), undefined=jinja2.StrictUndefined
  )
  environment.filters.update(listed=listed, g="{:g}".format, thousands="{:,}".format)
  environment.filters["family_words"] = lambda name: motion.FAMILIES[name].words
  environment.globals.update(
    cite=cite,
    stride_rows=STRIDE_ROWS,
    short_below_strides=short.BELOW_STRIDES,
    usual_rule=spans.USUAL_RULE,
  )
  return environment

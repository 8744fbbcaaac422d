"""Flax modules and their layers.

A network maps a [batch, time, sensor] window to [batch, class] logits, or to [head, batch, class]
if it has several heads, whose losses and probabilities are then averaged.
"""

import importlib.util
import re
from collections.abc import Mapping
from typing import Any

import flax.linen as nn

from gaitjax.errors import GaitjaxError


def build(settings: Mapping[str, Any], classes: int) -> nn.Module:
  """Builds `settings["name"]`, a `file.Class` of this folder, from the other settings."""
  fields = {k: tuple(v) if isinstance(v, list) else v for k, v in settings.items() if k != "name"}
  network = None
  match = re.fullmatch(r"([a-z]\w*)\.([A-Z]\w*)", settings["name"])
  if match and importlib.util.find_spec(f"{__name__}.{match[1]}"):
    network = getattr(importlib.import_module(f"{__name__}.{match[1]}"), match[2], None)
  if not (isinstance(network, type) and issubclass(network, nn.Module)):
    raise GaitjaxError(
      f"model.name is {settings['name']!r}, which gaitjax/models does not have. "
      "Write it as file.Class, such as convformer.ConvFormer."
    )
  factory: Any = network
  return factory(classes=classes, **fields)

"""Flax modules and their layers.

A network maps a [batch, time, sensor] window to [batch, class] logits, or to [head, batch, class]
if it has several heads, whose losses and probabilities are then averaged. For a number, `classes`
is 1.
"""

import dataclasses
import importlib.util
import inspect
import re
import sys
from collections.abc import Mapping
from typing import Any

import flax.linen as nn

from gaitjax import users_code
from gaitjax.errors import GaitjaxError
from gaitjax.settings import Section, setting


@dataclasses.dataclass(frozen=True)
class Model:
  """The `model` section of a config. Its other keys are the fields of the network."""

  name: str = setting("", "The network: `file.Class` for one of ours, or `module:Class` for yours.")


def sections(name: str) -> list[Section]:
  """Returns the settings of the section `model`. A user's network is not imported for this."""
  network = None if users_code.is_reference(name) else _named(str(name), "")
  is_ours = isinstance(network, type) and issubclass(network, nn.Module)
  return [Section("model", Model), *([Section("model", network)] if is_ours else [])]


def build(settings: Mapping[str, Any], classes: int, code_folder: str = "") -> nn.Module:
  """Builds `settings["name"]` from the other settings.

  The name is `file.Class` for a network of this package, or `module:Class` for a user's own.
  """
  fields = {
    key: tuple(value) if isinstance(value, list) else value
    for key, value in settings.items()
    if key != "name"
  }
  name = settings["name"]
  network = _named(name, code_folder)
  try:
    if isinstance(network, type) and issubclass(network, nn.Module):
      factory: Any = network
      return factory(classes=classes, **fields)
    return _from_nnx(name, network, classes, fields)
  except TypeError as error:
    raise GaitjaxError(
      f"{name}: {error}. It must take `classes` and the other keys of the config's `model`; an "
      "NNX module also takes `rngs`."
    ) from error


def _from_nnx(name: str, network: object, classes: int, fields: dict[str, Any]) -> nn.Module:
  nnx = sys.modules.get("flax.nnx")  # The file of an NNX module has imported it.
  if not (nnx and isinstance(network, type) and issubclass(network, nnx.Module)):
    raise GaitjaxError(
      f"model.name is {name!r}, which names no Flax module. Write file.Class for one of ours, such "
      "as convformer.ConvFormer, or module:Class for your own."
    )
  from gaitjax.models.from_nnx import FromNNX

  module: Any = network
  inspect.signature(module.__init__).bind(None, classes, rngs=None, **fields)
  return FromNNX(network, classes, tuple(fields.items()))


def _named(name: str, code_folder: str) -> object:
  if users_code.is_reference(name):
    return users_code.named(name, code_folder)
  ours = re.fullmatch(r"(?P<file>[a-z]\w*)\.(?P<class>[A-Z]\w*)", name)
  if ours and importlib.util.find_spec(f"{__name__}.{ours['file']}"):
    return getattr(importlib.import_module(f"{__name__}.{ours['file']}"), ours["class"], None)
  return None

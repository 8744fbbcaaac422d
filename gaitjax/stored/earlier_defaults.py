"""The defaults that have changed, so that a stored run keeps its own network, input and schedule.

A new setting needs a row only if earlier runs did not do what its default does.
"""

import dataclasses
import logging
from collections.abc import Mapping
from typing import Any

from gaitjax.settings import flatten

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class _Change:
  """A setting that came with a format version, or whose default changed with it.

  Attributes:
    where: The settings of the runs that it concerns, by today's keys.
    before: What those runs did, if they do not state the key.
    now: The default since.
  """

  version: int
  where: Mapping[str, Any]
  key: str
  before: Any
  now: Any


_BASELINE = {"name": "lpgnet", "variant": ("baseline",), "preset": ""}
_POOLED = {"kind": "pooled"}
_TRANSFER = {"kind": "transfer"}
_RELEASED = {"name": "convnet", "variant": ("released",)}
_STRIDES = {"window.input": "strides"}
# The configs that have had `data.repair` on since version 5: our own models, and our recipe.
_REPAIRING = (
  {"kind": "stride"},
  {"kind": "stride_totals"},
  _STRIDES,
  {"features": "stride_profiles"},
)
_REPAIRING_LATER = (
  {"window.input": "windows"},
  *({"kind": kind} for kind in ("lpgnet", "covariates")),
  *({"features": name} for name in ("sensor_means", "kinematic", "lbp")),
)
_CHANGES = (
  _Change(2, {}, "data.join_near_ids", False, True),
  _Change(2, {"model.name": "convformer.ConvFormer"}, "model.keep_positions", False, True),
  _Change(2, {"name": "convformer"}, "train.micro_batch", 32, 16),
  _Change(2, {"name": "convnet", "preset": ""}, "train.micro_batch", 32, 160),
  _Change(2, {"kind": "lpgnet"}, "lpgnet.scaling", "recording", "controls"),
  _Change(2, _BASELINE, "train.batch", 128, 800),
  _Change(2, _BASELINE, "train.learning_rate", 5e-4, 1e-3),
  _Change(2, {"features": "kinematic"}, "normalise_by_speed", False, True),
  _Change(2, {"classifier.name": "bagging"}, "classifier.sample_features", False, True),
  # `released` had been the paper's network and schedule, with narrower branches.
  _Change(2, _RELEASED, "model.released_branches", False, True),
  _Change(2, _RELEASED, "window.scaling", "fold", "none"),
  _Change(2, _RELEASED, "protocol.name", "subject", "walk"),
  _Change(2, _RELEASED, "protocol.select_on_test", False, True),
  _Change(2, _RELEASED, "protocol.validation_share", 0.1, 0.0),
  _Change(2, _RELEASED, "train.optimizer", "nadam", "rmsprop"),
  _Change(2, _RELEASED, "train.rounds", 4, 1),
  _Change(2, _RELEASED, "train.patience", 10, 20),
  _Change(3, {"task": "freezing"}, "data.label_controls", False, True),
  _Change(4, {}, "data.full_audit", False, True),
  *(
    _Change(4, {"kind": kind}, f"stride.{key}", False, True)
    for kind in ("stride", "stride_totals")
    for key in ("second_opinions", "short_walks")
  ),
  _Change(5, _POOLED, "episodes.copies", 1, 2),
  # These two came during version 5.
  _Change(6, _POOLED, "episodes.shaken_copies", 0, 1),
  _Change(6, _POOLED, "episodes.smoothing_s", 0.0, 0.6),
  _Change(5, _POOLED, "episodes.threshold", 0.4, 0.3),
  _Change(5, _POOLED, "episodes.bridged_s", 0.5, 1.5),
  *(_Change(5, _POOLED | {"preset": name}, "train.epochs", 3.0, 6.0) for name in ("", "cpu")),
  *(_Change(5, where, "data.repair", False, True) for where in _REPAIRING),
  *(_Change(6, where, "data.repair", False, True) for where in _REPAIRING_LATER),
  _Change(6, {"task": "freezing"}, "protocol.name", "loso", "auto"),
  _Change(6, {}, "data.skip_faulty", False, True),
  _Change(8, _TRANSFER, "transfer.weights.vgg16", "vgg16.safetensors", "timm/vgg16.tv_in1k"),
  _Change(8, _TRANSFER, "transfer.weights.alexnet", "alexnet.safetensors", ""),
  _Change(9, _POOLED, "episodes.noise_mps2", 0.2, 0.07),
  _Change(9, _POOLED, "episodes.paused_share", 0.0, 0.2),
)
# Without `robust`, a config file could set these before version 5, but they were ignored.
_IGNORED = {
  "train.balance": "none",
  "train.sensor_gain": 0.0,
  "train.channel_offset": 0.0,
  "train.swap_feet": False,
}


def _since(flat: Mapping[str, Any], version: int) -> list[_Change]:
  return [
    change
    for change in _CHANGES
    if change.version > version and change.where.items() <= flat.items()
  ]


def _ignored(flat: Mapping[str, Any], version: int) -> dict[str, Any]:
  if version >= 5 or _STRIDES.items() <= flat.items():
    return {}
  return {key: value for key, value in _IGNORED.items() if key in flat}


def as_it_ran(stored: Mapping[str, Any], version: int) -> dict[str, Any]:
  """Returns the settings, by dotted key, that make a stored config do what it did."""
  flat = flatten(stored)
  unstated = {
    change.key: change.before for change in _since(flat, version) if change.key not in flat
  }
  return unstated | _ignored(flat, version)


def kept(given: Mapping[str, Any], stored: Mapping[str, Any], version: int) -> dict[str, Any]:
  """Returns the settings in which today's config differs from a stored run's by our changes alone.

  With them, the command that began the run resumes it.
  """
  now = flatten(given)
  written = flatten(stored)
  then = written | as_it_ran(stored, version)
  settings = {
    key: value
    for key, value in _ignored(written, version).items()
    if written[key] != value and now.get(key) == written[key]
  }
  for change in _since(written, version):
    applies = change.where.items() <= now.items()
    if applies and then[change.key] == change.before and now.get(change.key) == change.now:
      settings[change.key] = change.before
  if settings:
    _log.info(
      "This run was begun by an earlier release, and keeps %s. Another --workdir gets today's.",
      ", ".join(f"{key}={value}" for key, value in settings.items()),
    )
  return settings

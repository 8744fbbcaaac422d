"""What a stored run keeps when a method is corrected: its own network, inputs and schedule."""

import dataclasses
import logging
from collections.abc import Mapping
from typing import Any

from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.data.cohorts import locate
from gaitjax.evaluation import chance
from gaitjax.settings import flatten

_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class _Correction:
  """A setting that came with a format version, or whose default changed with it.

  Attributes:
    where: The stored settings of the runs that it concerns.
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
_RELEASED = {"name": "convnet", "variant": ("released",)}
# The configs that have had `data.repair` on since version 5: our own models, and our recipe.
_REPAIRING = (
  *({"kind": kind} for kind in ("stride", "stride_totals", "robust", "episodes", "pooled")),
  {"features": "stride_profiles"},
)
# It has no effect on these, so it stays out of their folders' names.
_WORN = tuple({"kind": kind} for kind in ("waist", "transfer", "waist_features"))
_REPAIRING_LATER = (
  *_WORN,
  *({"kind": kind} for kind in ("neural", "lpgnet", "covariates")),
  *({"features": name} for name in ("sensor_means", "kinematic", "lbp")),
)
# The keys of `train` that every network has since version 5, at the value that changes nothing.
_RECIPE = {
  "loss": "auto",
  "augment": "",
  "init_from": "",
  "draws": 0,
  "rate_schedule": "constant",
  "weight_decay": 0.0,
  "balance": "none",
  "sensor_gain": 0.0,
  "channel_offset": 0.0,
  "swap_feet": False,
}
# These kinds had some of them before, so those are in the names of their folders.
_HAD = {
  "robust": _RECIPE.keys() - {"loss", "augment", "init_from"},
  "pooled": {"init_from", "draws", "rate_schedule", "weight_decay"},
}
# Without `robust`, a config file could set these before version 5, but they were ignored.
_IGNORED = ("balance", "sensor_gain", "channel_offset", "swap_feet")
_CORRECTIONS = (
  _Correction(2, {}, "data.join_near_ids", False, True),
  _Correction(2, {"model.name": "convformer.ConvFormer"}, "model.keep_positions", False, True),
  _Correction(2, {"name": "convformer"}, "train.micro_batch", 32, 16),
  _Correction(2, {"name": "convnet", "preset": ""}, "train.micro_batch", 32, 160),
  _Correction(2, {"kind": "lpgnet"}, "lpgnet.scaling", "recording", "controls"),
  _Correction(2, _BASELINE, "train.batch", 128, 800),
  _Correction(2, _BASELINE, "train.learning_rate", 5e-4, 1e-3),
  _Correction(2, {"features": "kinematic"}, "normalise_by_speed", False, True),
  _Correction(2, {"classifier.name": "bagging"}, "classifier.sample_features", False, True),
  # `released` had been the paper's network and schedule, with narrower branches.
  _Correction(2, _RELEASED, "model.released_branches", False, True),
  _Correction(2, _RELEASED, "window.scaling", "fold", "none"),
  _Correction(2, _RELEASED, "protocol.name", "subject", "walk"),
  _Correction(2, _RELEASED, "protocol.select_on_test", False, True),
  _Correction(2, _RELEASED, "protocol.validation_share", 0.1, 0.0),
  _Correction(2, _RELEASED, "train.optimizer", "nadam", "rmsprop"),
  _Correction(2, _RELEASED, "train.rounds", 4, 1),
  _Correction(2, _RELEASED, "train.patience", 10, 20),
  _Correction(3, {"task": "freezing"}, "data.label_controls", False, True),
  _Correction(4, {}, "data.full_audit", False, True),
  *(
    _Correction(4, {"kind": kind}, f"stride.{key}", False, True)
    for kind in ("stride", "stride_totals")
    for key in ("second_opinions", "short_walks")
  ),
  _Correction(5, _POOLED, "episodes.copies", 1, 2),
  _Correction(5, _POOLED, "episodes.shaken_copies", 0, 1),
  _Correction(5, _POOLED, "episodes.smoothing_s", 0.0, 0.6),
  _Correction(5, _POOLED, "episodes.threshold", 0.4, 0.3),
  _Correction(5, _POOLED, "episodes.bridged_s", 0.5, 1.5),
  *(_Correction(5, _POOLED | {"preset": name}, "train.epochs", 3.0, 6.0) for name in ("", "cpu")),
  *(_Correction(5, where, "data.repair", False, True) for where in _REPAIRING),
  *(_Correction(6, where, "data.repair", False, True) for where in _REPAIRING_LATER),
  _Correction(6, {"task": "freezing"}, "protocol.name", "loso", "auto"),
  _Correction(6, {}, "data.skip_faulty", False, True),
)
# Later settings at the value that changes nothing. A stored run that has their section gets them.
_NEUTRAL = {
  "protocol.only_folds": (),
  "protocol.seed": -1,
  "protocol.train_on_test_controls": False,
  "data.control_studies": (),
  "data.paths": (),
  "data.repair": False,
  "data.label_columns": (),
  "data.freeze_labels": (),
  "window.scaling": "fold",
  "train.l2_layers": "",
  "walk_train.l2_layers": "",
  "data.target": "",
  "data.positive": "",
  "data.shared_ids": "",
  **{f"{section}.{key}": _RECIPE[key] for section in ("train", "walk_train") for key in _RECIPE},
}
# Switches that came after the folders were first named, and are on by default.
_UNNAMED = (
  "data.join_near_ids",
  "data.label_controls",
  "data.full_audit",
  "data.skip_faulty",
  "stride.second_opinions",
  "stride.short_walks",
)
_LABEL_ARRAYS = {
  "labels": "of_walks",
  "window_labels": "of_windows",
  "window_starts_s": "starts_s",
  "window_walking": "walking",
  "moment_labels": "of_moments",
}
_FIRST_URL = f"https://physionet.org/static/published-projects/gaitpdb/{locate.PHYSIONET_NAME}.zip"


def is_neutral(key: str, value: Any) -> bool:
  return key in _NEUTRAL and value == _NEUTRAL[key]


def as_named(settings: Mapping[str, Any]) -> dict[str, Any]:
  """Returns flat settings as they go into a default folder's name, which must not change."""
  named = {}
  for key, value in settings.items():
    is_default_switch = key in _UNNAMED and value is True
    was_named = key.removeprefix("train.") in _HAD.get(settings["kind"], ())
    if was_named or not (is_neutral(key, value) or is_default_switch):
      named[key] = value
  if any(where.items() <= settings.items() for where in (*_REPAIRING, *_WORN)):
    named.pop("data.repair", None)
    if not settings.get("data.repair", True):
      named["data.repair"] = False
  if named.get("data.url") == locate.PHYSIONET_URL:
    named["data.url"] = _FIRST_URL
  return named


def _since(stored: Mapping[str, Any], version: int) -> list[_Correction]:
  flat = flatten(stored)
  return [
    correction
    for correction in _CORRECTIONS
    if correction.version > version and correction.where.items() <= flat.items()
  ]


def _with(config: Mapping[str, Any], changes: Mapping[str, Any]) -> ConfigDict:
  changed = ConfigDict(config)
  for dotted, value in changes.items():
    section, _, key = dotted.rpartition(".")
    if not section:
      changed[key] = value
    elif section in changed:  # A folder of outside scores has few sections.
      changed[section][key] = value
  return changed


def stated(stored: Mapping[str, Any], version: int) -> ConfigDict:
  """Returns a stored config with the later settings that make it do what it did."""
  flat = flatten(stored)
  added = {key: value for key, value in _NEUTRAL.items() if key.split(".")[0] in stored}
  added |= {correction.key: correction.before for correction in _since(stored, version)}
  added = {key: value for key, value in added.items() if key not in flat}
  return _with(stored, added | _as_they_acted(stored, version))


def _as_they_acted(stored: Mapping[str, Any], version: int) -> dict[str, Any]:
  if version >= 5 or stored.get("kind") == "robust":
    return {}
  return {f"train.{key}": _RECIPE[key] for key in _IGNORED if "train" in stored}


def resumed(given: ConfigDict, stored: Mapping[str, Any], version: int) -> ConfigDict:
  """Returns `given` as the stored run's release read it, so that the same command resumes."""
  flat = flatten(given.to_dict())
  as_written = flatten(stored)
  was = flatten(stated(stored, version).to_dict())
  kept = {
    key: value
    for key, value in _as_they_acted(stored, version).items()
    if flat.get(key, value) != value and flat[key] == as_written.get(key)
  }
  for correction in _since(stored, version):
    applies = correction.where.items() <= flat.items()
    had_old_value = was[correction.key] == correction.before
    has_new_default = flat.get(correction.key, correction.now) == correction.now
    if applies and had_old_value and has_new_default:
      kept[correction.key] = correction.before
  if not kept:
    return given
  _log.info(
    "This run was begun by an earlier release, and keeps %s. Another --workdir gets today's.",
    ", ".join(f"{key}={value}" for key, value in kept.items()),
  )
  return _with(given.to_dict(), kept)


def task_name(facts: Mapping[str, Any], setting: str) -> str:
  """Before version 3, only their classes told the two tasks about freezing apart."""
  if "task_name" in facts:
    return str(facts["task_name"])
  if setting != "freezing":
    return setting
  return "episodes" if "freeze" in facts["classes"] else "freezer"


def _unproven(facts: Mapping[str, Any]) -> str:
  """An older model goes by the score that it has on record."""
  score = facts["score"]
  doubt = chance.doubt({"leaks": score["leaks"], "subject": score})
  if not doubt and facts["config"]["task"] in ("hoehn_yahr", "updrs"):
    return "has no score for the patients alone in its model; train it again"
  return doubt


def model_facts(stored: Mapping[str, Any]) -> dict[str, Any]:
  """Returns a `model.json` with the keys of the newest version."""
  lists: dict[str, Any] = {"placements": [], "lab_profiles": [], "stretch_profiles": []}
  facts = {"code": {}, "validation_scores": None, "marks_sha256": None, **lists, **stored}
  if facts["format_version"] < 6 and {"score", "config"} <= facts.keys():
    facts |= {"sharpness": 1.0, "unproven": _unproven(facts)}
  if facts["format_version"] == 1:
    facts |= {"devices": ["16 sensors", "accelerations"], "typical": None}
  if facts["format_version"] < 3 and {"config", "classes"} <= facts.keys():
    facts["task_name"] = task_name(facts, facts["config"]["task"])
    task = tasks.TASKS.get(facts["task_name"])
    if task and task.healthy not in facts["classes"]:
      facts["control_range"] = {}  # It may have been made of the patients at stage 1.
  if facts["format_version"] < 4:  # Its variability counted the turns, and today's does not.
    for ranges in ("control_range", "cohort_range"):
      facts.get(ranges, {}).pop("stride_variability_percent", None)
  return facts


def metrics(stored: Mapping[str, Any]) -> dict[str, Any]:
  """Returns a `metrics.json` with the keys that a report reads."""
  classes = stored["classes"]
  later = {
    "positive": classes[1] if len(classes) == 2 else None,
    "sharpness": 1.0,
    "warnings": [],
    "knew_exact_copies_only": stored["format_version"] < 6,
  }
  return later | dict(stored)


def part_labels(part: Mapping[str, Any]) -> dict[str, Any]:
  """Returns the labels of a `part.json`, as the newest version stores them."""
  if part["format_version"] >= 3:
    return dict(part["labels"])
  old = part["task"]
  arrays = {
    now: old[before] for before, now in _LABEL_ARRAYS.items() if old.get(before) is not None
  }
  return {"task_name": task_name(old, old["name"]), "classes": old["classes"], "arrays": arrays}

"""Brings what an earlier release stored to today's format, once, as it is loaded.

There is a function for each kind of file, with a step for each version that changed it. No other
code knows a version. The files themselves are never rewritten.
"""

import copy
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

from gaitjax import settings, tasks
from gaitjax.data.io import files
from gaitjax.data.settings import DataSettings
from gaitjax.evaluation import chance
from gaitjax.methods import schema
from gaitjax.stored import code_copy, earlier_defaults, identity
from gaitjax.training.settings import train_of

FORMAT_VERSION = 9
COMBINED = "combined"
OF_A_COMBINATION = [schema.RUN, settings.Section("data", DataSettings), schema.PROTOCOL]
# The key of `config.json` that marks the folder of an evaluation.
EVALUATED = "evaluation"
# The kinds that became inputs in version 7.
_INPUT_OF_KIND = {"neural": "windows", "robust": "strides", "waist": "worn"}
_SINCE_7_IN_EVERY_MODEL: dict[str, Any] = {
  "code": {},
  "members": 0,
  "marks_sha256": None,
  "validation_scores": None,
  "placements": [],
  "lab_profiles": [],
  "stretch_profiles": [],
}
_LABEL_ARRAYS = {
  "labels": "of_walks",
  "window_labels": "of_windows",
  "window_starts_s": "starts_s",
  "window_walking": "walking",
  "moment_labels": "of_moments",
}


def config(stored: Mapping[str, Any], version: int) -> ConfigDict:
  """Returns a config with just the settings that its method reads today."""
  if version == FORMAT_VERSION:
    return ConfigDict(stored)
  with_inputs = _with_inputs(stored, version)
  if "members" in stored:
    members = stored["members"].items()
    with_inputs["members"] = {at: config(member, version).to_dict() for at, member in members}
  migrated = _changed(with_inputs, earlier_defaults.as_it_ran(with_inputs, version))
  sections = _sections(migrated)
  schema.fill(migrated, sections)
  for key in schema.unread(migrated, sections):
    schema.remove(migrated, key)
  return migrated


def run_config(stored: Mapping[str, Any], folder: Path) -> dict[str, Any]:
  """Takes a folder's `config.json`."""
  version = stored["format_version"]
  without_digests = dict(stored)  # A file's name is no key that a `ConfigDict` takes.
  digests = without_digests.pop("digests", None) or _digests_from_copies(folder)
  if version < 6 and stored.get(EVALUATED):
    scores = files.read_json(folder / "metrics.json") if (folder / "metrics.json").is_file() else {}
    options = {
      "local_reference": scores.get("local_reference", False),
      "shared_ids": "",
      "keep": (),
    }
    without_digests |= options
  return config(without_digests, version).to_dict() | {
    "digests": digests,
    "format_version": FORMAT_VERSION,
  }


def _digests_from_copies(folder: Path) -> dict[str, identity.Digests]:
  """Those of a run's code and of its members can be made from the copies that it keeps."""
  digests: dict[str, identity.Digests] = {}
  copied = code_copy.read(folder / "model")
  if copied:
    digests["code"] = code_copy.digests(copied)
  members = sorted(folder.glob("model/members/[0-9]*"), key=lambda path: int(path.name))
  if members and (folder / "metrics.json").is_file():
    digests["sources"] = identity.of_members(members)
  return digests


def resumed(given: ConfigDict, stored: Mapping[str, Any], version: int) -> ConfigDict:
  """Returns `given` as the stored run's release read it, so that the same command resumes."""
  kept = earlier_defaults.kept(given.to_dict(), _with_inputs(stored, version), version)
  return _changed(given.to_dict(), kept) if kept else given


def _with_inputs(stored: Mapping[str, Any], version: int) -> dict[str, Any]:
  changed = copy.deepcopy(dict(stored))
  kind = stored.get("kind")
  if version < 7 and kind in _INPUT_OF_KIND:
    changed["kind"] = "neural"
    changed["window"]["input"] = _INPUT_OF_KIND[kind]
    changed["window"]["pooling"] = "logits" if kind == "robust" else "probabilities"
  return changed


def _changed(stored: Mapping[str, Any], changes: Mapping[str, Any]) -> ConfigDict:
  changed = ConfigDict(stored)
  for dotted, value in changes.items():
    section, _, key = dotted.rpartition(".")
    if not section:
      changed[key] = value
    elif section.partition(".")[0] in changed:  # A folder of outside scores has few sections.
      changed[section][key] = value
  return changed


def _sections(stored: ConfigDict) -> list[settings.Section]:
  if "kind" not in stored:  # It holds the scores of outside predictions.
    return [schema.PROTOCOL]
  if stored.kind == COMBINED:
    return OF_A_COMBINATION
  return schema.sections(stored)


def has_a_digest(model_facts: Mapping[str, Any]) -> bool:
  return bool(model_facts["format_version"] >= 4)


def model(stored: Mapping[str, Any]) -> dict[str, Any]:
  """Takes a `model.json`. Its `config` becomes a `ConfigDict`."""
  version = stored["format_version"]
  facts = dict(stored)
  facts["config"] = config(stored["config"], version)
  if version < 2:
    facts |= {"devices": ["16 sensors", "accelerations"], "typical": None}
  if version < 3:
    facts["task_name"] = _task_name(facts, facts["config"].task)
    if tasks.TASKS[facts["task_name"]].healthy not in facts["classes"]:
      facts["control_range"] = {}  # It may have been made of the patients at stage 1.
  if version < 4:  # Its variability counted the turns, and today's does not.
    for ranges in ("control_range", "cohort_range"):
      facts[ranges].pop("stride_variability_percent", None)
  if version < 5:
    facts = {"code": None, **facts}
    if version > 1 and "repair" in facts["config"].data:  # Its predictions took a drift out.
      facts["config"].data.repair = True
  if version < 6:
    facts |= {"sharpness": 1.0, "unproven": _unproven(facts)}
  if version < 7:
    facts = _SINCE_7_IN_EVERY_MODEL | {"scores_all_movement": version < 2} | facts
  return facts


def _unproven(facts: Mapping[str, Any]) -> str:
  """An older model goes by the score that it has on record."""
  score = facts["score"]
  doubt = chance.doubt({"leaks": score["leaks"], "subject": score})
  if not doubt and facts["config"]["task"] in ("hoehn_yahr", "updrs"):
    return "has no score for the patients alone in its model; train it again"
  return doubt


def _task_name(facts: Mapping[str, Any], setting: str) -> str:
  """Before version 3, only their classes told the two tasks about freezing apart."""
  if setting != "freezing":
    return setting
  return "episodes" if "freeze" in facts["classes"] else "freezer"


def metrics(stored: Mapping[str, Any], its_config: Mapping[str, Any]) -> dict[str, Any]:
  """Takes a `metrics.json`. `rescoring` then gives it today's intervals."""
  version = stored["format_version"]
  classes = stored["classes"]
  later: dict[str, Any] = {}
  if version < 3:
    later["task_name"] = _task_name(stored, stored["task"])
  if version < 7:
    later |= {"warnings": [], "sources": [], "sharpness": 1.0}
    later["positive"] = classes[1] if len(classes) == 2 else None
    later["inherited"] = {"ids": [], "is_complete": True}
    later["knew_exact_copies_only"] = version < 6
  migrated = later | dict(stored)
  if version < 6 and train_of(its_config).init_from:
    # It was called disjoint unchecked, and the start's own people are not on record.
    migrated["subject_disjoint"] = migrated["subject_disjoint"] and None
  return migrated


def part(stored: Mapping[str, Any], its_config: Mapping[str, Any]) -> dict[str, Any]:
  """Takes a `part.json`. What is made of it is of today's format."""
  version = stored["format_version"]
  migrated = dict(stored)
  if version < 3:
    task = stored["task"]
    arrays = {
      now: task[before] for before, now in _LABEL_ARRAYS.items() if task.get(before) is not None
    }
    name = _task_name(task, task["name"])
    migrated["labels"] = {"task_name": name, "classes": task["classes"], "arrays": arrays}
  if version < 7:
    migrated["labels"] = {"target": "", "positive": "", **migrated["labels"]}
    migrated["training"] = {"marks": None, **stored["training"]}
  if version < 8:  # Its release scored walking alone.
    arrays = migrated["labels"]["arrays"]
    if "walking" in arrays:
      migrated["labels"] |= {"arrays": arrays | {"scorable": arrays["walking"]}}
    migrated["training"] = migrated["training"] | {"scores_all_movement": False}
  facts = metrics(stored["facts"] | {"format_version": version}, its_config)
  return migrated | {"facts": facts | {"format_version": FORMAT_VERSION}}

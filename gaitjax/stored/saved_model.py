"""`model/`: all that prediction needs, as one JSON file and two files of arrays."""

import dataclasses
import hashlib
import json
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, TypedDict

import numpy as np
import pandas as pd
import safetensors.numpy
from ml_collections import ConfigDict

from gaitjax import settings, tasks
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import files
from gaitjax.data.settings import DataSettings
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Model
from gaitjax.stored import code_copy, migrations, run_folder
from gaitjax.stored.migrations import FORMAT_VERSION
from gaitjax.tasks.base import Task
from gaitjax.tasks.diagnosis import is_control
from gaitjax.tasks.labels import Labels
from gaitjax.tasks.scoring import Scoring
from gaitjax.training.settings import train_of

_FACTS = "model.json"
_ARRAYS = "arrays.safetensors"
_MARKS = "marks.safetensors"
_DIGEST = "facts_sha256"
_NOT_AMONG_THE_FACTS = ("models", "marks", "members", "folder")
WEIGHTS = "weights"


@dataclasses.dataclass(frozen=True)
class SavedModel:
  """The folds' models, and what they were trained on.

  Attributes:
    task_name: Its key in `tasks.TASKS`.
    score: The run's cross-validated subject scores, with its protocol and leaks.
    unproven: Why its answers are not reliable, from `evaluation.chance`; empty if it beats chance.
    sharpness: The power that calibrates the mean of its folds' probabilities.
    cohort_range: Each gait parameter's least and greatest value among all training walks.
    control_range: Its 2.5th and 97.5th percentile among the controls' walks.
    digests: Of the training recordings; they name no file and no person.
    marks: Those of `cohorts.marks`, by which their copies are known. Older models have none.
    devices: The formats of those recordings; none for synthetic ones.
    placements: Where their sensors were worn, if they were.
    typical: The fields of `checks.typical.Typical`, if the run has them.
    lab_profiles: From `checks.lab_profiles`; where there are any, they take `typical`'s place.
    stretch_profiles: From `checks.stretches`, for a detector that has them.
    validation_scores: What a threshold is chosen on; see `evaluation.thresholds`.
    code: The digests of the user's files in `code/`, by path; None if its release kept no copy.
    scores_all_movement: Whether a method on windows also scores those outside walking.
    members: Those of a combined run, whose own `models` hold only each fold's `WEIGHTS` for them.
    folder: The one that it was loaded from.
  """

  config: ConfigDict
  task_name: str
  classes: list[str]
  synthetic: bool
  score: dict[str, Any]
  cohort_range: dict[str, list[float]]
  control_range: dict[str, list[float]]
  digests: list[str]
  models: Sequence[Model]
  marks: np.ndarray | None = None
  unproven: str = ""
  sharpness: float = 1.0
  devices: Sequence[str] = ()
  placements: Sequence[str] = ()
  typical: Mapping[str, Any] | None = None
  lab_profiles: Sequence[dict[str, Any]] = ()
  stretch_profiles: Sequence[dict[str, Any]] = ()
  validation_scores: dict[str, list[float]] | None = None
  code: Mapping[str, str] | None = dataclasses.field(default_factory=dict)
  scores_all_movement: bool = False
  members: Sequence["SavedModel"] = ()
  folder: Path = Path()

  @property
  def data(self) -> DataSettings:
    """How its recordings are read."""
    return settings.read(DataSettings, self.config.data)

  @property
  def task(self) -> Task:
    return tasks.named(self.task_name, self.data.target, self.data.positive)

  @property
  def scoring(self) -> Scoring:
    return self.task.scoring(self.classes)

  @property
  def lacks_its_code(self) -> bool:
    return self.code is None and bool(self.users_references)

  @property
  def users_references(self) -> list[str]:
    """The `module:name` of each network or input that is not one of gaitjax's."""
    network = self.config.get("model", {}).get("name", "")
    names = [str(network), str(self.config.get("window", {}).get("prepare", ""))]
    names += [name for member in self.members for name in member.users_references]
    return [name for name in names if ":" in name]


class TrainingFacts(TypedDict):
  """The fields of a `SavedModel` that describe its training walks."""

  cohort_range: dict[str, list[float]]
  control_range: dict[str, list[float]]
  digests: list[str]
  marks: np.ndarray | None
  devices: Sequence[str]
  placements: Sequence[str]
  typical: Mapping[str, Any] | None
  lab_profiles: Sequence[dict[str, Any]]
  stretch_profiles: Sequence[dict[str, Any]]
  scores_all_movement: bool


def gait_ranges(cohort: Cohort, labels: Labels) -> tuple[dict[str, list[float]], ...]:
  """Returns `cohort_range` and `control_range`; only forces have them."""
  if cohort.sensor.name != "force":
    return {}, {}
  walks = pd.DataFrame([cohort.sensor.parameters(recording) for recording in cohort.recordings])
  if walks.empty:
    return {}, {}
  # A patient with a very low score may be in the healthy class, but is no control.
  patient = (cohort.table.diagnosis == "parkinson").to_numpy()
  is_healthy = (labels.of_walks == 0) & labels.has_healthy & ~patient
  controls = walks[is_control(cohort.table) if labels.task.target else is_healthy]
  return _ranges(walks, [0, 1]), _ranges(controls, [0.025, 0.975])


def _ranges(walks: pd.DataFrame, quantiles: list[float]) -> dict[str, list[float]]:
  limits = walks.quantile(quantiles).dropna(axis=1)
  return {str(name): column.tolist() for name, column in limits.items()}


def write_arrays(path: Path, groups: Sequence[Mapping[str, np.ndarray]]) -> str:
  """Writes a group of named arrays for each fold, and returns the file's SHA-256."""
  content = safetensors.numpy.save(
    {
      f"{fold}/{name}": np.array(array, order="C")
      for fold, group in enumerate(groups)
      for name, array in group.items()
    }
  )
  files.write_whole(path, content)
  return hashlib.sha256(content).hexdigest()


def read_arrays(path: Path, sha256: str | None) -> list[dict[str, np.ndarray]]:
  content = path.read_bytes() if path.is_file() else b""
  if hashlib.sha256(content).hexdigest() != sha256:
    raise GaitjaxError(f"{path}: missing or damaged. Copy its folder again.")
  groups: dict[int, dict[str, np.ndarray]] = {}
  for key, array in safetensors.numpy.load(content).items():
    fold, name = key.split("/", 1)
    groups.setdefault(int(fold), {})[name] = array
  return [groups[fold] for fold in sorted(groups)]


def save(folder: Path, saved: SavedModel) -> None:
  facts = {name: value for name, value in vars(saved).items() if name not in _NOT_AMONG_THE_FACTS}
  facts["members"] = len(saved.members)
  facts["config"] = saved.config.to_dict()
  # A shared model names no one.
  facts["config"]["data"].update(path="", paths=(), unlabelled=(), keep=(), exclude=())
  facts["config"]["code_folder"] = ""
  facts["config"]["protocol"]["like"] = Path(saved.config.protocol.like).name
  facts["code"] = code_copy.digests(code_copy.read(folder))
  start = train_of(saved.config).init_from
  if start:
    facts["config"]["train"]["init_from"] = Path(start).name
  stamps: dict[str, Any] = {
    "marks_sha256": None,
    "format_version": FORMAT_VERSION,
    "arrays_sha256": write_arrays(folder / _ARRAYS, saved.models),
  }
  if saved.marks is not None:
    stamps["marks_sha256"] = write_arrays(folder / _MARKS, [{"marks": saved.marks}])
  files.write_json(folder / _FACTS, stamps | {_DIGEST: _digest(stamps | facts)} | facts)


def _digest(facts: Mapping[str, Any]) -> str:
  """Of the content, so that another indent or line end does not matter."""
  content = {key: value for key, value in json.loads(json.dumps(facts)).items() if key != _DIGEST}
  return hashlib.sha256(json.dumps(content, sort_keys=True).encode()).hexdigest()


def edited(path: Path) -> GaitjaxError:
  file = path / _FACTS if (path / _FACTS).is_file() else path / "model" / _FACTS
  return GaitjaxError(
    f"{file}: was changed after the training, or is damaged. Copy it again, or train anew."
  )


def load(path: Path) -> SavedModel:
  """Reads a run folder's model, or a copy of `model/` alone."""
  folder = path if (path / _FACTS).is_file() else path / "model"
  if not (folder / _FACTS).is_file():
    if (path / "config.json").is_file():
      if run_folder.is_finished(path):
        raise GaitjaxError(f"{path}: holds scores, but no model. Give a run that gaitjax trained.")
      raise run_folder.unfinished(path)
    raise GaitjaxError(f"{path}: holds no {_FACTS}. Give a finished run's folder, or its model/.")
  facts = files.read_json(folder / _FACTS)
  files.check_version(folder / _FACTS, facts, FORMAT_VERSION)
  if (migrations.has_a_digest(facts) or _DIGEST in facts) and facts.get(_DIGEST) != _digest(facts):
    raise edited(folder)
  models = read_arrays(folder / _ARRAYS, facts.get("arrays_sha256"))
  fields = [field.name for field in dataclasses.fields(SavedModel)]
  names = [name for name in fields if name not in _NOT_AMONG_THE_FACTS]
  try:
    facts = migrations.model(facts)
  except (LookupError, TypeError, AttributeError, ValueError) as error:  # It has no digest.
    raise edited(folder) from error
  absent = [name for name in names if name not in facts]
  if absent:
    raise GaitjaxError(f"{folder / _FACTS}: {absent[0]} is missing. Copy the model folder again.")
  if facts["task_name"] not in tasks.TASKS:
    raise GaitjaxError(
      f"{folder / _FACTS}: its task {facts['task_name']!r} is unknown. Upgrade gaitjax."
    )
  # Before version 4 no digest covered the classes, and their order decides the answer.
  has_its_classes = tasks.TASKS[facts["task_name"]].may_have(facts["classes"])
  if not (has_its_classes and {"level", "ci", "protocol", "leaks"} <= facts["score"].keys()):
    raise edited(folder)
  known = {name: facts[name] for name in names}
  if facts["code"]:
    if code_copy.digests(code_copy.read(folder)) != facts["code"]:
      raise GaitjaxError(
        f"{folder / code_copy.NAME}: is not the code that was trained. Copy the model again."
      )
    known["config"].code_folder = str((folder / code_copy.NAME).absolute())
  if facts["marks_sha256"]:
    known["marks"] = read_arrays(folder / _MARKS, facts["marks_sha256"])[0]["marks"]
  members = [load(_member_folder(folder, index)) for index in range(facts["members"])]
  return SavedModel(**known, models=models, members=members, folder=folder)


def _member_folder(folder: Path, index: int) -> Path:
  return folder / "members" / str(index)


def copy_members(sources: Sequence[Path], folder: Path) -> None:
  """Copies `model/` folders as they are, so that each keeps its own format and code."""
  for index, source in enumerate(sources):
    for path in sorted(source.rglob("[!.]*")):
      if path.name in (_FACTS, _ARRAYS, _MARKS) or path.suffix == ".py":
        copy = _member_folder(folder, index) / path.relative_to(source)
        files.write_whole(copy, path.read_bytes())

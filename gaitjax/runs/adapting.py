"""`train.init_from`: a run that starts from another's weights, and tests nobody whom they know."""

import dataclasses
from pathlib import Path
from typing import Any

from ml_collections import ConfigDict

from gaitjax import users_code
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.io import files
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Start
from gaitjax.prediction import known_people, pretrained
from gaitjax.prediction.scorer import Scorer
from gaitjax.runs import taken_folds
from gaitjax.runs.taken_folds import TakenFolds
from gaitjax.stored import run_folder, saved_model
from gaitjax.tasks.labels import Labels
from gaitjax.training.settings import train_of


@dataclasses.dataclass
class FirstRun:
  """The run that gives the first weights.

  Attributes:
    known: The IDs that it has seen.
    taken: Its folds, once `narrow` has found that it was run on this very cohort.
  """

  folder: Path
  scorer: Scorer
  config: ConfigDict
  known: known_people.Known
  taken: TakenFolds | None = None

  def facts(self) -> dict[str, Any]:
    """Returns the keys of `metrics.json` that it decides."""
    has_same_folds = self.taken is not None
    is_checked = self.known.is_complete
    if has_same_folds:  # Then only what it has started from may know a test person.
      is_checked = bool(run_folder.read_metrics(self.folder)["subject_disjoint"])
    origin = self.scorer.origin(self.folder) | {"same_folds": has_same_folds}
    if not self.scorer.task.by_walk:
      origin["rule"] = self.scorer.rule._asdict()
    if not self.scorer.task.has_labels:
      origin["without_labels"] = self.scorer.saved.config.train.objective
    return {
      "first_model": origin,
      "inherited": self.known._asdict(),
      **({} if is_checked else {"subject_disjoint": None}),
    }

  def start(self, labels: Labels) -> Start:
    saved = self.scorer.saved
    has_same_task = saved.task_name == labels.task.name and saved.task.target == labels.task.target
    has_same_task &= saved.classes == [*labels.classes]
    return Start(saved.config, saved.models, has_same_task, self.taken is not None)

  def narrow(self, cohort: Cohort) -> Cohort:
    """Returns the walks that can be tested: those of its own splits, or else of new people."""
    if self._was_run_on(cohort):
      self.taken = taken_folds.of_run(self.folder, self.config)
      return self.taken.narrow(cohort)
    shared_ids = self.config.data.shared_ids
    flag = "--config.data.shared_ids"
    cohort = known_people.left_out(cohort, self.scorer, self.known, shared_ids, flag)
    if not cohort.recordings:
      raise GaitjaxError(
        f"{self.folder} was trained on every person of this cohort, so none is left to test. Start "
        "from a run that has not seen them, or from the whole folder of a run on this very cohort. "
        "A run without labels must take its folds with protocol.like for that."
      )
    return cohort

  def _was_run_on(self, cohort: Cohort) -> bool:
    if not (self.folder / "splits.csv").is_file():
      return False
    stored = run_folder.read_config(self.folder)
    splits = files.read_csv(self.folder / "splits.csv")
    if "test" not in set(splits.role):
      return False
    if stored["protocol"]["like"]:  # It has left out the walks that had no fold.
      cohort = cohort.where(cohort.table.walk.isin(splits.walk).to_numpy())
    try:
      labelled, labels = self.scorer.task.label(cohort)
    except GaitjaxError:
      return False
    fingerprint = labels.fingerprint(labelled, by_lab=stored["protocol"]["name"] == "lab")
    return bool(fingerprint == stored["data_fingerprint"])


def first_run(config: ConfigDict, sensor_name: str) -> FirstRun | None:
  name = train_of(config).init_from
  if not name:
    return None
  folder = Path(name).expanduser()
  if pretrained.is_meant(folder):
    return FirstRun(
      folder, pretrained.carried(sensor_name)[0], config, known_people.Known([], False)
    )
  saved = saved_model.load(folder)
  if saved.members:
    raise GaitjaxError(f"{folder}: is a combined run. Start from one in its model/members/.")
  network = saved.config.get("model", {}).get("name")
  if users_code.is_reference(network):
    if network != config.model.name and saved.config.kind == "neural" == config.kind:
      saved.config.model = config.model  # Only its weights and its input are needed.
    elif network != config.model.name:
      raise GaitjaxError(
        f"train.init_from names a run whose model.name is {network}, and this one's is "
        f"{config.model.name}. Start from a run of the same network."
      )
  theirs, ours = (each.get("window", {}).get("prepare", "") for each in (saved.config, config))
  if theirs != ours:
    raise GaitjaxError(
      f"train.init_from names a run whose window.prepare is {theirs!r}, and this one's is "
      f"{ours!r}. Start from a run of the same input."
    )
  # A run folder never makes gaitjax import code, so the config's own is used.
  saved.config.code_folder = config.code_folder
  known = known_people.of_run(folder, has_marks=saved.marks is not None)
  return FirstRun(folder, Scorer(saved), config, known)

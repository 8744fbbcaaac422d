"""The one flow that every method goes through: read, audit, split, fit, predict, score, write."""

import contextlib
import functools
import itertools
import logging
import os
import time
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from ml_collections import ConfigDict

from gaitjax import config as configs
from gaitjax import methods, settings
from gaitjax.data.cohorts import headings
from gaitjax.data.cohorts.memory import InMemory
from gaitjax.data.io.cells import matching
from gaitjax.data.settings import IN_MEMORY
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation.protocols import Protocol
from gaitjax.methods import schema
from gaitjax.results import Metrics
from gaitjax.runs import finishing, parts, pretraining
from gaitjax.runs.plan import split
from gaitjax.runs.prepared import Audited, announced, read_and_audit
from gaitjax.settings import flatten
from gaitjax.stored import run_folder
from gaitjax.stored.identity import Identity
from gaitjax.training import devices, hosts, objectives
from gaitjax.training.settings import Train

_NO_DATA = {"data.path": IN_MEMORY, "data.paths": (), "data.synthetic": False}
_log = logging.getLogger(__name__)


def run(
  config: ConfigDict,
  workdir: str | os.PathLike[str] | None = None,
  *,
  cohort: InMemory | None = None,
) -> Metrics:
  """Trains and scores all folds of a config, or resumes them, and writes the run folder.

  Args:
    config: From `load_config`.
    workdir: The run folder; by default one under `runs/` that is named after the config.
    cohort: `(table, signals)` as from `load_cohort`, in place of the data that the config names.
      The table has the columns of a `recordings.csv`, and `walk`: each row's key in `signals`.
      Signals are data frames or arrays. Rows with one `group`, if there is that column, are one
      person.

  Returns:
    The content of `metrics.json`. With several hosts, only the first gets it. With
    `protocol.only_folds` there are no scores yet, and `part` names the folds. With the task
    `none` there are none at all.

  Raises:
    GaitjaxError: On bad data or settings, or if the folder holds another run.

  Example:
    gaitjax.run(gaitjax.load_config("stride", {"data.path": "gait.zip"}), "runs/a")["subject"]
  """
  # The stored config must not name data that was not used.
  config = configs.load_config(config, None if cohort is None else _NO_DATA)
  folder = Path(workdir) if workdir else run_folder.default_workdir(config)
  return cast(Metrics, run_together([(config, folder)], cohort)[0])


def program_of(config: ConfigDict) -> str:
  """Is the same for runs that can be done together."""
  given = flatten(config.to_dict())
  fields = settings.by_key(schema.sections(config))
  by_replica = {key for key, field in fields.items() if field.by_replica}
  by_replica -= {key for key in fields if key.startswith("walk_train.")}  # See `base.Variation`.
  if methods.class_of(config).scope(config).sensor_name != "force":
    by_replica.remove("data.sensors")  # Its channels decide what it admits.
  shared = {key: value for key, value in given.items() if key not in by_replica}
  has_momentum = bool(given.get("train.momentum"))  # It adds to the optimiser's state.
  return repr((shared, has_momentum))


@devices.stated_precision()
def run_together(
  runs: Sequence[tuple[ConfigDict, Path]], cohort: InMemory | None = None
) -> list[dict[str, Any]]:
  """Does several runs as one set of replicas. All must have the same `program_of`."""
  began = time.monotonic()
  runs = [(_admitted(config, folder), folder) for config, folder in runs]
  audited = read_and_audit(runs[0][0], cohort)
  todo = []
  for config, folder in runs:
    has_work = functools.partial(run_folder.has_work, folder, audited.identity_of(config))
    if hosts.first_decides(has_work):
      todo.append((config, folder))
    else:
      _log.info("%s: this run is finished.", folder)
  if todo:
    _train(todo, audited, began)
  if not hosts.is_first():
    return [{} for _ in runs]
  return [_result(config, folder) for config, folder in runs]


def _result(config: ConfigDict, folder: Path) -> dict[str, Any]:
  if config.protocol.only_folds:
    return parts.summary(folder)
  if config.task == "none":
    return run_folder.read_metrics(folder)
  return finishing.reported(folder)


def _train(runs: Sequence[tuple[ConfigDict, Path]], audited: Audited, began: float) -> None:
  prepared, facts = announced(runs[0][0], audited)
  idle = {folder: configs.without_effect(config) for config, folder in runs}
  for warning in dict.fromkeys(itertools.chain(*idle.values())):
    _log.warning("%s", warning)
  if "train" in prepared.method.config:
    _log.info("Devices: %(device_count)d x %(device_kind)s.", devices.in_use())
  plans = [split(prepared, config, folder) for config, folder in runs]
  with contextlib.ExitStack() as folders:
    todo = []
    for plan in plans:
      claim = functools.partial(plan.claim, folders, audited.identity_of(plan.config))
      if hosts.first_decides(claim):
        todo.append(plan)
    loaded = time.monotonic()
    jobs = [job for plan in todo for job in plan.jobs()]
    fitted = prepared.method.fit(prepared.examples, prepared.of_examples, jobs) if jobs else []
    timing = {"load_s": loaded - began, "fit_s": time.monotonic() - loaded}
    if not hosts.is_first():
      return
    each_fitted = iter(fitted)
    for plan in todo:
      its_facts = facts | {"warnings": idle[plan.folder] + facts["warnings"]}
      its_fitted = [next(each_fitted) for _ in plan.folds]
      if not prepared.labels.task.has_labels:
        pretraining.write(plan, its_facts, its_fitted, timing)
        continue
      unscored = finishing.predict(plan, its_facts, its_fitted, timing, began)
      if prepared.protocol.only_folds:
        parts.write(unscored, len(plan.masks), plan.folder)
      else:
        finishing.score_and_write(unscored, plan.folder)


def _admitted(config: ConfigDict, folder: Path) -> ConfigDict:
  """Refuses what cannot run, before any data is read. Returns the config to go on with."""
  config = run_folder.as_begun(folder, config)
  method = methods.before_the_labels(config)
  target = config.data.target
  if matching(headings.standard_name(target) or target, method.columns):
    raise GaitjaxError(
      f"{config.name} reads {target} from the cohort's table, so it cannot be asked to predict it. "
      "Choose a method that reads the signals alone, such as stride."
    )
  for section in ("train", "walk_train"):
    if section in config:
      train = settings.read(Train, config[section]).with_functions(config.code_folder)
      objectives.chosen(train, method.learns)
  if config.task == "none":
    pretraining.check(config)
  reason = method.refuse(Protocol(**config.protocol))
  if reason:
    raise GaitjaxError(f"{config.name} cannot run under this protocol: {reason}.")
  run_folder.has_work(folder, Identity.of_config(config))
  return config

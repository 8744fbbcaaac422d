"""The questions that a model can be asked. A task is one file here, and one entry of `TASKS`."""

from collections.abc import Mapping
from typing import Any

import pandas as pd
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.settings import DataSettings
from gaitjax.errors import GaitjaxError
from gaitjax.tasks import (
  classification,
  diagnosis,
  episodes,
  freezer,
  hoehn_yahr,
  none,
  regression,
  updrs,
)
from gaitjax.tasks.base import Task
from gaitjax.tasks.targets import Targets

_MODULES = (diagnosis, hoehn_yahr, updrs, regression, classification, freezer, episodes, none)
# By the name under which each is stored.
TASKS: dict[str, Task] = {module.TASK.name: module.TASK for module in _MODULES}
# The values of the setting `task` that ask about a whole walk, as it was recorded.
OF_A_WALK = tuple(
  task.setting for task in TASKS.values() if task.has_labels and task.setting != "freezing"
)


def for_sensor(sensor_name: str) -> list[Task]:
  """Returns those that need no more settings to label a cohort."""
  fixed = (task for task in TASKS.values() if not task.takes_a_target)
  return [task for task in fixed if task.sensor_name == sensor_name]


def named(name: str, target: str = "", positive: str = "") -> Task:
  return TASKS[name].about(target, positive)


def check_target(setting: str, target: str, positive: str = "") -> None:
  if positive and setting != classification.TASK.setting:
    raise GaitjaxError(
      f"data.positive is for the task classification, not {setting}. Leave it out."
    )
  takes_one = setting in TASKS and TASKS[setting].takes_a_target
  if takes_one and not target:
    raise GaitjaxError(
      f"The task {setting} needs a column of the cohort's table. Name it, as in "
      "--config.data.target=speed_mps."
    )
  if target and not takes_one:
    raise GaitjaxError(
      f"data.target is {target!r}, but the task {setting} has labels of its own. Set "
      "--config.task=regression for a number, or --config.task=classification."
    )


def settings_for(sensor_name: str) -> tuple[str, ...]:
  """Returns the values of `task` that can be asked of a kind of sensor."""
  return ("freezing", *OF_A_WALK) if sensor_name == "inertial" else OF_A_WALK


def targets_before_the_labels(setting: str) -> Targets:
  """Two classes stand in for the cohort's. Both questions about freezing have just two."""
  return TASKS.get(setting, episodes.TASK).targets(("first", "second"))


def chosen(setting: str, table: pd.DataFrame, labels: str = "auto", target: str = "") -> Task:
  """Returns the task that `task`, `data.labels` and `data.target` ask of a cohort."""
  if setting != "freezing":
    return named(setting, target)
  by_episode = labels == "episodes" or (labels == "auto" and table.freezer.isna().all())
  return episodes.TASK if by_episode else freezer.TASK


def of_config(config: ConfigDict, table: pd.DataFrame) -> Task:
  data = settings.read(DataSettings, config.data)
  return chosen(config.task, table, data.labels).about(data.target, data.positive)


def of_metrics(metrics: Mapping[str, Any]) -> Task:
  """Returns the task that a `metrics.json` has the scores of."""
  return named(metrics["task_name"], metrics.get("target", ""), metrics["positive"] or "")

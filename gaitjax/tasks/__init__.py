"""The questions that a model can be asked. A task is one file here, and one entry of `TASKS`."""

import pandas as pd
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.tasks import diagnosis, episodes, freezer, hoehn_yahr, updrs
from gaitjax.tasks.base import Task

# By the name under which each is stored.
TASKS: dict[str, Task] = {
  module.TASK.name: module.TASK for module in (diagnosis, hoehn_yahr, updrs, freezer, episodes)
}


def for_sensor(sensor_name: str) -> list[Task]:
  return [task for task in TASKS.values() if task.sensor_name == sensor_name]


def rules(sensor_name: str) -> settings.Rules:
  return {
    "task": settings.one_of(dict.fromkeys(task.setting for task in for_sensor(sensor_name))),
    "data.labels": settings.one_of(["auto", "patient", "episodes"]),
  }


def chosen(setting: str, table: pd.DataFrame, labels: str = "auto") -> Task:
  """Returns the task that the settings `task` and `data.labels` ask of a cohort."""
  if setting != "freezing":
    return TASKS[setting]
  by_episode = labels == "episodes" or (labels == "auto" and table.freezer.isna().all())
  return episodes.TASK if by_episode else freezer.TASK


def of_config(config: ConfigDict, table: pd.DataFrame) -> Task:
  return chosen(config.task, table, config.data.get("labels", "auto"))

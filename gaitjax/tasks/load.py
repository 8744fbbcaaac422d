"""From a config to an audited cohort with its labels."""

from collections.abc import Callable

from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.cohorts import load as cohorts
from gaitjax.cohorts.cohort import Cohort
from gaitjax.errors import GaitjaxError
from gaitjax.sensors.kind import SensorKind
from gaitjax.sensors.recording import Recording
from gaitjax.tasks.base import Labels


def load(
  config: ConfigDict,
  sensor: SensorKind,
  check: Callable[[Recording], object] = id,
  given: cohorts.InMemory | None = None,
) -> tuple[Cohort, Labels]:
  """Returns the usable walks; `check` raises for a recording that the method cannot use."""
  cohort = cohorts.read(config.data, sensor, given)
  task = tasks.of_config(config, cohort.table)
  cohort, labels = task.label(cohorts.audited(cohort.passing(task.admit), config.data, check))
  if len(labels.classes) < 2:
    raise GaitjaxError(
      f"The task {task.name} needs two classes, but the cohort has "
      f"{' '.join(labels.classes) or 'none'}. Fill in {task.name} in recordings.csv or the "
      "demographics, or set --config.task."
    )
  return cohort, labels

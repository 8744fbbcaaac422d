"""From a config to an audited cohort with its labels."""

from collections.abc import Callable, Collection

from ml_collections import ConfigDict

from gaitjax import settings, tasks
from gaitjax.data.cohorts import faulty
from gaitjax.data.cohorts import load as cohorts
from gaitjax.data.cohorts.cohort import Cohort
from gaitjax.data.sensors.kind import SensorKind
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.settings import DataSettings
from gaitjax.errors import GaitjaxError
from gaitjax.tasks.base import Task
from gaitjax.tasks.labels import Labels


def load(
  config: ConfigDict,
  sensor: SensorKind,
  admit: Callable[[Recording], Recording] = lambda recording: recording,
  given: cohorts.InMemory | None = None,
) -> tuple[Cohort, Labels]:
  return labelled(config, read(config, sensor, given), admit)


def read(config: ConfigDict, sensor: SensorKind, given: cohorts.InMemory | None) -> Cohort:
  return cohorts.read(settings.read(DataSettings, config.data), sensor, given)


def labelled(
  config: ConfigDict,
  cohort: Cohort,
  admit: Callable[[Recording], Recording],
  narrow: Callable[[Cohort], Cohort] | None = None,
) -> tuple[Cohort, Labels]:
  """Returns the usable walks.

  `admit` raises for a recording that the method cannot use. `narrow` may leave out people once the
  audit has found who they are.
  """
  data = settings.read(DataSettings, config.data)
  task = tasks.of_config(config, cohort.table)
  if data.label_controls:
    cohort = task.with_controls_labelled(cohort)
  cohort = cohorts.audited(cohort.admitted(task.admit), data)
  if data.skip_faulty:
    cohort = _without_faulty(cohort, task, data.keep)
  cohort = cohorts.usable(cohort, data, admit)
  cohort, labels = task.label(narrow(cohort) if narrow else cohort)
  if task.has_labels and not labels.vary:
    raise task.too_few_values()
  task.positive_class(labels.classes)  # It raises if the settings name no class.
  return cohort, labels


def _without_faulty(cohort: Cohort, task: Task, keep: Collection[str]) -> Cohort:
  if not faulty.marked(cohort, keep).any():
    return cohort
  classes = task.class_of_each(cohort.table)
  sound = faulty.without(cohort, classes, keep)
  classes_left = task.class_of_each(sound.table).nunique() if sound.recordings else 0
  needed = min(classes.nunique(), 2) if task.has_classes and task.by_walk else 0
  if classes_left < needed or not sound.recordings:
    lead = "Too little is left to train on. See each fault with gaitjax inspect."
    raise GaitjaxError("\n  ".join([lead, *sound.findings[len(cohort.findings) :]]))
  return sound

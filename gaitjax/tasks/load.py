"""From a config to an audited cohort with its labels."""

from collections.abc import Callable

from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.cohorts import load as cohorts
from gaitjax.cohorts.cohort import Cohort
from gaitjax.sensors.kind import SensorKind
from gaitjax.sensors.recording import Recording
from gaitjax.tasks.base import Labels


def load(
  config: ConfigDict,
  sensor: SensorKind,
  admit: Callable[[Recording], Recording] = lambda recording: recording,
  given: cohorts.InMemory | None = None,
  narrow: Callable[[Cohort], Cohort] | None = None,
) -> tuple[Cohort, Labels]:
  """Returns the usable walks.

  `admit` raises for a recording that the method cannot use. `narrow` may leave out people once the
  audit has found who they are.
  """
  cohort = cohorts.read(config.data, sensor, given)
  task = tasks.of_config(config, cohort.table)
  if config.data.get("label_controls"):
    cohort = task.with_controls_labelled(cohort)
  cohort = cohorts.audited(cohort.admitted(task.admit), config.data, admit)
  cohort, labels = task.label(narrow(cohort) if narrow else cohort)
  if not labels.vary:
    raise task.too_few_values()
  return cohort, labels

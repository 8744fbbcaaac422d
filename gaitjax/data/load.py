"""From the `data` section of a config to an audited cohort with labels."""

from collections.abc import Callable

from ml_collections import ConfigDict

from gaitjax.data import audit, locate, synthetic, tasks
from gaitjax.data.cohort import Cohort, read_cohort
from gaitjax.data.recording import Recording
from gaitjax.data.synthetic_inertial import synthetic_inertial_cohort
from gaitjax.errors import GaitjaxError


def load(
  data: ConfigDict, task: str, check: Callable[[Recording], object]
) -> tuple[Cohort, tasks.Task]:
  """Returns the usable walks; `check` raises for a recording that the method cannot use."""
  if task == "freezing":
    from gaitjax.data import freezing  # SciPy's filters are slow to import.

    cohort = freezing.with_walking(_waist(data), data.labels)
    return freezing.label(_audited(cohort, data, check), data.labels)
  if data.synthetic and not data.path:
    cohort = synthetic.synthetic_cohort(data.synthetic_people, data.synthetic_walk_s)
  else:
    cohort = read_cohort(locate.locate(data.path, data.url))
  return tasks.label(_audited(cohort, data, check), task)


def _waist(data: ConfigDict) -> Cohort:
  if data.synthetic and not data.path:
    return synthetic_inertial_cohort(data.synthetic_people, data.synthetic_walk_s)
  return read_cohort(locate.locate(data.path, data.url, locate.LUMBAR_NAME), data.axes)


def _audited(cohort: Cohort, data: ConfigDict, check: Callable[[Recording], object]) -> Cohort:
  if len(cohort.table):
    cohort, _ = audit.audit(
      cohort, keep=data.keep, exclude=data.exclude, join_aliases=data.join_aliases
    )
    cohort = cohort.passing(check)
  if cohort.faults and not (data.skip_bad and len(cohort.table)):
    count = len(cohort.faults)
    raise GaitjaxError(
      "\n  ".join(
        [f"{count} bad {'file or row' if count == 1 else 'files or rows'}:", *cohort.faults]
      )
      + "\nNothing was trained. Mend them, or leave them out with --config.data.skip_bad=True."
    )
  return cohort

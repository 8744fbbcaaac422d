"""From the `data` section of a config to an audited cohort with labels."""

from collections.abc import Callable

from ml_collections import ConfigDict

from gaitjax.data import audit, locate, synthetic, tasks
from gaitjax.data.cohort import Cohort, read_cohort
from gaitjax.data.recording import Recording
from gaitjax.errors import GaitjaxError


def load(
  data: ConfigDict, task: str, check: Callable[[Recording], object]
) -> tuple[Cohort, tasks.Task]:
  """Returns the usable walks; `check` raises for a recording that the method cannot use."""
  if data.synthetic and not data.path:
    cohort = synthetic.synthetic_cohort(data.synthetic_people, data.synthetic_walk_s)
  else:
    cohort = read_cohort(locate.locate(data.path, data.url))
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
  return tasks.label(cohort, task)

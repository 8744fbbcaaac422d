"""From the `data` section of a config to an audited cohort."""

import dataclasses
from collections.abc import Callable
from pathlib import Path

from gaitjax.data.cohorts import audit, locate, memory, pooling
from gaitjax.data.cohorts.cohort import Cohort, read_cohort, synthetic_cohort
from gaitjax.data.cohorts.memory import InMemory as InMemory
from gaitjax.data.sensors.kind import SensorKind
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.settings import IN_MEMORY, DataSettings
from gaitjax.errors import GaitjaxError


def read(data: DataSettings, sensor: SensorKind, given: InMemory | None = None) -> Cohort:
  """A cohort that is `given` takes the place of the one that the settings name."""
  hints = dataclasses.replace(data.hints(), needs_labels=True)
  paths = data.paths
  if given is not None:
    cohort = memory.read_in_memory(given, sensor, hints)
  elif data.path == IN_MEMORY:
    raise GaitjaxError(
      "This run's cohort was handed to gaitjax.run in memory. Hand it over again, or give "
      "--config.data.path."
    )
  elif paths and data.path:
    raise GaitjaxError("Both data.path and data.paths are set. List all the labs in data.paths.")
  elif paths:
    cohort = pooling.read_pooled([Path(path).expanduser() for path in paths], sensor, hints)
  elif data.synthetic and not data.path:
    cohort = synthetic_cohort(
      data.synthetic_people, data.synthetic_walk_s, sensor.name, repair=hints.repair
    )
  else:
    cohort = read_cohort(locate.locate(data.path, data.url, sensor.public_set), sensor, hints)
  studies = data.control_studies
  if studies:
    others = (cohort.table.diagnosis == "control") & ~cohort.table.study.isin(studies)
    cohort = cohort.where(
      ~others.to_numpy(), f"Only the controls of {', '.join(studies)} are used."
    )
  return cohort


def audited(cohort: Cohort, data: DataSettings) -> Cohort:
  if not cohort.recordings:
    return cohort
  cohort, _ = audit.audit(
    cohort,
    keep=data.keep,
    exclude=data.exclude,
    join_aliases=data.join_aliases,
    join_near_ids=data.join_near_ids,
    shared_ids=data.shared_ids,
    full=data.full_audit,
  )
  return cohort


def usable(cohort: Cohort, data: DataSettings, admit: Callable[[Recording], Recording]) -> Cohort:
  """Raises if any file or row was bad, unless the settings allow that."""
  cohort = cohort.admitted(admit)
  if cohort.faults and not (data.skip_bad and len(cohort.table)):
    count = len(cohort.faults)
    lines = [f"{count} bad {'file or row' if count == 1 else 'files or rows'}:", *cohort.faults]
    way_out = "Mend them, or leave them out with --config.data.skip_bad=True."
    raise GaitjaxError("\n  ".join(lines) + f"\nNothing was trained. {way_out}")
  return cohort

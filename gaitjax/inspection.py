"""What `gaitjax inspect` finds in a file, a folder or a zip."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

from gaitjax import files
from gaitjax.data import audit, force, sources, tasks
from gaitjax.data.cohort import read_cohort
from gaitjax.errors import GaitjaxError
from gaitjax.features import gait


def inspect(path: Path, rate_hz: float | None = None, plot: Path | None = None) -> dict[str, Any]:
  if not sources.is_folder(path):
    return _recording(path, rate_hz, plot)
  if plot or rate_hz:
    raise GaitjaxError(f"{path}: --plot and --rate-hz are for one recording. Name a file.")
  return _cohort(path)


def _recording(path: Path, rate_hz: float | None, plot: Path | None) -> dict[str, Any]:
  recording = force.read_force(sources.file_source(path), rate_hz)
  strides = force.strides_of(recording)
  notes, parameters = force.doubts(recording), {}
  try:
    parameters = gait.parameters(recording, gait.steady_strides(recording))
  except GaitjaxError as error:
    notes.append(str(error))
  if plot:
    from gaitjax.report import plots  # Matplotlib is slow to import.

    if plot.suffix.lower() != ".png":
      raise GaitjaxError(f"{plot}: the plot is a PNG file. Give a name that ends in .png.")
    files.write_whole(plot, plots.png(plots.forces(recording, strides)))
  return {
    "file": str(path),
    "rate_hz": recording.source_rate_hz,
    "duration_s": recording.duration_s,
    "channels": list(recording.channels),
    "segments": len(recording.segments),
    "strides": len(strides),
    "steady_strides": int(strides.steady.sum()),
    "gait": parameters,
    "notes": notes,
  }


def _cohort(path: Path) -> dict[str, Any]:
  read = read_cohort(path)
  cohort, found = audit.audit(read) if len(read.table) else (read, audit.Audit((), ()))
  counts = {}
  for name in tasks.FORCE_TASKS:
    with contextlib.suppress(GaitjaxError):  # A cohort need not have every task's labels.
      labelled, task = tasks.label(cohort, name)
      subjects = labelled.table.subject.groupby(task.labels).nunique()
      counts[name] = dict(zip(task.classes, subjects.tolist(), strict=True))
  return {
    "path": str(path),
    "files": len(read.table),
    "hours": sum(recording.duration_s for recording in read.recordings) / 3600,
    "walks": len(cohort.table),
    "subjects": cohort.table.subject.nunique(),
    "people": cohort.table.group.nunique(),
    "tasks": counts,
    **dataclasses.asdict(found),
    "findings": list(cohort.findings),
    "faults": list(cohort.faults),
  }

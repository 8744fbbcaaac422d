"""What `gaitjax inspect` finds in a file, a phone's export, a folder or a zip."""

import contextlib
import dataclasses
from pathlib import Path
from typing import Any

from gaitjax import sensors
from gaitjax.cohorts import audit, listing
from gaitjax.cohorts.cohort import Cohort, read_cohort
from gaitjax.cohorts.entries import Entry
from gaitjax.errors import GaitjaxError
from gaitjax.io import files, outputs, sources
from gaitjax.sensors.kind import Hints, Task


def inspect(path: Path, hints: Hints, plot: Path | None) -> dict[str, Any]:
  if plot and plot.suffix.lower() != ".png":
    raise GaitjaxError(f"{plot}: the plot is a PNG file. Give a name that ends in .png.")
  if plot:
    outputs.PLOT.check(plot, "Give --plot another name")
  if sources.is_folder(path) and listing.is_cohort(sources.open_folder(path)):
    if plot:
      raise GaitjaxError(f"{path}: --plot is for one recording. Name a file.")
    return _cohort(path, hints)
  entries = listing.list_for_prediction(path).entries
  if len(entries) == 1:
    return _recording(entries[0], hints, plot)
  if plot:
    raise GaitjaxError(f"{path}: holds {len(entries)} recordings, and --plot draws one. Name it.")
  found: dict[str, list[Any]] = {"recordings": [], "faults": []}
  for entry in entries:
    try:
      found["recordings"].append(_recording(entry, hints, None))
    except GaitjaxError as error:
      found["faults"].append(str(error))
  return found


def _recording(entry: Entry, hints: Hints, plot: Path | None) -> dict[str, Any]:
  sensor = sensors.of_files(entry.request())
  recording = sensor.read(entry.request(hints))
  if plot:
    from gaitjax.sensors import drawing  # Matplotlib is slow to import.

    files.write_whole(plot, drawing.png(sensor.plot(recording)))
  basics = {
    "file": recording.name,
    "sensor": sensor.name,
    "rate_hz": recording.source_rate_hz,
    "duration_s": recording.duration_s,
    "channels": list(recording.channels),
    "segments": len(recording.segments),
  }
  return basics | recording.facts | sensor.describe(recording)


def _cohort(path: Path, hints: Hints) -> dict[str, Any]:
  read = read_cohort(path, hints=hints)
  cohort, found = audit.audit(read) if len(read.table) else (read, audit.Audit((), ()))
  cohort, counts = cohort.passing(cohort.sensor.admission(cohort.table, "auto")), {}
  for name, task, labels in cohort.sensor.questions:
    with contextlib.suppress(GaitjaxError):  # A cohort need not have every task's labels.
      if len(sizes := _class_sizes(*cohort.labelled(task, labels))) > 1:
        counts[name] = sizes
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


def _class_sizes(cohort: Cohort, task: Task) -> dict[str, int]:
  if task.window_labels is not None:
    return {name: int((task.window_labels == i).sum()) for i, name in enumerate(task.classes)}
  return {
    name: cohort.table.subject[task.labels == i].nunique() for i, name in enumerate(task.classes)
  }

"""What `gaitjax inspect` finds in a file, a phone's export, a folder or a zip."""

import contextlib
import dataclasses
import functools
from pathlib import Path
from typing import Any

import numpy as np

from gaitjax import files
from gaitjax.data import audit, force, inertial, listing, sources, tasks
from gaitjax.data.cohort import Cohort, read_cohort, read_entry
from gaitjax.data.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.features import gait


def inspect(path: Path, rate_hz: float | None, axes: str, plot: Path | None) -> dict[str, Any]:
  if plot and plot.suffix.lower() != ".png":
    raise GaitjaxError(f"{plot}: the plot is a PNG file. Give a name that ends in .png.")
  folder = sources.open_folder(path) if sources.is_folder(path) else None
  if folder and (folder.named(*listing.TABLE_NAMES) or not folder.named("accelerometer.csv")):
    if plot or rate_hz:
      raise GaitjaxError(f"{path}: --plot and --rate-hz are for one recording. Name a file.")
    waist = any(map(_is_inertial, listing.list_recordings(folder).entries[:3]))
    return _cohort(path, axes if waist else None)
  entries, found = listing.list_for_prediction(path).entries, []
  if plot and len(entries) > 1:
    raise GaitjaxError(f"{path}: holds {len(entries)} recordings, and --plot draws one. Name it.")
  for entry in entries:
    recording = read_entry(entry, axes if _is_inertial(entry) else None, rate_hz)
    basics = {
      "file": recording.name,
      "rate_hz": recording.source_rate_hz,
      "duration_s": recording.duration_s,
      "channels": list(recording.channels),
      "segments": len(recording.segments),
    }
    found.append(basics | (_waist if recording.facts else _forces)(recording, plot))
  return found[0] if len(found) == 1 else {"recordings": found}


def _is_inertial(entry: listing.Entry) -> bool:
  with contextlib.suppress(GaitjaxError):  # Reading it will say what is wrong.
    return inertial.is_inertial(entry.source)
  return False


def _forces(recording: Recording, plot: Path | None) -> dict[str, Any]:
  strides = force.strides_of(recording)
  notes, parameters = force.doubts(recording), {}
  try:
    parameters = gait.parameters(recording, gait.steady_strides(recording))
  except GaitjaxError as error:
    notes.append(str(error))
  if plot:
    from gaitjax.report import plots  # Matplotlib is slow to import.

    files.write_whole(plot, plots.png(plots.forces(recording, strides)))
  counts = {"strides": len(strides), "steady_strides": int(strides.steady.sum())}
  return counts | {"gait": parameters, "notes": notes}


def _waist(recording: Recording, plot: Path | None) -> dict[str, Any]:
  from gaitjax.data import freezing  # SciPy's filters are slow to import.

  bouts = freezing.bouts_of(recording)
  if plot:
    from gaitjax.report import plots

    spans_s = [tuple(recording.clock_s(np.array([start, stop - 1]))) for start, stop in bouts]
    files.write_whole(plot, plots.png(plots.waist(recording, spans_s, "walking bouts")))
  return {**recording.facts, "walking_bouts": len(bouts), "notes": list(recording.notes)}


def _cohort(path: Path, waist_axes: str | None) -> dict[str, Any]:
  read = read_cohort(path, waist_axes)
  cohort, found = audit.audit(read) if len(read.table) else (read, audit.Audit((), ()))
  labellers: dict[str, Any] = {
    name: functools.partial(tasks.label, name=name) for name in tasks.FORCE_TASKS
  }
  if waist_axes is not None:
    from gaitjax.data import freezing

    cohort = freezing.with_walking(cohort, "auto")
    labellers = {
      f"freezing, by {kind}": functools.partial(freezing.label, labels=kind)
      for kind in ("patient", "episodes")
    }
  counts = {}
  for name, labeller in labellers.items():
    with contextlib.suppress(GaitjaxError):  # A cohort need not have every task's labels.
      counts[name] = _class_sizes(*labeller(cohort))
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


def _class_sizes(cohort: Cohort, task: tasks.Task) -> dict[str, int]:
  if task.window_labels is not None:
    return {name: int((task.window_labels == i).sum()) for i, name in enumerate(task.classes)}
  return {
    name: cohort.table.subject[task.labels == i].nunique() for i, name in enumerate(task.classes)
  }

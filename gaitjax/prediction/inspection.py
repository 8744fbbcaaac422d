"""What `gaitjax inspect` finds in a file, a phone's export, a folder or a zip."""

import contextlib
import dataclasses
import logging
from pathlib import Path
from typing import Any

import pandas as pd

from gaitjax import tasks
from gaitjax.data import sensors
from gaitjax.data.cohorts import audit, faulty, listing
from gaitjax.data.cohorts.cohort import Cohort, read_cohort
from gaitjax.data.cohorts.entries import Entry
from gaitjax.data.io import files, outputs, sources
from gaitjax.data.sensors.kind import Hints, SensorKind
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.report import wording
from gaitjax.tasks import confounding
from gaitjax.tasks.labels import Labels, WindowLabels

_log = logging.getLogger(__name__)


def inspect(
  path: Path, hints: Hints, plot: Path | None, strides: Path | None = None
) -> dict[str, Any]:
  """Returns what `--json` prints. `plot` and `strides` are files to write."""
  if strides:
    outputs.STRIDES.check(strides)
  if plot:
    outputs.PLOT.check(plot)
  if sources.is_folder(path) and listing.is_cohort(sources.open_folder(path)):
    if plot:
      raise GaitjaxError(f"{path}: --plot is for one recording. Name a file.")
    inspection = _of_cohort(path, hints)
  else:
    inspection = _of_files(path, hints, plot)
  if strides:
    _write_strides(path, hints, strides)
  return inspection


def _read(entry: Entry, hints: Hints) -> tuple[SensorKind, Recording]:
  entry = entry.opened()
  sensor = sensors.of_files(entry.request(hints))
  return sensor, entry.read(sensor, hints)


def _write_strides(path: Path, hints: Hints, output: Path) -> None:
  tables = []
  for entry in listing.list_for_prediction(path).entries:
    with contextlib.suppress(GaitjaxError):  # It is among the faults.
      sensor, recording = _read(entry, hints)
      table = pd.DataFrame({"file": entry.source.name} | sensor.strides(recording))
      tables.append(table.assign(synthetic=True) if recording.synthetic else table)
  if not sum(map(len, tables)):
    raise GaitjaxError(
      f"{path}: holds no stride, so {output} was not written. Look at it with --plot."
    )
  table = pd.concat(tables).round(4)
  outputs.STRIDES.write(output, files.table_bytes(table, output.suffix, "strides"))


def _of_files(path: Path, hints: Hints, plot: Path | None) -> dict[str, Any]:
  listed = listing.list_for_prediction(path)
  for note in listed.skipped:
    _log.warning("%s", note)
  entries = listed.entries
  if len(entries) == 1:
    return _of_recording(entries[0], hints, plot)
  if plot:
    raise GaitjaxError(f"{path}: holds {len(entries)} recordings, and --plot draws one. Name it.")
  recordings = []
  faults = []
  for entry in entries:
    try:
      recordings.append(_of_recording(entry, hints, None))
    except GaitjaxError as error:
      faults.append(str(error))
  return {"recordings": recordings, "faults": faults}


def _of_recording(entry: Entry, hints: Hints, plot: Path | None) -> dict[str, Any]:
  sensor, recording = _read(entry, hints)
  if plot:
    from gaitjax.data.sensors import drawing  # Matplotlib is slow to import.

    figure = sensor.plot(recording, {}, ())
    if recording.synthetic:
      drawing.mark(figure, wording.SYNTHETIC)
    outputs.PLOT.write(plot, drawing.png(figure))
  of_its_kind = sensor.inspected(recording)
  return {
    "file": recording.name,
    "sensor": sensor.name,
    "rate_hz": recording.source_rate_hz,
    "channels": list(recording.channels),
    **recording.facts,
    "duration_s": recording.duration_s,
    "segments": len(recording.segments),
    **of_its_kind,
    "notes": [*(doubt.text for doubt in recording.doubts), *of_its_kind["notes"]],
  }


def _of_cohort(path: Path, hints: Hints) -> dict[str, Any]:
  read = read_cohort(path, hints=hints)
  cohort = read
  audited = audit.Audit((), ())
  if len(read.table):
    cohort, audited = audit.audit(read)
    cohort = faulty.without(cohort, cohort.table.diagnosis)
  asked = tasks.for_sensor(cohort.sensor.name)
  cohort = cohort.admitted(tasks.chosen(asked[0].setting, cohort.table).admit)
  class_sizes = {}
  findings = [*cohort.findings, *([wording.SYNTHETIC] if read.synthetic else [])]
  for task in asked:
    with contextlib.suppress(GaitjaxError):  # A cohort need not have every task's labels.
      labelled, labels = task.label(cohort)
      sizes = _class_sizes(labelled, labels)
      if len(sizes) > 1:
        class_sizes[task.title] = sizes
        findings += confounding.findings(labelled, labels)
  return {
    "path": str(path),
    "files": len(read.table),
    "hours": sum(recording.duration_s for recording in read.recordings) / 3600,
    "walks": len(cohort.table),
    "subjects": cohort.table.subject.nunique(),
    "people": cohort.table.group.nunique(),
    "tasks": class_sizes,
    **dataclasses.asdict(audited),
    "findings": findings,
    "faults": list(cohort.faults),
  }


def _class_sizes(cohort: Cohort, labels: Labels) -> dict[str, int]:
  classes = enumerate(labels.classes)
  if isinstance(labels, WindowLabels):
    return {name: int((labels.of_windows == at).sum()) for at, name in classes}
  return {name: cohort.table.subject[labels.of_walks == at].nunique() for at, name in classes}

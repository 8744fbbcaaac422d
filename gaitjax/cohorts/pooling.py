"""Several folders or zips as one cohort. Each is a lab, and its IDs are its own."""

import collections
import dataclasses
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gaitjax.cohorts import columns
from gaitjax.cohorts.cohort import Cohort, read_cohort
from gaitjax.errors import GaitjaxError
from gaitjax.sensors.kind import NO_HINTS, Hints, SensorKind


def _stems(paths: Sequence[Path]) -> list[str]:
  """Folders of one name, such as `a/data` and `b/data`, are told apart by their parents."""
  places = [path.resolve() if path.name in ("", "..") else path.absolute() for path in paths]
  stems = [place.name if place.is_dir() else place.stem for place in places]
  counts = collections.Counter(stems)
  stems = [
    f"{stem}@{place.parent.name}" if counts[stem] > 1 else stem
    for stem, place in zip(stems, places, strict=True)
  ]
  for at, stem in enumerate(stems):
    if stem in stems[:at]:
      raise GaitjaxError(
        f"{paths[stems.index(stem)]} and {paths[at]} would be labs of one name. Give each folder "
        "or zip once, and a name of its own."
      )
  return stems


def read_pooled(
  paths: Sequence[Path], sensor: SensorKind | None = None, hints: Hints = NO_HINTS
) -> Cohort:
  """With several paths, the names of walks and subjects begin with their path's stem."""
  if len(paths) == 1:
    return read_cohort(paths[0], sensor, hints)
  parts = []
  for stem, path in zip(_stems(paths), paths, strict=True):
    own = read_cohort(path, sensor, hints)
    sensor, table = own.sensor, own.table
    for name in ("walk", "subject", "group"):
      table[name] = [f"{stem}/{cell}" for cell in table[name]]
    table[columns.LAB] = table[columns.LAB].fillna(stem) if columns.LAB in table else stem
    parts.append(dataclasses.replace(own, findings=tuple(f"{stem}: {f}" for f in own.findings)))
  return Cohort(
    pd.concat([own.table for own in parts], ignore_index=True),
    tuple(recording for own in parts for recording in own.recordings),
    parts[0].sensor,
    faults=tuple(fault for own in parts for fault in own.faults),
    findings=tuple(finding for own in parts for finding in own.findings),
    pooled=True,
  )

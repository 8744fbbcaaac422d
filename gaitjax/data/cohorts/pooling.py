"""Several folders or zips as one cohort. Each is a lab, and its IDs are its own."""

import collections
import dataclasses
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from gaitjax.data.cohorts import columns
from gaitjax.data.cohorts.cohort import Cohort, read_cohort
from gaitjax.data.sensors.kind import NO_HINTS, Hints, SensorKind
from gaitjax.errors import GaitjaxError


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
  labs = []
  for stem, path in zip(_stems(paths), paths, strict=True):
    lab = read_cohort(path, sensor, hints)
    sensor = lab.sensor
    lab = under(stem, lab)
    table = lab.table
    table[columns.LAB] = table[columns.LAB].fillna(stem) if columns.LAB in table else stem
    labs.append(
      dataclasses.replace(lab, findings=tuple(f"{stem}: {finding}" for finding in lab.findings))
    )
  return joined(labs)


def under(stem: str, cohort: Cohort) -> Cohort:
  """Begins the names of its walks and people with a stem, so that they stay its own."""
  table = cohort.table.copy()
  for name in ("walk", "subject", "group"):
    table[name] = [f"{stem}/{cell}" for cell in table[name]]
  return dataclasses.replace(cohort, table=table, pooled=True)


def joined(labs: Sequence[Cohort]) -> Cohort:
  """Takes cohorts that are each `under` a stem."""
  return Cohort(
    pd.concat([lab.table for lab in labs], ignore_index=True),
    tuple(recording for lab in labs for recording in lab.recordings),
    labs[0].sensor,
    faults=tuple(fault for lab in labs for fault in lab.faults),
    findings=tuple(finding for lab in labs for finding in lab.findings),
    pooled=True,
    sources=tuple(source for lab in labs for source in lab.sources),
  )

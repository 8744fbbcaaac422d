"""A cohort: one table with a row for each walk, and the recordings in the same order."""

import dataclasses
import functools
import hashlib
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from gaitjax.data import cache, labels, listing, sources
from gaitjax.data.force import read_force
from gaitjax.data.recording import Recording
from gaitjax.errors import GaitjaxError


@dataclasses.dataclass(frozen=True)
class Cohort:
  """Recordings with their labels.

  Attributes:
    table: The columns `walk` and `group` (the person), and those of `recordings.csv`.
    faults: A message for each file or row that could not be used.
    findings: What the audit and the readers found, a sentence each.
  """

  table: pd.DataFrame
  recordings: tuple[Recording, ...]
  synthetic: bool = False
  faults: tuple[str, ...] = ()
  findings: tuple[str, ...] = ()

  def where(self, keep: np.ndarray, *findings: str) -> "Cohort":
    """Returns the walks that `keep` marks."""
    return dataclasses.replace(
      self,
      table=self.table[keep].reset_index(drop=True),
      recordings=tuple(r for r, kept in zip(self.recordings, keep, strict=True) if kept),
      findings=(*self.findings, *findings),
    )

  def passing(self, check: Callable[[Recording], object]) -> "Cohort":
    """Returns the walks for which `check` raises nothing; the others become faults."""
    keep, faults = np.ones(len(self.table), bool), []
    for index, recording in enumerate(self.recordings):
      try:
        check(recording)
      except GaitjaxError as error:
        keep[index] = False
        faults.append(str(error))
    return dataclasses.replace(self.where(keep), faults=(*self.faults, *faults))

  def fingerprint(self, window_labels: np.ndarray | None = None) -> str:
    """Names the signals and the labels, wherever and in whatever form they are stored."""
    text = self.table.drop(columns="file").to_csv(lineterminator="\n", float_format="%.6g")
    text += "" if window_labels is None else str(window_labels.tolist())
    return hashlib.sha256((text + "".join(r.digest for r in self.recordings)).encode()).hexdigest()


def cohort_table(walks: Sequence[str], rows: Sequence[dict[str, labels.Cell]]) -> pd.DataFrame:
  """Builds the table with all its columns; what a row does not state is missing."""
  table = pd.DataFrame(rows, columns=[*labels.TEXT_COLUMNS, *labels.NUMBER_COLUMNS])
  table = table.astype(
    dict.fromkeys(labels.NUMBER_COLUMNS, float) | dict.fromkeys(labels.TEXT_COLUMNS, object)
  )
  table.insert(0, "walk", list(walks))
  table["group"] = table["subject"]
  return table


def read_cohort(path: Path, waist_axes: str | None = None) -> Cohort:
  """Reads a folder or zip. A bad file does not stop the others: it is listed in `faults`."""
  listed = listing.list_recordings(sources.open_folder(path))
  entries, recordings, faults, findings = [], [], listed.faults, listed.notes
  for entry in tqdm(listed.entries, "Reading", unit="file", leave=False, delay=1, disable=None):
    try:
      others = [source.content_key() for source in entry.others.values()]
      settings = (entry.rate_hz, entry.sha256, waist_axes, others)
      recording = cache.cached(entry.source, settings, functools.partial(_read, entry, waist_axes))
    except GaitjaxError as error:
      faults.append(str(error))
      continue
    entries.append(entry)
    recordings.append(recording)
    findings += [f"{entry.walk}: {note}." for note in recording.notes]
  table = cohort_table([e.walk for e in entries], [e.row for e in entries])
  return Cohort(table, tuple(recordings), False, tuple(dict.fromkeys(faults)), tuple(findings))


def read_entry(
  entry: listing.Entry, waist_axes: str | None, rate_hz: float | None = None
) -> Recording:
  """Reads forces if `waist_axes` is None, and else a waist sensor; an empty text finds its axes."""
  if waist_axes is None:
    return read_force(entry.source, entry.rate_hz or rate_hz)
  from gaitjax.data.inertial import read_inertial  # SciPy's geometry is slow to import.

  return read_inertial(entry.source, entry.others, entry.rate_hz or rate_hz, waist_axes)


def _read(entry: listing.Entry, waist_axes: str | None) -> Recording:
  recording = read_entry(entry, waist_axes)
  if entry.sha256 and entry.source.sha256() != entry.sha256:
    raise GaitjaxError(
      f"{entry.source.name}: differs from its checksum in SHA256SUMS.txt. Copy or download it "
      "again, or remove SHA256SUMS.txt if you changed the file on purpose."
    )
  return recording

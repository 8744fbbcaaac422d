"""A cohort: one table with a row for each walk, and the recordings in the same order."""

import contextlib
import dataclasses
import hashlib
import itertools
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd
from tqdm import tqdm

from gaitjax.data import sensors
from gaitjax.data.cohorts import columns, headings, labels, listing
from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.io import sources, threads
from gaitjax.data.sensors.kind import NO_HINTS, Hints, SensorKind
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError, UnclearLabelsError

_MOST_MESSAGES = 10


@dataclasses.dataclass(frozen=True)
class Cohort:
  """Recordings with their labels.

  Attributes:
    table: The columns `walk` and `group` (the person), and those of `recordings.csv`.
    faults: A message for each file or row that could not be used.
    findings: What the audit and the readers found, a sentence each.
    pooled: Whether it comes from several paths. Names then begin with the path's stem and a slash.
    sources: The public sets in it that were known by their layout, by their keys as references.
  """

  table: pd.DataFrame
  recordings: tuple[Recording, ...]
  sensor: SensorKind
  faults: tuple[str, ...] = ()
  findings: tuple[str, ...] = ()
  pooled: bool = False
  sources: tuple[str, ...] = ()

  @property
  def synthetic(self) -> bool:
    return any(recording.synthetic for recording in self.recordings)

  @property
  def durations_s(self) -> np.ndarray:
    return np.array([recording.duration_s for recording in self.recordings])

  def where(self, keep: np.ndarray, *findings: str) -> "Cohort":
    """Returns the walks that `keep` marks."""
    return dataclasses.replace(
      self,
      table=self.table[keep].reset_index(drop=True),
      recordings=tuple(itertools.compress(self.recordings, keep)),
      findings=(*self.findings, *findings),
    )

  def admitted(self, admit: Callable[[Recording], Recording]) -> "Cohort":
    """Returns each walk as `admit` gives it; one for which that raises becomes a fault."""
    keep = np.ones(len(self.table), bool)
    recordings = []
    faults = list(self.faults)
    for index, recording in enumerate(self.recordings):
      try:
        recordings.append(admit(recording))
      except GaitjaxError as error:
        keep[index] = False
        faults.append(str(error))
    return dataclasses.replace(self.where(keep), recordings=tuple(recordings), faults=tuple(faults))

  def distinct(self, fact: str) -> list[str]:
    """Returns the values that the recordings have for one of their `facts`."""
    return sorted(
      {recording.facts[fact] for recording in self.recordings if fact in recording.facts}
    )

  def fingerprint(self, labels_text: str = "") -> str:
    """Names the signals and the labels, wherever and in whatever form they are stored."""
    table = self.table[[name for name in columns.STANDARD if name != "file"]]
    # Earlier releases took these codes for words, and their runs must still know their cohort.
    table = table.assign(gender=table.gender.replace({"1": "male", "2": "female"}))
    text = table.to_csv(lineterminator="\n", float_format="%.6g") + labels_text
    digests = "".join(recording.original.digest for recording in self.recordings)
    return hashlib.sha256((text + digests).encode()).hexdigest()


def cohort_table(
  walks: Sequence[str],
  rows: Sequence[dict[str, labels.Cell]],
  carried: Sequence[dict[str, str]] = (),
) -> pd.DataFrame:
  """Builds the table with all its columns; what a row does not state is missing."""
  table = pd.DataFrame(rows, columns=[*headings.TEXT_COLUMNS, *headings.NUMBER_COLUMNS])
  table = table.astype(
    dict.fromkeys(headings.NUMBER_COLUMNS, float) | dict.fromkeys(headings.TEXT_COLUMNS, object)
  )
  table.insert(0, "walk", list(walks))
  table["group"] = table["subject"]
  for name in dict.fromkeys(name for row in carried for name in row):
    table[name] = pd.Series([row.get(name) or None for row in carried], dtype=object)
  return table


def synthetic_cohort(
  people: int = 49, walk_s: float = 45.0, kind: str = "force", *, repair: bool = False
) -> Cohort:
  sensor = sensors.named(kind)
  rows, made_up = zip(*sensor.synthetic(people, walk_s), strict=True)
  marked = (dataclasses.replace(recording, synthetic=True) for recording in made_up)
  recordings = tuple(sensor.checked(recording, repair=repair) for recording in marked)
  return Cohort(
    cohort_table([recording.name for recording in recordings], rows), recordings, sensor
  )


def read_cohort(
  path: Path,
  sensor: SensorKind | None = None,
  hints: Hints = NO_HINTS,
  *,
  any_diagnosis: bool = False,
) -> Cohort:
  """Reads a folder or zip. A bad file does not stop the others: it is listed in `faults`.

  Without `sensor`, the first files' content tells the kind.
  """
  listed = listing.list_recordings(sources.open_folder(path), any_diagnosis=any_diagnosis)
  return read_listed(listed, sensor, hints)


def _kind_of(entries: Sequence[Entry]) -> SensorKind:
  requests = []
  for entry in entries:
    with contextlib.suppress(GaitjaxError):  # Reading it will say what is wrong.
      requests.append(entry.request())
  return sensors.of_files(*requests)


def _unclear_labels(messages: Sequence[str]) -> UnclearLabelsError:
  """Of those that say the same of several files, one is enough."""
  by_text = {message.partition(": ")[2]: message for message in reversed(messages)}
  shown = [*reversed(by_text.values())][:_MOST_MESSAGES]
  more = len(messages) - len(shown)
  return UnclearLabelsError("\n".join(shown) + (f"\nSo it is with {more} more." if more else ""))


def read_listed(listed: Listing, sensor: SensorKind | None, hints: Hints) -> Cohort:
  kind = sensor or _kind_of(listed.entries[:3])

  def read(entry: Entry) -> Recording | GaitjaxError:
    try:
      return entry.read(kind, hints, cached=True)
    except GaitjaxError as error:
      return error

  entries = []
  recordings = []
  unclear = []
  faults = listed.faults
  findings = listed.notes
  results = threads.in_order(read, listed.entries, lambda entry: entry.must_run_alone)
  shown = tqdm(results, "Reading", len(listed.entries), False, unit="file", delay=1, disable=None)
  for recording, entry in zip(shown, listed.entries, strict=True):
    if isinstance(recording, UnclearLabelsError):
      unclear.append(str(recording))
    if isinstance(recording, GaitjaxError):
      faults.append(str(recording))
      continue
    entries.append(entry)
    recordings.append(recording)
    findings += [f"{entry.walk}: {note}." for note in recording.notes]
  if unclear:
    raise _unclear_labels(list(dict.fromkeys(unclear)))
  table = cohort_table(
    [entry.walk for entry in entries],
    [entry.row for entry in entries],
    [entry.carried for entry in entries],
  )
  cohort = Cohort(table, tuple(recordings), kind, tuple(dict.fromkeys(faults)), tuple(findings))
  return dataclasses.replace(cohort, sources=listed.sources)

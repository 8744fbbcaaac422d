"""A recording that is listed, and the one way from there to its checked signals."""

import dataclasses
import functools
import math
from collections.abc import Sequence
from pathlib import PureWindowsPath
from typing import Any, Self

import pandas as pd

from gaitjax.data.cohorts import cache, columns, headings, labels
from gaitjax.data.io import companions, parquet
from gaitjax.data.io.sources import SMALL_FILE_BYTES, Folder, Source
from gaitjax.data.sensors.kind import NO_HINTS, Hints, Request, SensorKind
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError


@dataclasses.dataclass(frozen=True)
class Entry:
  """A recording to read, its row of the cohort table, and the checksum it is published with.

  Attributes:
    others: The files that belong with `source`.
    name: The walk's, if its file's name would not tell it from another.
    carried: The row's cells that gaitjax only passes on to its outputs.
  """

  where: str
  source: Source
  row: dict[str, labels.Cell]
  sha256: str | None = None
  others: dict[str, Source] = dataclasses.field(default_factory=dict)
  name: str = ""
  carried: dict[str, str] = dataclasses.field(default_factory=dict)

  @property
  def walk(self) -> str:
    return self.name or companions.name_of(self.source)

  @property
  def must_run_alone(self) -> bool:
    """A large file needs the memory, and a user's array may change once the next is asked for."""
    return not 0 < self.source.size_bytes <= SMALL_FILE_BYTES

  def body(self, further: Sequence[str] = ()) -> pd.DataFrame:
    """Returns a table of one row, as `columns.for_a_method` does for a cohort."""
    if set(further) <= set(labels.BODY_COLUMNS):
      return _body(*(self.row.get(name, math.nan) for name in labels.BODY_COLUMNS))
    row = dict.fromkeys(columns.STANDARD) | self.row | self.carried | {"subject": self.walk}
    return columns.for_a_method(pd.DataFrame([row]), further)

  @property
  def columns(self) -> dict[str, Any]:
    """All that its row of the cohort's table says, but for the file and how to read it."""
    standard = {name: cell for name, cell in self.row.items() if name in columns.STANDARD}
    standard.pop("file", None)
    return standard | self.carried

  def opened(self) -> Self:
    """Returns a copy that keeps what it reads, so that several requests share one opening."""
    if self.source.memo.get("opened"):
      return self
    source = parquet.as_table(self.source.held())
    source.memo["opened"] = True
    return dataclasses.replace(self, source=source)

  def request(self, hints: Hints = NO_HINTS) -> Request:
    return Request(self.opened().source, self.others, self._hints(hints))

  def _hints(self, hints: Hints) -> Hints:
    """What the entry's own row says goes before `hints`."""
    of_the_row: Any = {name: self.row[name] for name in vars(hints) if self.row.get(name)}
    return dataclasses.replace(hints, **of_the_row)

  def read(self, sensor: SensorKind, hints: Hints, *, cached: bool = False) -> Recording:
    """Reads, repairs and checks it. Training, prediction and `inspect` all begin here.

    `cached` keeps what a file holds for the next time, as suits a cohort that is trained on.
    """
    if cached and self.source.size_bytes:
      others = [source.content_key() for source in self.others.values()]
      unrepaired = dataclasses.replace(self._hints(hints), repair=False)
      key = (unrepaired, self.sha256, sensor.name, others)
      recording = cache.cached(self.source, key, lambda: self._as_written(sensor, hints))
    else:
      recording = self._as_written(sensor, hints)
    return sensor.checked(recording, repair=hints.repair)

  def _as_written(self, sensor: SensorKind, hints: Hints) -> Recording:
    request = self.request(hints)
    recording = sensor.read(request)
    if self.sha256 and request.source.sha256() != self.sha256:
      raise GaitjaxError(
        f"{self.source.name}: differs from its checksum in SHA256SUMS.txt. Copy or download it "
        "again, or remove SHA256SUMS.txt if you changed the file on purpose."
      )
    return recording


@functools.lru_cache(16)  # Most files come with no row, and pandas is slow to make a table.
def _body(*cells: labels.Cell) -> pd.DataFrame:
  body = pd.DataFrame([cells], columns=list(labels.BODY_COLUMNS))
  return body.astype({name: float for name in body if name in headings.NUMBER_COLUMNS})


@dataclasses.dataclass
class Listing:
  """`skipped` names the files that were passed over, and might have been meant."""

  skipped: list[str] = dataclasses.field(default_factory=list, kw_only=True)
  entries: list[Entry] = dataclasses.field(default_factory=list)
  faults: list[str] = dataclasses.field(default_factory=list)
  notes: list[str] = dataclasses.field(default_factory=list)
  sources: tuple[str, ...] = ()


def with_persons_facts(entries: Sequence[Entry]) -> list[Entry]:
  """As `columns.with_persons_facts`."""
  if not any("subject" in entry.row for entry in entries):
    return list(entries)
  table = pd.DataFrame([entry.row for entry in entries], columns=list(columns.STANDARD))
  rows = columns.with_persons_facts(table).to_dict("records")
  return [
    dataclasses.replace(
      entry, row={name: cell for name, cell in row.items() if pd.notna(cell)} | entry.row
    )
    for entry, row in zip(entries, rows, strict=True)
  ]


def entry_in(
  folder: Folder,
  source: Source,
  row: dict[str, labels.Cell],
  where: str = "",
  sha256: str | None = None,
) -> Entry:
  return Entry(where, source, row, sha256, companions_in(folder, source))


def companions_in(folder: Folder, source: Source) -> dict[str, Source]:
  beside = folder.beside_file(source)
  others = companions.of(source, beside.values())
  others |= {
    role: beside[name] for role, name in companions.named_after(source).items() if name in beside
  }
  levels = companions.bids_folders(source, PureWindowsPath(source.name))
  others = companions.with_inherited(
    source, others, (folder.by_folder.get(level, {}).values() for level in levels)
  )
  return {role: folder.within(other) for role, other in others.items()}

"""A recording that is listed, and not yet read."""

import dataclasses
from pathlib import PureWindowsPath
from typing import Any

import pandas as pd

from gaitjax.cohorts import cache, labels
from gaitjax.errors import GaitjaxError
from gaitjax.io import companions
from gaitjax.io.sources import Folder, Source
from gaitjax.sensors.kind import NO_HINTS, Hints, Request, SensorKind
from gaitjax.sensors.recording import Recording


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
    """A phone's export is named after its folder, since all name their files alike."""
    if self.name or not companions.is_export(self.source):
      return self.name or self.source.stem
    return PureWindowsPath(self.source.name).parent.stem or self.source.stem

  @property
  def body(self) -> pd.DataFrame:
    """A table of one row, with what a method may read of the person."""
    body = pd.DataFrame([self.row], columns=list(labels.BODY_COLUMNS))
    return body.astype({name: float for name in body if name in labels.NUMBER_COLUMNS})

  def request(self, hints: Hints = NO_HINTS) -> Request:
    """What the entry's own row says goes before `hints`."""
    own: Any = {name: self.row[name] for name in vars(hints) if self.row.get(name)}
    return Request(self.source, self.others, dataclasses.replace(hints, **own))

  def read(self, sensor: SensorKind, hints: Hints) -> Recording:
    recording = sensor.read(self.request(hints))
    if self.sha256 and self.source.sha256() != self.sha256:
      raise GaitjaxError(
        f"{self.source.name}: differs from its checksum in SHA256SUMS.txt. Copy or download it "
        "again, or remove SHA256SUMS.txt if you changed the file on purpose."
      )
    return recording

  def read_through_cache(self, sensor: SensorKind, hints: Hints) -> Recording:
    others = [source.content_key() for source in self.others.values()]
    settings = (self.request(hints).hints, self.sha256, sensor.name, others)
    return cache.cached(self.source, settings, lambda: self.read(sensor, hints))


@dataclasses.dataclass
class Listing:
  entries: list[Entry] = dataclasses.field(default_factory=list)
  faults: list[str] = dataclasses.field(default_factory=list)
  notes: list[str] = dataclasses.field(default_factory=list)


def entry_in(
  folder: Folder,
  source: Source,
  row: dict[str, labels.Cell],
  where: str = "",
  sha256: str | None = None,
) -> Entry:
  others = companions.of(source, folder.beside_file(source))
  return Entry(where, source, row, sha256, {k: folder.within(own) for k, own in others.items()})

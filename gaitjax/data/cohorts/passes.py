"""Joins the passes of a visit into one recording, with a gap between each and the next."""

import dataclasses
from collections.abc import Sequence
from typing import Any, Self

import numpy as np

from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.io import spool
from gaitjax.data.io.cells import name_key
from gaitjax.data.sensors.kind import NO_HINTS, Hints, Request, SensorKind
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.errors import GaitjaxError

_GAP_S = 1.0


@dataclasses.dataclass(frozen=True, kw_only=True)
class Passes(Entry):
  """`source` is the first pass's, under the name of them all."""

  members: tuple[Entry, ...]

  @property
  def must_run_alone(self) -> bool:
    return any(member.must_run_alone for member in self.members)

  def opened(self) -> Self:
    return self

  def request(self, hints: Hints = NO_HINTS) -> Request:
    return self.members[0].request(hints)

  def read(self, sensor: SensorKind, hints: Hints, *, cached: bool = False) -> Recording:
    """A faulty pass would hide among the sound ones, so it is left out, and named."""
    sound: dict[str, Recording] = {}
    faulty = []
    left_out = []
    for entry in self.members:
      try:
        recording = entry.read(sensor, hints, cached=cached)
      except GaitjaxError as error:
        left_out.append(str(error).rstrip("."))
        continue
      digest = recording.original.digest
      if recording.faults:
        faulty.append(recording)
        left_out.append(f"{recording.name}: {recording.faults[0].text}")
      elif digest in sound:
        left_out.append(f"{recording.name}: a copy of {sound[digest].name}")
      else:
        sound[digest] = recording
    name = self.source.name
    passes = list(sound.values()) or faulty
    if not passes:
      raise GaitjaxError(f"{name}: no pass can be read. {left_out[0]}.")
    whole = passes[0]
    if len(passes) > 1:  # Some faults show only in more strides than one pass has.
      whole = sensor.checked(joined(name, passes), repair=hints.repair)
    notes = [f"a pass was left out, {why}" for why in left_out] if sound else []
    return dataclasses.replace(whole, name=name, notes=(*notes, *whole.notes))


def joined(name: str, passes: Sequence[Recording]) -> Recording:
  first = passes[0]
  segments = []
  rows = 0
  clock_s = 0.0
  for part in passes:
    if any(part.facts.get(key) != first.facts.get(key) for key in ("format", "unit", "placement")):
      raise GaitjaxError(
        f"{name}: {part.name} is from another device or placement than {first.name}, or in another "
        "unit. Add a column that tells them apart, and give it to --pool too."
      )
    for start, stop, start_s in part.segments:
      segments.append(Segment(rows + start, rows + stop, clock_s + start_s))
    rows += len(part.values)
    clock_s += float(part.clock_s(len(part.values))) + _GAP_S
  if all(part.channels[0].endswith("_total") for part in passes):  # A pass may have hit one plate.
    channels = tuple(sorted({channel for part in passes for channel in part.channels}))
  else:
    channels = tuple(
      channel for channel in first.channels if all(channel in part.channels for part in passes)
    )
  blocks = (_in_channels(block, part, channels) for part in passes for block in part.blocks())
  return Recording(
    name,
    spool.joined(blocks, len(channels)),
    channels,
    first.rate_hz,
    min(part.source_rate_hz for part in passes),
    tuple(segments),
    notes=tuple(dict.fromkeys(note for part in passes for note in part.notes)),
    facts={key: fact for key, fact in first.facts.items() if key != "start_time"},
    faults=tuple(dict.fromkeys(fault for part in passes for fault in part.faults)),
    warnings=tuple(dict.fromkeys(warning for part in passes for warning in part.warnings)),
    synthetic=any(part.synthetic for part in passes),
  )


def _in_channels(values: np.ndarray, recording: Recording, channels: Sequence[str]) -> np.ndarray:
  """A channel that the recording lacks is zeros."""
  by_name = dict(zip(recording.channels, values.T, strict=True))
  zeros = np.zeros(len(values), np.float32)
  return np.stack([by_name.get(channel, zeros) for channel in channels], axis=1)


def pooled(entries: Sequence[Entry], by: Sequence[str]) -> Listing:
  """Groups the entries that agree in the columns `by`; with no columns, all of them."""
  groups: dict[tuple[str, ...], list[Entry]] = {}
  listing = Listing()
  for entry in entries:
    cells = {name_key(name): str(cell) for name, cell in (entry.carried | entry.row).items()}
    key = tuple(cells.get(name_key(name), "") for name in by)
    if "" in key:
      listing.faults.append(
        f"{entry.source.name}: has no {by[key.index('')]} to pool by. Give it one in the folder's "
        "recordings.csv, or give --pool alone to join all the files."
      )
    else:
      groups.setdefault(key, []).append(entry)
  for key, members in groups.items():
    first = members[0]
    name = ", ".join(map(" ".join, zip(by, key, strict=True))) or f"{len(members)} passes"
    row = _in_common([member.row for member in members])
    shared = _in_common([member.carried for member in members])
    pooled_by = {column: cell for column, cell in zip(by, key, strict=True) if column not in shared}
    source = dataclasses.replace(first.source, name=name)
    listing.entries.append(
      Passes(
        first.where, source, row, name=name, carried=pooled_by | shared, members=tuple(members)
      )
    )
  return listing


def _in_common(rows: Sequence[dict[str, Any]]) -> dict[str, Any]:
  """Returns the cells on which all rows agree."""
  return {
    column: cell
    for column, cell in rows[0].items()
    if all(row.get(column) == cell for row in rows[1:])
  }

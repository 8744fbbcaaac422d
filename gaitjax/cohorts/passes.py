"""Joins the passes of a visit into one recording, with a gap between each and the next."""

import dataclasses
from collections.abc import Sequence
from typing import Self

import numpy as np

from gaitjax.cohorts.entries import Entry, Listing
from gaitjax.errors import GaitjaxError
from gaitjax.io import spool
from gaitjax.io.cells import plain_name
from gaitjax.sensors.kind import NO_HINTS, Hints, Request, SensorKind
from gaitjax.sensors.recording import Recording, Segment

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
  for one in passes:
    if any(one.facts.get(key) != first.facts.get(key) for key in ("format", "unit", "placement")):
      raise GaitjaxError(
        f"{name}: {one.name} is from another device or placement than {first.name}, or in another "
        "unit. Add a column that tells them apart, and give it to --pool too."
      )
    for start, stop, start_s in one.segments:
      segments.append(Segment(rows + start, rows + stop, clock_s + start_s))
    rows += len(one.values)
    clock_s += float(one.clock_s(len(one.values))) + _GAP_S
  if all(one.channels[0].endswith("_total") for one in passes):  # A pass may have hit one plate.
    channels = tuple(sorted({channel for one in passes for channel in one.channels}))
  else:
    channels = tuple(c for c in first.channels if all(c in one.channels for one in passes))
  blocks = (_in_channels(block, one, channels) for one in passes for block in one.blocks())
  return Recording(
    name,
    spool.joined(blocks, len(channels)),
    channels,
    first.rate_hz,
    min(one.source_rate_hz for one in passes),
    tuple(segments),
    notes=tuple(dict.fromkeys(note for one in passes for note in one.notes)),
    facts=first.facts,
    faults=tuple(dict.fromkeys(fault for one in passes for fault in one.faults)),
    warnings=tuple(dict.fromkeys(warning for one in passes for warning in one.warnings)),
    synthetic=any(one.synthetic for one in passes),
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
    cells = {plain_name(k) or k: str(v) for k, v in (entry.carried | entry.row).items()}
    key = tuple(cells.get(plain_name(name) or name, "") for name in by)
    if "" in key:
      listing.faults.append(
        f"{entry.source.name}: has no {by[key.index('')]} to pool by. Give it one in the folder's "
        "recordings.csv, or give --pool alone to join all the files."
      )
    else:
      groups.setdefault(key, []).append(entry)
  for key, (first, *others) in groups.items():
    name = ", ".join(map(" ".join, zip(by, key, strict=True))) or f"{1 + len(others)} passes"
    row = {k: v for k, v in first.row.items() if all(own.row.get(k) == v for own in others)}
    carried = {k: v for k, v in first.carried.items() if all(o.carried.get(k) == v for o in others)}
    carried = {k: v for k, v in zip(by, key, strict=True) if k not in carried} | carried
    source = dataclasses.replace(first.source, name=name)
    listing.entries.append(
      Passes(first.where, source, row, name=name, carried=carried, members=(first, *others))
    )
  return listing

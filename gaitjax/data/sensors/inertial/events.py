"""Labels a recording from the table of events beside it, and writes the detector's table.

A table that the detector wrote has a digest of its rows in its last heading. Once someone has
changed a row, the two no longer agree, and the table counts as corrected.
"""

import dataclasses
import hashlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from gaitjax.data.io import companions, files, lines, outputs, spool
from gaitjax.data.io.sources import Source
from gaitjax.data.sensors.inertial import event_tables, freeze_words
from gaitjax.data.sensors.inertial.event_tables import Event
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import FREEZE, Recording
from gaitjax.errors import GaitjaxError, UnclearLabelsError
from gaitjax.results import Episode

_MARK = "gaitjax_"
# Beyond these, a freeze's times are more likely in another unit, or its end is under `duration`.
_MOST_OVERRUN_S = 10.0
_LONGEST_FREEZE_S = 900.0


def labelled(recording: Recording, others: Mapping[str, Source], hints: Hints) -> Recording:
  """Returns the recording with the labels of its table, if it has one."""
  tables = [source for role, source in others.items() if role.startswith(companions.EVENTS)]
  if not tables:
    return recording
  try:
    return _labelled_by(tables, recording, hints.freeze_labels)
  except GaitjaxError as error:
    if hints.needs_labels:
      raise
    note = f"its table of events is not used. {str(error).rstrip('.')}"
    return dataclasses.replace(recording, notes=(*recording.notes, note))


def _labelled_by(tables: Sequence[Source], recording: Recording, freeze_labels: str) -> Recording:
  if FREEZE in recording.channels:
    raise GaitjaxError(
      f"{recording.name}: has a label column, and {tables[0].name} labels it too. Remove one."
    )
  last_s = float(recording.clock_s(len(recording.values)))
  table, events = _a_raters(recording.name, tables, last_s)
  freezes, passed_over = freeze_words.freezes(table.name, events, freeze_labels)
  for freeze in freezes:
    _require_within(freeze, recording.name, last_s)
  notes = recording.notes
  if passed_over:
    notes += (f"in {table.file_name}, these are no freezes: {', '.join(passed_over[:8])}",)
  channels = (*recording.channels, FREEZE)
  return dataclasses.replace(
    recording,
    values=spool.joined(_with_labels(recording, freezes), len(channels)),
    channels=channels,
    notes=notes,
    facts=recording.facts | {"labels": table.file_name},
  )


def _a_raters(name: str, tables: Sequence[Source], last_s: float) -> tuple[Source, list[Event]]:
  """A corrected export may lie beside the detector's table that it was made from."""
  rated = []
  for table in tables:
    events = event_tables.read(table, last_s)
    if _heading(events) not in "".join(lines.first_lines(table)):
      rated.append((table, events))
  if not rated:
    raise UnclearLabelsError(
      f"{tables[0].name}: is still the detector's own table, which is no truth. Correct it; if it "
      f"needs no change, delete its last column, {_MARK}..."
    )
  if len(rated) > 1:
    raise GaitjaxError(
      f"{name}: has two tables of events, {rated[0][0].name} and {rated[1][0].name}. Keep one."
    )
  return rated[0]


def _heading(events: Iterable[Event]) -> str:
  rows = [
    f"{' '.join(event.words).casefold()} {event.start_s:.3f} {event.end_s:.3f}" for event in events
  ]
  return _MARK + hashlib.sha256("\n".join(rows).encode()).hexdigest()[:8]


def _require_within(freeze: Event, name: str, last_s: float) -> None:
  where, _, _, start_s, end_s = freeze
  if np.isnan([start_s, end_s]).any():
    raise GaitjaxError(f"{where}: this freeze has no onset or no duration. Write both as numbers.")
  overlaps = start_s < last_s and 0 < end_s < last_s + _MOST_OVERRUN_S
  if not (overlaps and 0 < end_s - start_s < _LONGEST_FREEZE_S):
    raise GaitjaxError(
      f"{where}: this freeze runs from {start_s:g} to {end_s:g} s, and {name} from 0 to "
      f"{last_s:.1f} s. Give its onset from the recording's first row and its duration, of under "
      f"{_LONGEST_FREEZE_S:g} s, in seconds; or name the unit, as in duration (ms)."
    )


def _with_labels(recording: Recording, freezes: Sequence[Event]) -> Iterator[np.ndarray]:
  starts_s = np.sort([event.start_s for event in freezes])
  ends_s = np.sort([event.end_s for event in freezes])
  first = 0
  for block in recording.blocks():
    middles_s = recording.clock_s(first + np.arange(len(block))) + 0.5 / recording.rate_hz
    is_frozen = np.searchsorted(starts_s, middles_s) > np.searchsorted(ends_s, middles_s)
    yield np.c_[block, is_frozen]
    first += len(block)


def write(path: Path, episodes: Sequence[Episode]) -> None:
  spans_s = [(episode["start_s"], episode["end_s"]) for episode in episodes]
  rows = [(start_s, round(end_s - start_s, 3), FREEZE, "detected") for start_s, end_s in spans_s]
  mark = _heading(Event("", "", (FREEZE,), *span_s) for span_s in spans_s)
  table = pd.DataFrame(rows, columns=["onset", "duration", "trial_type", mark])
  if any("start_time" in episode for episode in episodes):
    table.insert(3, "clock", [episode["start_time"] for episode in episodes])
  outputs.EVENTS.write(path, files.csv_text(table, "\t"))

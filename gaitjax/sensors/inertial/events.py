"""A table of freezing episodes beside a recording: in BIDS's columns, or as ELAN exports it.

A table that the detector wrote has a digest of its rows in its last heading. Once someone has
changed a row, the two no longer agree, and the table counts as corrected.
"""

import dataclasses
import hashlib
import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitjax.errors import GaitjaxError
from gaitjax.io import cells, companions, files, lines, outputs, spool
from gaitjax.io.records import Record, read_records
from gaitjax.io.sources import Source
from gaitjax.sensors.recording import FREEZE, Recording

_COLUMNS = {
  **dict.fromkeys(("onset", "start", "starts"), "onset"),
  **dict.fromkeys(("duration", "durations"), "duration"),
  **dict.fromkeys(("end", "ends"), "end"),
  **dict.fromkeys(("trialtype", "type"), "trial_type"),
}
_HEADER = re.compile(r"(?!\W*#).*\b(onset|start)(_s)?\b", re.IGNORECASE)
_MARK = "gaitjax_"
# ELAN writes each time in any of these forms, and the factor leads to seconds.
_ELANS_TIMES = ((r"\d+:\d\d:\d\d[.,]\d+", 1), (r"\d+[.,]\d+", 1), (r"\d+", 1e-3))
_UNCHECKED = "the detector's own"


class _Event(NamedTuple):
  where: str
  kind: str
  start_s: float
  end_s: float


def _seconds(cell: str) -> float:
  """Reads `12.5` or `00:00:12.500`; anything else is NaN."""
  try:
    parts = [cells.parse_number(part.replace(",", ".")) for part in cell.split(":")]
  except ValueError:
    return math.nan
  return sum(part * 60**place for place, part in enumerate(reversed(parts)))


def _of_record(record: Record) -> _Event:
  start_s = _seconds(record.cells["onset"])
  if "duration" in record.cells:
    end_s = start_s + _seconds(record.cells["duration"])
  else:
    end_s = _seconds(record.cells.get("end", ""))
  return _Event(record.where, record.cells["trial_type"].casefold(), start_s, end_s)


def _of_elan(where: str, line: str) -> _Event:
  """A row has its tier, then its begin, end and duration, then its annotation."""
  row = [cell.strip(' "').casefold() for cell in line.split("\t")]
  for pattern, factor in _ELANS_TIMES:
    places = [at for at, cell in enumerate(row) if re.fullmatch(pattern, cell)]
    times_s = [factor * _seconds(row[at]) for at in places]
    if len(times_s) > 1:
      has_duration = len(times_s) > 2 and abs(times_s[-2] - times_s[-3] - times_s[-1]) < 0.002
      start_s, end_s = times_s[-3:-1] if has_duration else times_s[-2:]
      words = [cell for cell in row[places[-1] :] if re.search("[^\\d:.,]", cell)] or row[:1]
      return _Event(where, FREEZE if FREEZE in words else words[0], start_s, end_s)
  raise GaitjaxError(
    f"{where}: has no begin and end time. Give the table the columns onset, duration and "
    "trial_type, or export it from ELAN as tab-delimited text with both times."
  )


def _events(source: Source) -> list[_Event]:
  text = list(lines.all_lines(source)) if source.size_bytes else []
  if text and _HEADER.match(text[0]) and not re.search(r"\t\d", text[0]):
    return list(map(_of_record, read_records(source, _COLUMNS.get, ("onset", "trial_type"))))
  return [
    _of_elan(f"{source.name}, line {number}", line)
    for number, line in enumerate(text, 1)
    if line.strip() and not re.match('"?#|.*Begin Time - ', line)
  ]


def _heading(events: Iterable[_Event]) -> str:
  rows = [f"{event.kind} {event.start_s:.3f} {event.end_s:.3f}" for event in events]
  return _MARK + hashlib.sha256("\n".join(rows).encode()).hexdigest()[:8]


def _is_unchecked(source: Source) -> bool:
  first_line = "".join(lines.first_lines(source)[:1]) if source.size_bytes else ""
  return _MARK in first_line and _heading(_events(source)) in first_line


def _chosen(name: str, others: Mapping[str, Source]) -> Source | None:
  """A corrected export may lie beside the detector's table that it was made from."""
  tables = [source for role, source in others.items() if role.startswith(companions.EVENTS)]
  corrected = [source for source in tables if not _is_unchecked(source)]
  if len(corrected) > 1:
    raise GaitjaxError(
      f"{name}: has two tables of events, {corrected[0].name} and {corrected[1].name}. Keep one."
    )
  return next(iter(corrected or tables), None)


def labelled(recording: Recording, others: Mapping[str, Source]) -> Recording:
  """Returns the recording with the labels of its table, if it has one."""
  table = _chosen(recording.name, others)
  if table is None:
    return recording
  if FREEZE in recording.channels:
    raise GaitjaxError(
      f"{recording.name}: has a label column, and {table.name} labels it too. Remove one of them."
    )
  events = _events(table)
  freezes = [event for event in events if event.kind == FREEZE]
  last_s = float(recording.clock_s(len(recording.values)))
  for where, _, start_s, end_s in freezes:
    if not (start_s < end_s and start_s < last_s and end_s > 0):
      raise GaitjaxError(
        f"{where}: this freeze runs from {start_s:g} to {end_s:g} s, and {recording.name} from 0 "
        f"to {last_s:.1f} s. Give its onset and duration in seconds from the recording's first row."
      )
  notes = recording.notes
  other_kinds = sorted({event.kind for event in events} - {FREEZE})
  named = [kind for kind in other_kinds if not freezes or re.search("freez|fog", kind)]
  if named:
    kinds = ", ".join(map(repr, named[:5]))
    notes += (f"in {table.file_name}, only the type freeze counts, and not {kinds}",)
  channels = (*recording.channels, FREEZE)
  return dataclasses.replace(
    recording,
    values=spool.joined(_with_labels(recording, freezes), len(channels)),
    channels=channels,
    notes=notes,
    facts=recording.facts | {"labels": _UNCHECKED if _is_unchecked(table) else table.file_name},
  )


def _with_labels(recording: Recording, freezes: Sequence[_Event]) -> Iterator[np.ndarray]:
  starts_s = np.sort([event.start_s for event in freezes])
  ends_s = np.sort([event.end_s for event in freezes])
  first = 0
  for block in recording.blocks():
    middles_s = recording.clock_s(first + np.arange(len(block))) + 0.5 / recording.rate_hz
    is_frozen = np.searchsorted(starts_s, middles_s) > np.searchsorted(ends_s, middles_s)
    yield np.c_[block, is_frozen]
    first += len(block)


def warnings(recordings: Sequence[Recording]) -> list[str]:
  """For a cohort that is trained or scored on."""
  names = [
    recording.name for recording in recordings if recording.facts.get("labels") == _UNCHECKED
  ]
  if not names:
    return []
  return [
    f"The tables of events of {len(names)} of the {len(recordings)} recordings, such as "
    f"{names[0]}, are still the detector's own. That is no truth, so scores against them mean "
    f"nothing. Correct them; in one that needs no change, delete the column {_MARK}..."
  ]


def write(path: Path, spans_s: Sequence[tuple[float, float]]) -> None:
  rows = [(start_s, round(end_s - start_s, 3), FREEZE, "detected") for start_s, end_s in spans_s]
  mark = _heading(_Event("", FREEZE, *span_s) for span_s in spans_s)
  table = pd.DataFrame(rows, columns=["onset", "duration", "trial_type", mark])
  outputs.EVENTS.write(path, files.csv_text(table, "\t"))

"""Reads a table of events: in BIDS's columns, or in any form in which ELAN exports tiers."""

import dataclasses
import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitjax.data.io import cells, column, delimited, lines, records
from gaitjax.data.io.records import Record
from gaitjax.data.io.sources import Source
from gaitjax.data.sensors.inertial import event_times
from gaitjax.data.sensors.inertial.event_times import HEADER_ADVICE
from gaitjax.errors import UnclearLabelsError

FREEZE_WORDS = "freeze|freezes|freezing|freezingofgait|frozen|fog"
# The columns that may say what an event is, the likeliest first.
_TYPES = ("trialtype", "eventtype", "type", "annotation", "label", "event")
_TIERS = ("tier", "tiername", "rater", "annotator")
# Beside a column for each tier, these are none: BIDS's optional columns, and ELAN's.
_NO_TIERS = ("responsetime", "hed", "stimfile", "channel", "sample", "file", "filepath")
_SEPARATORS = ("\t", ";", ",")


class Event(NamedTuple):
  """`words` say what it is, the likeliest first; a row of ELAN's may have a tier alone."""

  where: str
  tier: str
  words: tuple[str, ...]
  start_s: float
  end_s: float


def denies(word: str) -> bool:
  """Whether a word says that there is no freeze."""
  return bool(
    re.fullmatch(rf"(no|non|not)-?({FREEZE_WORDS})|no|none|false|0", cells.name_key(word))
  )


def read(source: Source, last_s: float) -> list[Event]:
  """`last_s` is the end of the recording, which rules out some readings of the times."""
  text = list(lines.all_lines(source)) if source.size_bytes else []
  # ELAN may name the videos above the table, after a quote and a hash.
  rows = {
    number: line
    for number, line in enumerate(text, 1)
    if line.strip('\t;," ') and not re.match('"?#', line)
  }
  header = records.find_header(text, _recognise)
  if cells.known_count(header.cells, _recognise) > 1 and not any(
    map(event_times.is_a_time, header.cells)
  ):
    return _with_a_header(source, last_s)
  if not rows:
    raise UnclearLabelsError(
      f"{source.name}: is empty. If the recording has no freeze, write the header line onset, "
      "duration, trial_type; if nobody has rated it, remove the file."
    )
  return _without_a_header(source, rows, last_s)


def _recognise(heading: str) -> str | None:
  """A time may stand in several forms, so each keeps its heading for a name."""
  if event_times.heading_of(heading):
    return heading
  name = cells.name_key(heading).replace("-", "")
  return name if name in (*_TYPES, *_TIERS) else None


def _with_a_header(source: Source, last_s: float) -> list[Event]:
  rows = records.read_records(source, _recognise, ())
  if not rows:
    return []
  rows = _with_tiers_named_like_times(rows)
  starts_s, ends_s = _spans_s(source.name, rows, last_s)
  events = []
  for row, start_s, end_s in zip(rows, starts_s, ends_s, strict=True):
    for tier, words in _tiers_and_words(row):
      events.append(Event(row.where, tier, words, start_s, end_s))
  return events


def _with_tiers_named_like_times(rows: list[Record]) -> list[Record]:
  """Beside an end or a duration, a column such as `Stop` is one of the others."""
  times = {heading: event_times.heading_of(heading) for heading in rows[0].cells}
  ends = [heading for heading, time in times.items() if time and time.role != "onset"]
  tiers = [heading for heading in ends if re.match("stop|offset|length", heading.casefold())]
  if tiers == ends:
    return rows
  return [
    dataclasses.replace(
      row,
      cells={name: cell for name, cell in row.cells.items() if name not in tiers},
      others=(*row.others, *((name, row.cells[name]) for name in tiers)),
    )
    for row in rows
  ]


def _spans_s(name: str, rows: Sequence[Record], last_s: float) -> tuple[np.ndarray, np.ndarray]:
  meant = {heading: event_times.heading_of(heading) for heading in rows[0].cells}
  usable = {heading: time for heading, time in meant.items() if time and time.unit_s > 0}
  by_heading = {heading: [row.cells[heading] for row in rows] for heading in usable}
  reader = column.Reader(by_heading.values(), rows[0].separator)
  times_s = {}
  # Of two forms, the clock's comes first and is replaced: a spreadsheet cuts its hours off.
  for heading, time in sorted(usable.items(), key=lambda item: not item[1].is_a_clock):
    times_s[time.role] = event_times.seconds(name, by_heading[heading], reader, time.unit_s, last_s)
  if "onset" not in times_s or len(times_s) < 2:
    headings = [*rows[0].headings.values(), *(heading for heading, _ in rows[0].others)]
    raise UnclearLabelsError(
      f"{name}: its columns {', '.join(headings)} give no onset and duration as times. "
      f"{HEADER_ADVICE}."
    )
  missing = np.full(len(rows), math.nan)
  stated_s = times_s.get("end", missing)
  summed_s = times_s["onset"] + times_s.get("duration", missing)
  differ = np.abs(stated_s - summed_s) > 2 * event_times.ROUNDING_S
  if differ.any():
    at = differ.argmax()
    raise UnclearLabelsError(
      f"{rows[at].where}: it ends at {stated_s[at]:g} s, but by its duration at "
      f"{summed_s[at]:g} s. Correct one, or remove one of the two columns."
    )
  return times_s["onset"], np.where(np.isnan(stated_s), summed_s, stated_s)


def _tiers_and_words(row: Record) -> list[tuple[str, tuple[str, ...]]]:
  """With no column for the type, each further column is a tier, as ELAN can export them."""
  tier = " ".join(_given([row.cells.get(name, "") for name in _TIERS]))
  if row.cells.keys() & {*_TYPES, "tier", "tiername"}:
    # Whatever its type, a row that is marked in a column such as `FOG` is not passed over.
    marked = [
      heading
      for heading, cell in row.others
      if re.search("freez|frozen|fog", heading.casefold()) and _given([cell]) and not denies(cell)
    ]
    return [(tier, _given([*marked, *(row.cells.get(name, "") for name in _TYPES)]))]
  filled: list[tuple[str, tuple[str, ...]]] = [
    (f"{heading} {tier}".strip(), (cell,))
    for heading, cell in row.others
    if _given([cell]) and cells.name_key(heading) not in _NO_TIERS
  ]
  return filled or [("", ())]


def _given(row: Sequence[str]) -> tuple[str, ...]:
  return tuple(cell for cell in row if cell.lower() == "none" or not cells.is_missing(cell))


def _without_a_header(
  source: Source, lines_by_number: dict[int, str], last_s: float
) -> list[Event]:
  """A row has its tier and participant, then its times, then its annotation."""
  text = list(lines_by_number.values())
  separator = next((mark for mark in _SEPARATORS if mark in text[-1]), "\t")
  rows = dict(zip(lines_by_number, delimited.rows(text, separator), strict=True))
  for number, row in list(rows.items()):  # A title, or a file's name.
    if len(cells.trimmed(row)) > 1:
      break
    del rows[number]
  for number, row in rows.items() or [(min(lines_by_number), [])]:
    if sum(map(event_times.is_a_time, row)) < 2:
      raise UnclearLabelsError(
        f"{source.name}, line {number}: has no begin and end time. {HEADER_ADVICE}; or export it "
        "from ELAN as tab-delimited text with begin, end and duration."
      )
  times: dict[int, Sequence[str]] = {
    place: its_cells
    for place, its_cells in enumerate(zip(*rows.values(), strict=False))
    if all(map(event_times.is_a_time, its_cells))
  }
  reader = column.Reader(times.values(), records.separator_of(source, separator))
  spans = event_times.without_a_header(source.name, times, reader, last_s)
  events = []
  for at, (number, row) in enumerate(rows.items()):
    tier = next(iter(row[: spans.first_place]), "")
    words = _given(row[spans.last_place + 1 :][:1])
    where = f"{source.name}, line {number}"
    events.append(Event(where, tier, words, spans.starts_s[at], spans.ends_s[at]))
  return events

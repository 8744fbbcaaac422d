"""Lists recordings and cohorts that are given in Python, with the checks that files get."""

import dataclasses
import os
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, TypeAlias

import pandas as pd

from gaitjax.data.cohorts import columns, frames, headings, labels, listing
from gaitjax.data.cohorts.cohort import Cohort, cohort_table, read_listed
from gaitjax.data.cohorts.entries import Entry, Listing
from gaitjax.data.cohorts.frames import Signals
from gaitjax.data.io import sources
from gaitjax.data.io.records import Record
from gaitjax.data.sensors.kind import Hints, SensorKind
from gaitjax.errors import GaitjaxError

# One recording, a folder or a zip; or several, which a mapping also names.
Recordings: TypeAlias = Signals | Iterable[Signals] | Mapping[str, Signals]
# A table with a row for each walk, and the recordings by `walk` or in the table's order.
InMemory: TypeAlias = tuple[pd.DataFrame, Iterable[Signals] | Mapping[str, Signals]]


def _named(recordings: Any) -> Iterator[tuple[str, int | None, Any]]:
  if isinstance(recordings, Mapping):
    yield from ((str(name), None, data) for name, data in recordings.items())
  elif (
    isinstance(recordings, str | bytes | os.PathLike)
    or getattr(recordings, "ndim", 0) == 2
    or not isinstance(recordings, Iterable)
  ):
    yield "", None, recordings
  else:
    yield from (("", number, data) for number, data in enumerate(recordings))


def _listing(data: Any, name: str = "", number: int | None = None) -> Listing:
  if isinstance(data, str | bytes | os.PathLike):
    return listing.list_for_prediction(Path(os.fsdecode(data)))
  return Listing([frames.entry_of(data, name, number)])


def listings(recordings: Recordings) -> Iterator[tuple[str, Listing]]:
  """Yields each item's name and its recordings; what cannot be listed becomes a fault."""
  for name, number, data in _named(recordings):
    try:
      listed = _listing(data, name, number)
    except GaitjaxError as error:
      listed = Listing(faults=[str(error)])
    is_path = isinstance(data, str | os.PathLike)
    yield sources.readable(Path(data)) if is_path else name or f"item {number or 0}", listed


def one_entry(data: Any, name: str = "", number: int | None = None) -> Entry:
  listed = _listing(data, name, number)
  if listed.faults or len(listed.entries) != 1:
    raise GaitjaxError(f"{data}: not one recording. Use predict_all for a folder.")
  return listed.entries[0]


def entries(recordings: Recordings) -> list[Entry]:
  """Returns an entry for each item, none of which may be a folder of several."""
  return [one_entry(data, name, number) for name, number, data in _named(recordings)]


def _text(cell: Any) -> str:
  if pd.api.types.is_scalar(cell) and pd.isna(cell):
    return ""
  return str(cell).removesuffix(".0") if isinstance(cell, float) else str(cell).strip()


@dataclasses.dataclass(frozen=True)
class _Row:
  """A row of a table in memory, as the text that a file would hold."""

  record: Record
  walk: str
  group: str


def _rows(table: Any) -> tuple[list[_Row], list[str]]:
  """Also returns the notes on what was made of them."""
  if not isinstance(table, pd.DataFrame) or table.empty:
    raise GaitjaxError("The cohort's table must be a data frame with a row for each walk.")
  header = [str(name) for name in table.columns]
  known = [headings.recognise(name) for name in header]
  if "subject" not in known:
    raise GaitjaxError("The cohort's table has no column named 'subject'. Add one.")
  twice = next((name for name in known if name and known.count(name) > 1), None)
  if twice:
    raise GaitjaxError(f"The cohort's table has two columns for {twice}. Remove one.")
  rows = []
  titles = {name: title for title, name in zip(header, known, strict=True) if name}
  for number, values in enumerate(table.itertuples(index=False, name=None)):
    cells = list(zip(header, known, map(_text, values), strict=True))
    known_cells = {name: cell for _, name, cell in cells if name}
    others = {title: cell for title, name, cell in cells if not name}
    walk = others.pop("walk", "") or known_cells.get("file") or f"row {number}"
    group = others.pop("group", "") or known_cells["subject"]
    known_cells["file"] = known_cells.get("file") or walk
    record = Record(f"The cohort's table, row {number}", known_cells, tuple(others.items()), titles)
    rows.append(_Row(record, walk, group))
  records, notes = labels.standardised([row.record for row in rows])
  pairs = zip(rows, records, strict=True)
  return [dataclasses.replace(row, record=record) for row, record in pairs], notes


def table_of(table: pd.DataFrame) -> pd.DataFrame:
  """Returns a user's table in the standard spelling, row for row."""
  rows, _ = _rows(table)
  parsed = [labels.parse(row.record) for row in rows]
  carried = [columns.named(row.record.others) for row in rows]
  standard = cohort_table([row.walk for row in rows], parsed, carried)
  return standard.assign(group=[row.group for row in rows])


def read_in_memory(given: InMemory, sensor: SensorKind, hints: Hints) -> Cohort:
  """A bad row or recording does not stop the others: it is listed in `faults`."""
  if not isinstance(given, tuple | list) or len(given) != 2:
    raise GaitjaxError("Give the cohort as (table, signals), which load_cohort returns.")
  users_table, signals = given
  rows, notes = _rows(users_table)
  listed = Listing(notes=notes)
  for row, data in zip(rows, _in_order(signals, rows), strict=True):
    try:
      listed.entries.append(_entry_of_row(row, data))
    except GaitjaxError as error:
      listed.faults.append(str(error))
  listing.refuse_contradictions(listed)
  cohort = read_listed(listed, sensor, hints)
  groups = {row.walk: row.group for row in rows}
  table = cohort.table.assign(group=[groups[walk] for walk in cohort.table.walk])
  people = table.group.nunique()
  subjects = table.subject.nunique()
  if people < subjects:
    finding = f"The column group makes {people} people of the {subjects} subjects."
    cohort = dataclasses.replace(cohort, findings=(*cohort.findings, finding))
  return dataclasses.replace(cohort, table=table)


def _in_order(signals: Any, rows: list[_Row]) -> list[Any]:
  """Returns each row's signals; None where a mapping lacks them."""
  if isinstance(signals, Mapping):
    by_walk = {_text(walk): data for walk, data in signals.items()}
    return [by_walk.get(row.walk) for row in rows]
  in_order = [data for _, _, data in _named(signals)]
  if len(in_order) != len(rows):
    raise GaitjaxError(
      f"The cohort's table has {len(rows)} rows, but there are {len(in_order)} signals. Give one "
      "for each row, or a dict of them by the table's column walk."
    )
  return in_order


def _entry_of_row(row: _Row, data: Any) -> Entry:
  if data is None:
    raise GaitjaxError(
      f"{row.record.where}: the signals have no {row.walk!r}. Name each row's key in the "
      "column walk, or remove the row."
    )
  cells = labels.parse(row.record)
  return dataclasses.replace(
    one_entry(data, row.walk),
    where=row.record.where,
    name=row.walk,
    row=cells,
    carried=columns.named(row.record.others),
  )

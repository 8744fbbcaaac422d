"""novel loadsol's text export: a row of insoles and zones, a row of units, and a clock a foot."""

import re
from typing import NamedTuple

from gaitjax.data.io.cells import plain_name, unit_of
from gaitjax.data.io.samples import Reading, Samples
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError


def _is_export(request: Request) -> bool:
  return any(re.match(r'"?Time ?\[secs?\].*Force ?\[', line) for line in request.heading)


class _Insole(NamedTuple):
  time_column: int
  zone_of_column: dict[int, str]


def _insoles(kinds: list[str], labels: list[str]) -> dict[str, _Insole]:
  """A block of columns starts with its clock, and a label may stand over its first column alone."""
  insoles: dict[str, _Insole] = {}
  time_column = None
  for column, kind in enumerate(kinds):
    if plain_name(kind) == "time":
      time_column = column
    elif plain_name(kind) == "force" and time_column is not None:
      name, _, zone = (labels[column] or labels[column - 1]).partition("::")
      insole = insoles.setdefault(name or f"column {column + 1}", _Insole(time_column, {}))
      insole.zone_of_column[column] = zone
  return insoles


def _read(request: Request) -> Recording:
  table = NumberTable(request.source, lambda name: None)
  above = table.cells_above()
  kinds = above[-1] if above else []
  labels = above[-2] if len(above) > 1 else []
  insoles = _insoles(kinds, labels + [""] * len(kinds))
  if not insoles:
    raise GaitjaxError(f"{table.name}: has no Force[N] column after a Time[secs]. Export it again.")
  stated = [feet.side_in(name.rpartition("-")[2]) for name in insoles]
  sides = feet.assigned(request, list(insoles), stated)
  totals = {}
  for name, insole in insoles.items():
    total_columns = [column for column, zone in insole.zone_of_column.items() if not zone]
    columns = total_columns or list(insole.zone_of_column)
    table = NumberTable(request.source, lambda name: None, ragged=len(kinds))
    zones = Reading(table, insole.time_column, columns, request.hints.rate_hz, repeats=True).whole()
    totals[name] = Samples(zones.name, zones.lines, zones.time_s, zones.values.sum(axis=1)[:, None])
  return feet.recording_of(request, feet.on_one_clock(totals), sides, unit_of(kinds[columns[0]]))


FORMAT = Format("novel loadsol", _is_export, _read)

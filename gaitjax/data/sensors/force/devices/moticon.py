"""Moticon OpenGo's text export: comments, the last of them the header. Channels may be left out."""

import re

from gaitjax.data.io.cells import unit_of
from gaitjax.data.io.samples import Reading
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_COLUMN = re.compile(r"(left|right)(totalforce|pressure\d+)")
_HEADER = re.compile(r"\W*# ?time\W.*(left|right) (pressure|total force|acc|ang)")


def _recognise(name: str) -> str | None:
  return name if name == "time" or _COLUMN.fullmatch(name) else None


def _is_export(request: Request) -> bool:
  return any(_HEADER.match(line.lower()) for line in request.heading)


def _read(request: Request) -> Recording:
  table = NumberTable(request.source, _recognise)
  names = [name for name in table.columns if name.endswith("totalforce")]
  # The cells differ in area, which the file does not state, so their sum has no unit.
  unit = unit_of(table.header[table.columns[names[0]]]) if names else "pressure"
  names = names or [name for name in table.columns if name != "time"]
  if not names:
    raise GaitjaxError(f"{table.name}: has no total force or pressure. Export those channels too.")
  columns = [table.columns[name] for name in names]
  samples = Reading(table, table.columns.get("time"), columns, request.hints.rate_hz).whole()
  return feet.recording_of(request, samples, [name[0].upper() for name in names], unit)


FORMAT = Format("Moticon OpenGo", _is_export, _read)

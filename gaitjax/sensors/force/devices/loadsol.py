"""novel loadsol's text export: a row of insoles and zones, a row of units, and a clock a foot."""

import re

from gaitjax.errors import GaitjaxError
from gaitjax.io.cells import plain_name, unit_of
from gaitjax.io.samples import Reading, Samples
from gaitjax.io.table import NumberTable
from gaitjax.sensors.force import feet
from gaitjax.sensors.kind import Format, Request
from gaitjax.sensors.recording import Recording


def _is_export(request: Request) -> bool:
  return any(re.match(r'"?Time ?\[secs?\].*Force ?\[', line) for line in request.heading)


def _read(request: Request) -> Recording:
  table = NumberTable(request.source, lambda name: None)
  above = table.cells_above()
  kinds = above[-1] if above else []
  labels = (above[-2] if len(above) > 1 else []) + [""] * len(kinds)
  # A block of columns starts with its clock, and a label may stand over its first column alone.
  blocks: dict[int, dict[int, str]] = {}
  for at, kind in enumerate(kinds):
    if plain_name(kind) == "time":
      blocks[at] = {}
    elif plain_name(kind) == "force" and blocks:
      time = next(reversed(blocks))
      blocks[time][at] = labels[at] or labels[at - 1]
  insoles: dict[str, tuple[int, dict[int, str]]] = {}
  for time, block in blocks.items():
    for at, label in block.items():
      insole, _, zone = label.partition("::")
      insoles.setdefault(insole or f"column {at + 1}", (time, {}))[1][at] = zone
  if not insoles:
    raise GaitjaxError(f"{table.name}: has no Force[N] column after a Time[secs]. Export it again.")
  stated = [feet.side_in(name.rpartition("-")[2]) for name in insoles]
  sides, samples = feet.assigned(request, list(insoles), stated), {}
  for name, (time, zones) in insoles.items():
    columns = [at for at, zone in zones.items() if not zone] or list(zones)  # Its total, if any.
    table = NumberTable(request.source, lambda name: None, ragged=len(kinds))
    own = Reading(table, time, columns, request.hints.rate_hz, repeats=True).whole()
    samples[name] = Samples(own.name, own.lines, own.time_s, own.values.sum(axis=1)[:, None])
  return feet.recording_of(request, feet.on_one_clock(samples), sides, unit_of(kinds[columns[0]]))


FORMAT = Format("novel loadsol", _is_export, _read)

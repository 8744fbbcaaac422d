"""A plain table of time, a left total and a right total; or of one foot."""

import dataclasses

import numpy as np

from gaitjax.data.io.cells import unit_of
from gaitjax.data.io.samples import Reading
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.force.channels import SENSORS, TOTALS
from gaitjax.data.sensors.force.devices.sixteen_sensors import clock_columns, recognise
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError


def _has_totals_alone(request: Request) -> bool:
  table = NumberTable(request.source, recognise)
  if not table.header:
    # Three accelerations have no clock before them.
    return table.width == 3 and (np.diff(table.head_numbers([0])[:, 0]) < 0).sum() < 6
  named = table.columns.keys()
  return bool(named & set(TOTALS)) and not named & set(SENSORS) and not 16 <= table.width <= 19


def _read(request: Request) -> Recording:
  table = NumberTable(request.source, recognise)
  columns = table.columns or {"time": 0, "L_total": 1, "R_total": 2}
  names = [name for name in TOTALS if name in columns]
  wanted = [columns[name] for name in names]
  time, counter = clock_columns(columns)
  samples = Reading(table, time, wanted, request.hints.rate_hz, counter).whole()
  units = {unit_of(table.header[columns[name]]) if table.header else "" for name in names}
  if len(units) > 1:
    raise GaitjaxError(f"{table.name}: the two feet's units differ. Give both columns the same.")
  sides = feet.assigned(request, names, [name[0] for name in names])
  if not table.header and not request.hints.feet:
    note = "with no header, its columns were taken as time, left and right"
    samples = dataclasses.replace(samples, notes=(*samples.notes, note))
  suffixed = table.header and table.header[columns[names[0]]].lower().endswith(("_n", " n"))
  return feet.recording_of(request, samples, sides, units.pop() or ("N" if suffixed else ""))


FORMAT = Format("two totals", _has_totals_alone, _read)

"""OpenSim's .mot and .sto files of ground reactions, in newtons, with any axis upwards."""

import dataclasses
import re

import numpy as np

from gaitjax.data.io.samples import Reading
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_SECOND_AXIS = re.compile(
  r"(.*force.*?)_?vy|(.*)[._]fy|(f\d+)_2|(.*force\d*(?:_[lr])?)[._]y", re.IGNORECASE
)


def _header_lines(request: Request) -> int:
  head = enumerate(request.first_lines, 1)
  return next((number for number, line in head if line.strip(' \t,;"').lower() == "endheader"), 0)


def _read(request: Request) -> Recording:
  table = NumberTable(
    request.source, lambda name: name if name == "time" else None, skip=_header_lines(request)
  )
  # Older files give both plates one name, so columns go by place.
  columns = [at for at, name in enumerate(table.header) if _SECOND_AXIS.fullmatch(name)]
  if not columns:
    raise GaitjaxError(
      f"{table.name}: an OpenSim file with no ground reaction, such as ground_force_vy. Give the "
      "file of external loads, not one of joint angles or states."
    )
  names = [table.header[at] for at in columns]
  stated = [feet.side_in(name) for name in names]
  if stated == ["", "L"]:  # OpenSim's own examples mark the left foot alone.
    stated[0] = "R"
  elif names == ["ground_force_vy", "1_ground_force_vy"]:  # And write its l as a 1.
    stated = ["R", "L"]
  sides = feet.assigned(request, names, stated)
  # OpenSim's own y is up, but a file converted from C3D keeps the laboratory's axes.
  in_threes = all(
    0 < at < table.width - 1 and table.header[at - 1].endswith(("x", "X", "1")) for at in columns
  )
  axes = (-1, 0, 1) if in_threes else (0,)
  wanted = [at + axis for axis in axes for at in columns]
  samples = Reading(table, table.columns.get("time"), wanted, request.hints.rate_hz).whole()
  forces = samples.values.reshape(len(samples.values), len(axes), -1)
  up = np.abs(np.nan_to_num(forces).mean(axis=0)).sum(axis=1).argmax()
  samples = dataclasses.replace(samples, values=forces[:, up])
  return feet.recording_of(request, samples, sides, request.hints.unit or "N")


FORMAT = Format("OpenSim", lambda request: bool(request.heading and _header_lines(request)), _read)

"""novel pedar's ASCII export: each cell's pressure, the left insole's and then the right's.

The cells' areas are not in the file, so a foot's total has no unit.
"""

import re

import numpy as np

from gaitjax.data.io.samples import Reading
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_HEADER = re.compile(r"time ?\[secs?\][\s,;]+\d+[\s,;]", re.IGNORECASE)


def _header_line(request: Request) -> int:
  """Counts from 1; 0 if there is none."""
  head = enumerate(request.first_lines, 1)
  return next((number for number, line in head if _HEADER.match(line.strip())), 0)


def _read(request: Request) -> Recording:
  header = _header_line(request)
  table = NumberTable(request.source, lambda name: None, skip=header)
  cells = list(map(int, re.findall(r"\d{1,4}", table.above[header - 1])))
  masks = dict(re.findall(r"(left|right) insole:(.*)", "\n".join(table.above).lower()))
  counts = [len(re.findall(r"\d+", masks.get(side, ""))) for side in ("left", "right")]
  if sum(counts) == len(cells):
    sides = ["L"] * counts[0] + ["R"] * counts[1]
  else:  # With no mask, the numbers start again for the right insole.
    insole = np.append(0, np.cumsum(np.diff(cells) <= 0))
    names = [f"insole {number + 1}" for number in range(insole[-1] + 1)]
    side_of_insole = feet.assigned(request, names, ["L", "R"] if len(names) == 2 else [""])
    sides = [side_of_insole[at] for at in insole]
  if table.width != len(cells) + 1:
    raise GaitjaxError(
      f"{table.name}, line {table.first_line}: {table.width} columns, but the header has "
      f"{len(cells) + 1}. Export it again."
    )
  samples = Reading(table, 0, range(1, table.width), request.hints.rate_hz).whole()
  return feet.recording_of(request, samples, sides, "pressure")


FORMAT = Format(
  "novel pedar", lambda request: bool(request.heading and _header_line(request)), _read
)

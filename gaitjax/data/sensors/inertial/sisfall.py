"""SisFall's files as published (Sucerquia, López and Vargas-Bonilla 2017): counts at 200 Hz."""

import dataclasses
import re

import numpy as np

from gaitjax.data.io import clock
from gaitjax.data.io.samples import Reading
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.inertial import settling
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording

_ROW = re.compile(r"(?: *-?\d+,){8} *-?\d+;\s*")
_RATE_HZ = 200.0
_G_PER_COUNT = 1 / 256
_DEG_S_PER_COUNT = 4000 / 65536


def _recognises(request: Request) -> bool:
  rows = [line for line in request.first_lines[:20] if line.strip()]
  return bool(rows) and all(map(_ROW.fullmatch, rows))


def _read(request: Request) -> Recording:
  """The last three columns are a second accelerometer, and are left out."""
  clock.check_rate(request.source.name, _RATE_HZ, request.hints.rate_hz)
  counts = Reading(NumberTable(request.source, lambda _: None), None, range(6), _RATE_HZ).whole()
  in_g = dataclasses.replace(counts, values=np.float32(_G_PER_COUNT) * counts.values[:, :3])
  turning = (np.float32(_DEG_S_PER_COUNT) * counts.values[:, 3:]).astype(float)
  device = settling.Device(lambda: [settling.Chunk(in_g, turning)], "g", "deg/s")
  return settling.recording_of(request, device)


FORMAT = Format("SisFall", _recognises, _read)

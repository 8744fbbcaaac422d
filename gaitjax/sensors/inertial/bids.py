"""Motion-BIDS: a table with no header, whose columns and rate are in two files beside it.

Jeung et al. 2024, Motion-BIDS: an extension to the brain imaging data structure to organize motion
data for reproducible research.
"""

import dataclasses
import json
import math

from gaitjax.errors import GaitjaxError
from gaitjax.io import cells, layout, lines
from gaitjax.io.records import Record, read_records
from gaitjax.io.sources import Source
from gaitjax.sensors.inertial import tables
from gaitjax.sensors.kind import Format, Request
from gaitjax.sensors.recording import Recording

_COLUMNS = {name: name for name in ("name", "component", "type", "trackedpoint", "units")}
_QUANTITIES = {"ACCEL": "acc", "GYRO": "gyro"}


def _recognises(request: Request) -> bool:
  return "channels" in request.others


def _heading(channel: Record) -> str:
  """Returns a heading such as any table may have."""
  kind = channel.cells["type"].upper()
  unit = "" if cells.is_missing(channel.cells["units"]) else f" ({channel.cells['units']})"
  if kind == "LATENCY":
    return f"time{unit}"
  if kind not in _QUANTITIES:
    return channel.cells["name"] if kind == "MISC" else "other"
  place = "" if cells.is_missing(channel.cells["trackedpoint"]) else channel.cells["trackedpoint"]
  return f"{place}_{_QUANTITIES[kind]}_{channel.cells['component']}{unit}"


def _rate_hz(sidecar: Source) -> float:
  try:
    stated = json.loads("\n".join(lines.all_lines(sidecar)))
    rate_hz = float(stated.get("SamplingFrequencyEffective") or stated["SamplingFrequency"])
  except (ValueError, LookupError, TypeError, AttributeError):
    rate_hz = math.nan
  if not 0 < rate_hz < math.inf:
    raise GaitjaxError(f"{sidecar.name}: states no SamplingFrequency. Add it, or give --rate-hz.")
  return rate_hz


def _read(request: Request) -> Recording:
  channels = request.others["channels"]
  header = tuple(map(_heading, read_records(channels, _COLUMNS.get, tuple(_COLUMNS))))
  width = layout.of(request.source, 0).width
  if len(header) != width:
    raise GaitjaxError(
      f"{request.source.name}: has {width} columns, and {channels.name} lists {len(header)}. Give "
      "it a row for each."
    )
  if not any("_acc_" in heading for heading in header):
    raise GaitjaxError(f"{channels.name}: lists no ACCEL channel. Give an accelerometer's file.")
  hints = request.hints
  if "sidecar" in request.others and not hints.rate_hz:
    hints = dataclasses.replace(hints, rate_hz=_rate_hz(request.others["sidecar"]))
  return tables.read(Request(dataclasses.replace(request.source, header=header), hints=hints))


FORMAT = Format("Motion-BIDS", _recognises, _read)

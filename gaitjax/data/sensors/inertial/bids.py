"""Motion-BIDS: a table with no header, whose columns and rate are in files beside or above it.

Jeung et al. 2024, Motion-BIDS: an extension to the brain imaging data structure to organize motion
data for reproducible research.
"""

import dataclasses
import json
import math
from collections.abc import Mapping, Sequence

from gaitjax.data.io import cells, companions, layout, lines
from gaitjax.data.io.records import read_records
from gaitjax.data.io.sources import Source
from gaitjax.data.sensors.inertial import columns, placements, tables
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_REQUIRED = ("name", "component", "type")
_COLUMNS = (*_REQUIRED, "trackedpoint", "units", "placement", "status", "samplingfrequency")
_QUANTITIES = {"ACCEL": "acc", "GYRO": "gyro"}
_Channel = Mapping[str, str]


def _recognises(request: Request) -> bool:
  return "channels" in request.others


def _channels(table: Source) -> list[_Channel]:
  """A cell that is n/a, or whose column is absent, is empty."""
  recognise = cells.by_plain_name({name: name for name in _COLUMNS}.get)
  channels: list[_Channel] = []
  for record in read_records(table, recognise, _REQUIRED):
    given = {name: cell for name, cell in record.cells.items() if not cells.is_missing(cell)}
    channels.append(dict.fromkeys(_COLUMNS, "") | given | {"type": record.cells["type"].upper()})
  return channels


def _point(channel: _Channel) -> str:
  return cells.plain_name(channel["trackedpoint"] or channel["placement"])


def _is_bad(channel: _Channel) -> bool:
  return channel["status"].lower() == "bad"


def _header(channels: Sequence[_Channel], point: str) -> tuple[str, ...]:
  """Returns headings such as any table may have. Only one point's sound channels get their own."""
  ours = [channel for channel in channels if _point(channel) in (point, "")]
  spoilt = {channel["type"] for channel in ours if _is_bad(channel)}
  clocks = [
    channel for channel in channels if channel["type"] == "LATENCY" and not _is_bad(channel)
  ]
  clock = min(clocks, key=lambda channel: _point(channel) != point, default=None)
  header = []
  for channel in channels:
    kind = channel["type"]
    unit = f" ({channel['units']})" if channel["units"] else ""
    if channel is clock:
      header.append(f"time{unit}")
    elif kind in _QUANTITIES.keys() - spoilt and _point(channel) == point:
      header.append(f"{_QUANTITIES[kind]}_{channel['component']}{unit}")
    else:
      header.append(channel["name"] if kind == "MISC" and not _is_bad(channel) else "other")
  return tuple(header)


def _rate_hz(others: Mapping[str, Source], channel: _Channel) -> float | None:
  """A key in a nearer file goes before the same key in one that is inherited."""
  sidecars = [source for role, source in others.items() if role.startswith(companions.SIDECAR)]
  stated: dict[str, object] = {}
  for sidecar in reversed(sidecars):
    try:
      stated |= json.loads("\n".join(lines.all_lines(sidecar)))
    except (ValueError, TypeError, RecursionError) as error:
      raise GaitjaxError(
        f"{sidecar.name}: is no JSON object. Mend it, or give --rate-hz."
      ) from error
  effective = stated.get("SamplingFrequencyEffective")
  for rate in (effective, channel["samplingfrequency"], stated.get("SamplingFrequency")):
    if cells.NUMBER.fullmatch(str(rate)) and 0 < float(str(rate)) < math.inf:
      return float(str(rate))
  if sidecars:
    raise GaitjaxError(
      f"{sidecars[0].name}: states no SamplingFrequency. Add it, or give --rate-hz."
    )
  return None


def _read(request: Request) -> Recording:
  table = request.others["channels"]
  channels = _channels(table)
  width = layout.of(request.source, 0).width
  if len(channels) != width:
    raise GaitjaxError(
      f"{request.source.name}: has {width} columns, and {table.name} lists {len(channels)}. Give "
      "it a row for each."
    )
  of_point = {_point(channel): channel for channel in channels if channel["type"] == "ACCEL"}
  if not of_point:
    raise GaitjaxError(f"{table.name}: lists no ACCEL channel. Give an accelerometer's file.")
  sites = {
    point: placements.stated(channel["placement"]) or placements.within(point)
    for point, channel in of_point.items()
  }
  point = columns.chosen_sensor(request.source.name, sites, request.hints)
  bad = [channel for channel in channels if _point(channel) == point and _is_bad(channel)]
  notes = [f"its channel {channel['name']} has the status bad, and is not used" for channel in bad]
  if any(channel["type"] == "ACCEL" for channel in bad):
    raise GaitjaxError(
      f"{table.name}: the status of {', '.join(channel['name'] for channel in bad)} is bad, and "
      "all three accelerations are needed. Leave the recording out, or choose another --sensor."
    )
  if len(sites) > 1:
    notes.append(f"of its {len(sites)} sensors, {point} was read")
  rate_hz = request.hints.rate_hz or _rate_hz(request.others, of_point[point])
  source = dataclasses.replace(request.source, header=_header(channels, point))
  hints = dataclasses.replace(request.hints, rate_hz=rate_hz)
  recording = tables.read(Request(source, hints=hints), sites[point])
  return dataclasses.replace(recording, notes=(*notes, *recording.notes))


FORMAT = Format("Motion-BIDS", _recognises, _read)

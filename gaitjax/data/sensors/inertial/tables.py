"""Reads an accelerometer and gyroscope at the waist: a table, or a phone app's export."""

import dataclasses
from collections.abc import Iterator, Mapping

import numpy as np

from gaitjax.data.io import clock, companions, spreadsheets
from gaitjax.data.io.cells import by_plain_name
from gaitjax.data.io.records import read_records
from gaitjax.data.io.samples import Reading
from gaitjax.data.io.sources import Source
from gaitjax.data.sensors.inertial import settling, streams, survey, units
from gaitjax.data.sensors.inertial.settling import Chunk, Device
from gaitjax.data.sensors.kind import Format, Hints, Request
from gaitjax.data.sensors.recording import Recording


def _has_accelerations(request: Request) -> bool:
  return streams.has_accelerations(_parts(request)[0])


def _parts(request: Request) -> tuple[Source, Mapping[str, Source]]:
  """Returns the accelerations' table and the others, which a workbook may hold as sheets."""
  sheets = spreadsheets.sheets(request.source)
  main = companions.main_of(sheets)
  if main:
    return main, {**companions.by_role(sheets), **request.others}
  return request.source, request.others


def _has_apples_signs(metadata: Source | None) -> bool:
  """Sensor Logger on iOS negates all accelerations, unless it is told to standardise them."""
  names = {name: name for name in ("platform", "standardisation")}
  rows = read_records(metadata, by_plain_name(names.get), ()) if metadata else []
  cells = {name: cell.lower() for row in rows[:1] for name, cell in row.cells.items()}
  return cells.get("platform") == "ios" and cells.get("standardisation") != "true"


def _accelerations(source: Source, hints: Hints) -> streams.Stream:
  stream = streams.of(source, "acc", hints, is_sensors_file=True)
  assert stream
  return stream


def _lacks_gravity(stream: streams.Stream) -> bool:
  first = next(stream.chunks())
  return not units.gravity_unit(survey.of(first, first.values), stream.weightless)


def _has_a_clock(reading: Reading) -> bool:
  return reading.time is not None and clock.unit_in(reading.table, reading.time) != "ticks"


def _device(request: Request) -> Device:
  """Joins an export's files. If the accelerations hold no gravity, another file may."""
  source, others = _parts(request)
  hints = request.hints
  main = _accelerations(source, hints)
  gravity = None
  with_gravity = others.get("total") or others.get("accelerometer")
  if ("gravity" in others or with_gravity) and _lacks_gravity(main):
    if "gravity" in others:
      gravity = _accelerations(others["gravity"], hints)
    elif with_gravity:
      main = _accelerations(with_gravity, hints)
  gyroscope = None
  is_sensors_file = "gyroscope" in others
  if is_sensors_file or (main.turning_unit is None and not main.axes):
    gyroscope = streams.of(
      others.get("gyroscope", source), "gyr", hints, is_sensors_file=is_sensors_file
    )

  def chunks() -> Iterator[Chunk]:
    gravity_beside = streams.Beside(gravity) if gravity else None
    gyroscope_beside = streams.Beside(gyroscope) if gyroscope else None
    turning_columns = slice(3, 3 if main.turning_unit is None else 6)
    for samples in main.chunks():
      values = np.delete(samples.values, turning_columns, axis=1)
      turning = samples.values[:, turning_columns].astype(float)
      if gravity_beside:
        values[:, :3] += gravity_beside.at(samples)
      if gyroscope_beside:
        turning = gyroscope_beside.at(samples)
      yield Chunk(dataclasses.replace(samples, values=values), turning)

  return Device(
    chunks,
    main.unit,
    gyroscope.unit if gyroscope else main.turning_unit,
    weightless=main.weightless and not gravity,
    sign=-1 if _has_apples_signs(others.get("metadata")) else main.sign,
    axes=main.axes,
    placement=main.placement,
    notes=main.notes,
    start_time=main.start_time,
    rate_is_given=bool(hints.rate_hz) and not _has_a_clock(main.reading),
  )


def read(request: Request, placement: str = "") -> Recording:
  """`placement` is the one that a format states outside its table."""
  device = _device(request)
  device = dataclasses.replace(device, placement=placement or device.placement)
  return settling.recording_of(request, device)


FORMAT = Format("accelerations", _has_accelerations, read)

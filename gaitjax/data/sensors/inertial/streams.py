"""A worn sensor's columns in one table, as a stream of samples, with what their maker implies."""

import dataclasses
import re
from collections.abc import Iterator

import numpy as np

from gaitjax.data.io import lines
from gaitjax.data.io.cells import plain_name, unit_of
from gaitjax.data.io.samples import Reading, Samples, on_clock_of
from gaitjax.data.io.sources import Source
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.inertial import columns, labelling, placements
from gaitjax.data.sensors.kind import Hints
from gaitjax.errors import GaitjaxError

_GENEACTIVS_ROW = re.compile(r'"?\d{4}-\d\d-\d\d \d\d:\d\d:\d\d\S*[,;\t]')
_GENEACTIVS_COLUMNS = {"time": 0, "acc_x": 1, "acc_y": 2, "acc_z": 3}
# Xsens's MT sensors count ten thousandths of a second, and its DOT millionths.
_MT_TICK_S = 1e-4
_DOT_TICK_S = 1e-6
_MOST_MT_TICKS = 500


@dataclasses.dataclass(frozen=True)
class Stream:
  """Columns on one clock: x, y, z, then a gyroscope's if `turning_unit` is set, then labels.

  Attributes:
    unit: That of x, y and z, or an empty text if the header states none.
    weightless: Whether x, y and z are known to be accelerations without gravity.
    sign: -1 for accelerations with Apple's signs.
    axes: Those that the format fixes, whatever the user says of the sensor's.
    start_time: As in `wall_clock`.
  """

  reading: Reading
  unit: str
  turning_unit: str | None = None
  labels: labelling.LabelColumns = labelling.NONE
  weightless: bool = False
  sign: int = 1
  axes: str = ""
  placement: str = ""
  notes: tuple[str, ...] = ()
  start_time: str = ""

  def chunks(self) -> Iterator[Samples]:
    is_empty = True
    for chunk in self.reading.chunks():
      labelled = labelling.as_one_channel(chunk, self.labels)
      if len(labelled.lines) > 2:
        is_empty = False
        yield labelled
    if is_empty:  # Only Daphnet's labels take rows away.
      raise GaitjaxError(
        f"{self.reading.table.name}: every annotation is 0, outside the experiment. Leave it out."
      )


def _is_geneactivs(source: Source) -> bool:
  return bool(re.match(r'"?Device Type\W+GENEActiv', "".join(lines.first_lines(source)[:1])))


def has_accelerations(source: Source) -> bool:
  return _is_geneactivs(source) or columns.has_accelerations(NumberTable(source, columns.recognise))


def _geneactiv(source: Source) -> tuple[NumberTable, columns.Columns]:
  head = lines.first_lines(source)
  skip = next((at for at, line in enumerate(head) if _GENEACTIVS_ROW.match(line)), len(head))
  table = NumberTable(source, columns.recognise, skip=skip)
  if table.header or table.width < len(_GENEACTIVS_COLUMNS):
    table.header = []
    table.width = max(table.width, len(_GENEACTIVS_COLUMNS))
  site = re.search(r'Device Location Code[,;\t:" ]*([^,;\t"\0\n]*)', "\n".join(table.above))
  return table, columns.Columns(
    _GENEACTIVS_COLUMNS, placement=placements.stated(site[1] if site else "")
  )


def of(source: Source, sensor: str, hints: Hints, *, is_sensors_file: bool) -> Stream | None:
  """Returns the stream of `acc` or `gyr`. In a sensor's own file, x, y and z alone name it."""
  if _is_geneactivs(source):
    table, sensor_columns = _geneactiv(source)
  else:
    table = NumberTable(source, columns.recognise)
    sensor_columns = columns.find(table, hints)
  places = sensor_columns.places
  wanted = _three(table, places, sensor, is_sensors_file)
  if not wanted:
    return None
  heading = table.header[wanted[0]] if table.header else ""
  stream = Stream(_reading(table, places, sensor, wanted, hints), unit_of(heading))
  if sensor == "gyr":
    return stream
  # Xsens's free acceleration is in the earth's frame, where its gyroscope's axes do not lie.
  in_earths_frame = sensor_columns.weightless and plain_name(heading).startswith("freeacc")
  turning = [] if in_earths_frame or "gyr_time" in places else _three(table, places, "gyr", False)
  turning_unit = None
  if turning:
    turning_unit = unit_of(table.header[turning[0]]) if table.header else ""
    if not turning_unit and _tick_s(table, places) == _DOT_TICK_S:
      turning_unit = "deg/s"
  labels = labelling.find(table, places, hints.label_columns)
  table.flags = labels.places
  is_sensor_loggers = "secondselapsed" in places and plain_name(source.stem) == "accelerometer"
  return dataclasses.replace(
    stream,
    reading=dataclasses.replace(stream.reading, columns=[*wanted, *turning, *labels.places]),
    turning_unit=turning_unit,
    labels=labels,
    weightless=sensor_columns.weightless or is_sensor_loggers,
    sign=-1 if re.fullmatch(r"accelerometerAccelerationX ?\(G\)", heading) else 1,
    axes="z,x,y" if in_earths_frame else "",
    placement=sensor_columns.placement,
    notes=sensor_columns.notes,
    start_time=table.start_time(places.get("time", stream.reading.time)),
  )


def _three(
  table: NumberTable, places: dict[str, int], sensor: str, is_sensors_file: bool
) -> list[int]:
  names = [axis if is_sensors_file and axis in places else f"{sensor}_{axis}" for axis in "xyz"]
  absent = [name for name in names if name not in places]
  if not absent:
    return [places[name] for name in names]
  if is_sensors_file or absent != names:
    raise GaitjaxError(
      f"{table.name}: the header lacks {', '.join(absent)}. Name the columns time_s, acc_x, acc_y, "
      "acc_z and, with a gyroscope, gyr_x, gyr_y, gyr_z."
    )
  return []


def _reading(
  table: NumberTable, places: dict[str, int], sensor: str, wanted: list[int], hints: Hints
) -> Reading:
  rate_hz = hints.rate_hz or _contests_rate_hz(table)
  counter = places.get("counter")
  for role in (f"{sensor}_time", "secondselapsed", "time"):
    if role in places:
      # SensorLog writes a sensor's last sample again until a new one comes.
      repeats = role == f"{sensor}_time"
      return Reading(table, places[role], wanted, rate_hz, None if repeats else counter, repeats)
  tick_s = None if rate_hz else _tick_s(table, places)
  if tick_s:
    return Reading(table, places["ticks"], wanted, None, tick_s=tick_s)
  return Reading(table, places.get("counter", places.get("ticks")), wanted, rate_hz)


def _tick_s(table: NumberTable, places: dict[str, int]) -> float | None:
  if "ticks" not in places:
    return None
  steps = np.diff(table.head_numbers([places["ticks"]])[:, 0])
  if not len(steps):
    return None
  return _DOT_TICK_S if np.median(steps) > _MOST_MT_TICKS else _MT_TICK_S


def _contests_rate_hz(table: NumberTable) -> float | None:
  """The 2023 freezing contest's files count rows: at 128 Hz if in m/s2, and at 100 Hz if in g."""
  if table.header[:4] != ["Time", "AccV", "AccML", "AccAP"]:
    return None
  head = table.head_numbers(range(4))
  if len(head) < 2 or (np.diff(head[:, 0]) != 1).any():
    return None
  return 128.0 if np.median(np.linalg.norm(head[:, 1:], axis=1)) > 3 else 100.0


class Beside:
  """A stream on another clock, which is read as far as each chunk of the main one needs."""

  def __init__(self, stream: Stream) -> None:
    self._chunks = stream.chunks()
    self._held = next(self._chunks)
    self._has_met = False

  def at(self, main: Samples) -> np.ndarray:
    """Returns x, y and z at the main stream's times, or NaN where this one has stopped."""
    while self._held.time_s[-1] < main.time_s[-1]:
      new = next(self._chunks, None)
      if new is None:
        break
      old = self._held.where(self._held.time_s >= min(main.time_s[0] - 1, self._held.time_s[-1]))
      lines = np.r_[old.lines, new.lines]
      time_s = np.r_[old.time_s, new.time_s]
      self._held = Samples(old.name, lines, time_s, np.r_[old.values, new.values])
    values = on_clock_of(main, self._held, must_meet=not self._has_met)
    self._has_met = True
    return values[:, :3]

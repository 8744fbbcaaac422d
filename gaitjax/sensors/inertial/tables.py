"""Reads an accelerometer and gyroscope at the waist: a table, or a phone app's export."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.io import clock, companions, spreadsheets
from gaitjax.io.sources import Source
from gaitjax.io.table import NumberTable, read_records, unit_of
from gaitjax.sensors import even_clock
from gaitjax.sensors.inertial import frame, labelling, units
from gaitjax.sensors.inertial.channels import INERTIAL_CHANNELS, INERTIAL_RATE_HZ
from gaitjax.sensors.kind import Format, Hints, Request
from gaitjax.sensors.recording import FREEZE, Recording

_SENSORS = {
  "acc": r"(?:linear|free|user)?acc(?:el|eleration|elerometer(?:acceleration)?)?",
  "gyr": r"gyr(?:o(?:scope)?)?(?:rotation)?|angularvelocity",
}
# Columns that name the body's axes: x is vertical, y mediolateral and z anteroposterior.
_AXES = {"v": "x", "si": "x", "vt": "x", "ml": "y", "ap": "z", "timestampsincereboot": "time"}
# Daphnet's trunk sensor, so that x is vertical, y mediolateral and z anteroposterior.
_DAPHNET_NAMES = {"trunkvertical": "acc_x", "trunkhorilat": "acc_y", "trunkhorifw": "acc_z"}
_DAPHNET_COLUMNS = {"time": 0, "acc_z": 7, "acc_x": 8, "acc_y": 9, "annotation": 10}
_NO_LABELS = labelling.LabelColumns({})


def _recognise(name: str) -> str | None:
  if name in ("x", "y", "z", "secondselapsed", *labelling.NAMES):
    return name
  if name in ("freezingevent", "freezingeventflag"):
    return FREEZE
  if clock.TIME_NAME.fullmatch(name):
    return "time"
  if clock.COUNTER_NAME.fullmatch(name):
    return "ticks" if name == "sampletimefine" else "counter"
  for sensor, pattern in _SENSORS.items():
    if match := re.fullmatch(rf"(?:{pattern}|{sensor[0]})([xyz]|{'|'.join(_AXES)})", name):
      # Xsens writes the acceleration with gravity beside that without.
      weightless = name.startswith(("linear", "free", "user"))
      return f"{'lin' if weightless else sensor}_{_AXES.get(match[1], match[1])}"
  return _DAPHNET_NAMES.get(name)


def _has_accelerations(request: Request) -> bool:
  return bool({"x", "acc_x"} & _columns(NumberTable(_parts(request)[0], _recognise)).keys())


def _columns(table: NumberTable) -> Mapping[str, int]:
  if not table.header and table.width == 11:
    return _DAPHNET_COLUMNS
  return {name.replace("lin_", "acc_"): at for name, at in table.columns.items()} | table.columns


def _parts(request: Request) -> tuple[Source, Mapping[str, Source]]:
  """Returns the accelerations' table and the others, which a workbook may hold as sheets."""
  sheets = spreadsheets.sheets(request.source)
  if main := companions.main_of(sheets):
    return main, {**companions.by_role(sheets), **request.others}
  return request.source, request.others


def _has_apples_signs(metadata: Source | None) -> bool:
  """Sensor Logger on iOS negates all accelerations, unless it is told to standardise them."""
  names = {name: name for name in ("platform", "standardisation")}
  rows = read_records(metadata, names.get, ()) if metadata else []
  cells = {name: cell.lower() for row in rows[:1] for name, cell in row.cells.items()}
  return cells.get("platform") == "ios" and cells.get("standardisation") != "true"


@dataclasses.dataclass(frozen=True)
class Stream:
  """One sensor on its own clock: x, y, z, and perhaps the freeze label."""

  samples: clock.Samples
  unit: str


def _stream(source: Source, sensor: str, hints: Hints, *, own_file: bool) -> Stream | None:
  table = NumberTable(source, _recognise)
  columns = _columns(table)
  names = [axis if own_file and axis in columns else f"{sensor}_{axis}" for axis in "xyz"]
  if not all(name in columns for name in names):
    if own_file or any(name in columns for name in names):
      raise GaitjaxError(
        f"{source.name}: the header lacks {', '.join(n for n in names if n not in columns)}. Name "
        "the columns time_s, acc_x, acc_y, acc_z and, with a gyroscope, gyr_x, gyr_y, gyr_z."
      )
    return None
  labels = labelling.find(table, columns, hints.label_columns) if sensor == "acc" else _NO_LABELS
  table.flags = labels.places
  time = next(
    (
      columns[n]
      for n in (f"{sensor}_time", "secondselapsed", "time", "counter", "ticks")
      if n in columns
    ),
    None,
  )
  wanted = [*(columns[name] for name in names), *labels.places]
  rate_hz = hints.rate_hz or _contests_rate_hz(table)
  # SensorLog writes a sensor's last sample again until a new one comes.
  samples = clock.read_samples(table, time, wanted, rate_hz, repeats=f"{sensor}_time" in columns)
  unit = unit_of(table.header[wanted[0]]) if table.header else ""
  return Stream(labelling.as_one_channel(samples, labels), unit)


def _contests_rate_hz(table: NumberTable) -> float | None:
  """The 2023 freezing contest's files count rows: at 128 Hz if in m/s2, and at 100 Hz if in g."""
  if table.header[:4] != ["Time", "AccV", "AccML", "AccAP"]:
    return None
  head = table.head_numbers(4)
  if len(head) < 2 or (np.diff(head[:, 0]) != 1).any():
    return None
  return 128.0 if np.median(np.linalg.norm(head[:, 1:], axis=1)) > 3 else 100.0


def _with_gravity(source: Source, others: Mapping[str, Source], hints: Hints) -> Stream:
  """Reads the accelerations; if they hold no gravity, an export's other files may."""
  main = _stream(source, "acc", hints, own_file=True)
  assert main
  if units.gravity_unit(main.samples):
    return main
  if "gravity" in others:
    gravity = _stream(others["gravity"], "acc", hints, own_file=True)
    assert gravity
    main.samples.values[:, :3] += clock.on_clock_of(main.samples, gravity.samples)
  elif whole := others.get("total") or others.get("accelerometer"):
    return _stream(whole, "acc", hints, own_file=True) or main
  return main


def read(request: Request) -> Recording:
  """Returns vertical, mediolateral and anteroposterior components at 100 Hz, in m/s2 and rad/s.

  Without the hint `axes`, the vertical is the axis nearest gravity, and the others follow in the
  order x, y, z.
  """
  source, others = _parts(request)
  main = _with_gravity(source, others, request.hints)
  own_file = "gyroscope" in others
  gyroscope = _stream(others.get("gyroscope", source), "gyr", request.hints, own_file=own_file)
  return recording_of(request, main, gyroscope, _has_apples_signs(others.get("metadata")))


def recording_of(
  request: Request, main: Stream, gyroscope: Stream | None, negated: bool = False
) -> Recording:
  """Settles the units, the axes and the clock of a sensor's streams."""
  source = request.source
  values = main.samples.values
  unit, notes = units.of_acceleration(main.samples, main.unit)
  scale = units.SCALES[unit] * (-1 if negated else 1)
  facts, acceleration = {"acceleration_unit": unit}, values[:, :3] * scale
  if (
    not np.isfinite(acceleration).all(axis=1).any()
    or np.nanmax(np.abs(acceleration)) > 50 * units.G
  ):
    raise GaitjaxError(
      f"{source.name}: the accelerations are missing, or in none of m/s2, g and mg."
    )
  gravity, faults = frame.gravity_of(acceleration, units.blocks(main.samples) * scale)
  matrix, facts["axes"] = frame.to_body(source.name, gravity, request.hints.axes)
  columns = [acceleration @ matrix.T]
  if gyroscope:
    facts["angular_velocity_unit"], more = units.of_turning(gyroscope.samples, gyroscope.unit)
    turning = clock.on_clock_of(main.samples, gyroscope.samples)
    columns.append(turning * units.SCALES[facts["angular_velocity_unit"]] @ matrix.T)
    notes += more
  channels = INERTIAL_CHANNELS[: 3 * len(columns)] + (FREEZE,) * (values.shape[1] - 3)
  joined = dataclasses.replace(
    main.samples,
    values=np.hstack([*columns, values[:, 3:]], dtype=np.float32),
    notes=(*main.samples.notes, *notes),
  )
  recording = even_clock.on_even_clock(joined, channels, INERTIAL_RATE_HZ)
  return dataclasses.replace(recording, facts=facts, faults=(*faults, *recording.faults))


FORMAT = Format("accelerations", _has_accelerations, read)

"""Tables of 8 sensors a foot in newtons, as in PhysioNet's Gait in Parkinson's Disease."""

import dataclasses
import re

import numpy as np

from gaitjax.data.io import clock
from gaitjax.data.io.cells import unit_of
from gaitjax.data.io.samples import Reading, Samples
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.even_clock import on_even_clock
from gaitjax.data.sensors.force import feet
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS, FORCE_RATE_HZ, SENSORS, TOTALS
from gaitjax.data.sensors.force.gait import strides_of
from gaitjax.data.sensors.kind import Format, Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_PEAK_LOAD_RANGE_N = (250.0, 5000.0)
_SENSOR_RANGE_N = (-200.0, 10_000.0)
_FILLER = re.compile(r"vgrf|grf|force|sensor|foot|newtons?")


def recognise(name: str) -> str | None:
  if clock.TIME_NAME.fullmatch(name) or name in clock.SECONDS_PER_UNIT.keys() - {"s"}:
    return "time"
  if clock.COUNTER_NAME.fullmatch(name):
    return "counter"
  name = _FILLER.sub("", name).replace("left", "l").replace("right", "r").removesuffix("n")
  match = re.fullmatch(r"s?([lr])s?0?([1-8])", name)
  if match:
    return match[1].upper() + match[2]
  match = re.fullmatch(r"([lr])(?:total|tot|sum)?|(?:total|tot|sum)([lr])", name)
  if match:
    return (match[1] or match[2]).upper() + "_total"
  return None


def clock_columns(columns: dict[str, int]) -> tuple[int | None, int | None]:
  """Returns the clock's column, and that of a counter beside it."""
  time = columns.get("time", columns.get("counter"))
  counter = columns.get("counter")
  return time, None if counter == time else counter


def read(request: Request) -> Recording:
  """Returns a file's 18 channels in newtons at 100 Hz, or says what is wrong with it."""
  source = request.source
  rate_hz = request.hints.rate_hz
  table = NumberTable(source, recognise)
  columns, notes = _layout(table)
  if table.header:
    _check_units(table, columns)
  time, counter = clock_columns(columns)
  # An absent total borrows a column, so that the array has its final shape, and is filled below.
  wanted = [columns.get(name, columns["L1"]) for name in FORCE_CHANNELS]
  samples = Reading(
    table, time, wanted, rate_hz, counter, derived=[columns.get(name, -1) for name in TOTALS]
  ).whole()
  if not table.columns.keys() & set(SENSORS):
    notes += _undo_interleaving(samples)
  if time is None and (np.diff(samples.values[:, 0]) > 0).mean() > 0.95:
    raise GaitjaxError(
      f"{source.name}, line {samples.lines[0]}: {table.width} columns that start with a clock; "
      "expected 17 or 19. Add the missing column, or a header that names each one."
    )
  if feet.points_down(samples.values[:: 1 + len(samples.values) // 2000, :8].sum(axis=1)):
    np.negative(samples.values, out=samples.values)
    notes.append(feet.TURNED)
  _check_newtons(samples)
  faults = []
  for foot, name in enumerate(TOTALS):
    sums = samples.values[:, 8 * foot : 8 * foot + 8].sum(axis=1)
    total = samples.values[:, 16 + foot]
    is_empty = np.isnan(total)
    if name not in columns:
      total[:] = sums
    elif is_empty.all():
      notes.append(f"{name} holds no values, so it is the sum of its sensors")
      total[:] = sums
    else:
      total[is_empty] = sums[is_empty]
      faults += _check_total(table, samples, name, sums)
  recording = on_even_clock(samples, FORCE_CHANNELS, FORCE_RATE_HZ)
  recording = dataclasses.replace(
    recording,
    notes=(*notes, *recording.notes),
    facts={"unit": "N"},
    faults=(*faults, *recording.faults),
  )
  if not len(strides_of(recording)):
    cause = "too short" if recording.duration_s < 3 else "no walking found"
    raise GaitjaxError(
      f"{source.name}, lines {samples.lines[0]} to {samples.lines[-1]}: {cause}; the feet never "
      f"take turns on the ground in these {recording.duration_s:.1f} s. Record a longer walk."
    )
  return recording


def _has_sensors(request: Request) -> bool:
  table = NumberTable(request.source, recognise)
  return bool(table.columns.keys() & set(SENSORS)) if table.header else 16 <= table.width <= 19


FORMAT = Format("16 sensors", _has_sensors, read)


def _layout(table: NumberTable) -> tuple[dict[str, int], list[str]]:
  if table.columns.keys() & set(SENSORS):
    absent = [name for name in SENSORS if name not in table.columns]
    if absent:
      raise GaitjaxError(
        f"{table.name}: the header has no column for {', '.join(absent)}. "
        "Name the 16 sensors L1 to L8 and R1 to R8."
      )
    return table.columns, []
  if not 16 <= table.width <= 19:
    raise GaitjaxError(
      f"{table.name}, line {table.first_line}: gaitjax cannot tell what these {table.width} "
      "columns are. Add a header that names them. For forces under the feet: time, then L1 to L8 "
      "and R1 to R8, or L_total and R_total. For a sensor at the waist: time, acc_x, acc_y, acc_z."
    )
  names = (["time"] * (table.width % 2) + list(FORCE_CHANNELS))[: table.width]
  columns = {name: index for index, name in enumerate(names)}
  if "counter" in table.columns and "time" in columns:
    columns["counter"] = columns["time"]
  if any(columns.get(name) != index for name, index in table.columns.items()):
    raise GaitjaxError(
      f"{table.name}: the sensors' names are unknown and the columns are not in the usual order. "
      "Name the 16 sensors L1 to L8 and R1 to R8."
    )
  guessed = "the header's sensor names are unknown, so columns were taken as L1 to L8, R1 to R8"
  return columns, [guessed] if table.header else []


def _check_units(table: NumberTable, columns: dict[str, int]) -> None:
  headings = [table.header[columns[name]] for name in FORCE_CHANNELS if name in columns]
  for heading in headings:
    if unit_of(heading) not in ("", "n", "newton", "newtons"):
      raise GaitjaxError(
        f"{table.name}: the column {heading!r} is not in newtons. Convert it; "
        "or keep only the time and the two totals, which may have any unit."
      )


def _undo_interleaving(samples: Samples) -> list[str]:
  """Unnamed columns that run L1, R1, L2, R2 give themselves away by their totals."""
  sensors = samples.values[:, :16]
  totals = samples.values[:, 16:]
  order = np.arange(16).reshape(8, 2).T.ravel()

  def agreement(columns: np.ndarray) -> float:
    sums = sensors[:2000, columns].reshape(-1, 2, 8).sum(axis=2)
    return float((np.abs(sums - totals[:2000]) < 2).mean())

  if agreement(order) < 0.95 or agreement(np.arange(16)) > 0.5:
    return []
  sensors[:] = sensors[:, order]
  return ["by its totals, its columns alternate between the feet, and were read so"]


def _check_newtons(samples: Samples) -> None:
  load_n = np.einsum("ij->i", samples.values[:, :16])
  load_n = load_n[~np.isnan(load_n)]
  # In a long recording, the walking may be a small part.
  peak_n = np.percentile(load_n, 99.9 if len(load_n) > 100_000 else 99) if len(load_n) else None
  if peak_n is not None and not _PEAK_LOAD_RANGE_N[0] <= peak_n <= _PEAK_LOAD_RANGE_N[1]:
    raise GaitjaxError(
      f"{samples.name}, lines {samples.lines[0]} to {samples.lines[-1]}: the load on both feet "
      f"peaks at {peak_n:.4g}, which cannot be a person walking, in newtons "
      f"({_PEAK_LOAD_RANGE_N[0]:g} to {_PEAK_LOAD_RANGE_N[1]:g}). Convert the forces to newtons."
    )
  if _SENSOR_RANGE_N[0] <= samples.values.min() <= samples.values.max() <= _SENSOR_RANGE_N[1]:
    return
  for name, column in zip(FORCE_CHANNELS, samples.values.T, strict=True):
    wild = (column < _SENSOR_RANGE_N[0]) | (column > _SENSOR_RANGE_N[1])
    if wild.any():
      at = np.argmax(wild)
      raise GaitjaxError(
        f"{samples.name}, line {samples.lines[at]}: {name} is {column[at]:g}, which cannot be a "
        "force in newtons. Correct the cell, or leave it empty."
      )


def _check_total(
  table: NumberTable, samples: Samples, name: str, sums_n: np.ndarray
) -> list[Doubt]:
  totals_n = samples.values[:, FORCE_CHANNELS.index(name)]
  off_n = np.nan_to_num(np.abs(totals_n - sums_n))
  if not table.ends_in_line_end and off_n[-1] > 1 + 2 * off_n[:-1].max():
    raise GaitjaxError(
      f"{samples.name}, line {samples.lines[-1]}: the file ends inside a number. "
      "It looks cut short; copy or download it again."
    )
  if (off_n > 20).mean() > 0.05:
    first = samples.lines[np.argmax(off_n > 20)]
    text = f"{name} is not the sum of its sensors, first on line {first}"
    return [fault(DoubtKind.WRONG_COLUMNS, f"{text}; check the order of the columns")]
  return []

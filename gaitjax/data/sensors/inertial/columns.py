"""Which columns of a table are a worn sensor's, as each maker names them."""

import collections
import dataclasses
import functools
import re
from typing import NamedTuple

import numpy as np

from gaitjax.data.io import clock
from gaitjax.data.io.cells import plain_name
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.inertial import labelling, placements, units
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import FREEZE
from gaitjax.errors import GaitjaxError

_WEIGHTLESS = r"(?P<weightless>lineare?|free|user)?"
_ACCELERATION = (
  r"acc(?:el|eleration|elerometer(?:acceleration)?)?|beschleunigung|acclration|aceleracin"
)
_TURNING = r"gyr(?:o(?:scope|skop)?)?(?:rotation)?|angularvelocity|drehrate"
# Some columns name the body's axes: x is vertical, y mediolateral and z anteroposterior.
_AXES = {
  **dict.fromkeys(("v", "vt", "si", "is"), "x"),
  "ml": "y",
  **dict.fromkeys(("ap", "pa"), "z"),
  "timestampsincereboot": "time",
}
_PLAIN = re.compile(
  rf"{_WEIGHTLESS}(?:(?P<acc>{_ACCELERATION}|a)|{_TURNING}|g)(?P<axis>[xyz]|{'|'.join(_AXES)})"
)
# One sensor of several has its name before or after. Shimmer has two accelerometers, LN and WR.
_OF_SEVERAL = re.compile(
  rf"(?P<before>.*?){_WEIGHTLESS}(?:(?P<acc>{_ACCELERATION})|{_TURNING})(?:ln|wr)?(?P<axis>[xyz])"
  r"(?P<after>.*?)(?:cal)?"
)
_SHIMMERS_CLOCK = re.compile(r"(.+?)timestamp(?:sync)?(?:formatted)?(?:unix)?cal")
_OTHERS = {
  **{name: name for name in ("x", "y", "z", "secondselapsed", *labelling.NAMES)},
  **dict.fromkeys(("freezingevent", "freezingeventflag"), FREEZE),
  "sampletimefine": "ticks",
  # Daphnet's trunk sensor.
  **{"trunkvertical": "acc_x", "trunkhorilat": "acc_y", "trunkhorifw": "acc_z"},
}
_DAPHNET_COLUMNS = {"time": 0, "acc_z": 7, "acc_x": 8, "acc_y": 9, "annotation": 10}
_UNNAMED = ("acc_x", "acc_y", "acc_z", "gyr_x", "gyr_y", "gyr_z")


class _Meaning(NamedTuple):
  """A column's sensor, whose name may be empty, and its role, such as `acc_x`."""

  sensor: str
  role: str


@functools.lru_cache(4096)
def _meaning(name: str) -> _Meaning | None:
  if name in _OTHERS:
    return _Meaning("", _OTHERS[name])
  if clock.TIME_NAME.fullmatch(name):
    return _Meaning("", "time")
  if clock.COUNTER_NAME.fullmatch(name):
    return _Meaning("", "counter")
  match = _SHIMMERS_CLOCK.fullmatch(name)
  if match:
    return _Meaning(match[1], "time")
  if name.endswith(("uncal", "raw")):
    return None
  match = _PLAIN.fullmatch(name) or _OF_SEVERAL.fullmatch(name)
  if not match:
    return _by_placement_alone(name)
  sensor = "".join(match.groupdict().get(part, "") for part in ("before", "after"))
  quantity = "gyr"
  if match["acc"]:
    quantity = "lin" if match["weightless"] else "acc"
  return _Meaning(sensor, f"{quantity}_{_AXES.get(match['axis'], match['axis'])}")


def _by_placement_alone(name: str) -> _Meaning | None:
  """A name such as `back_x` or `x_thigh` is that of an acceleration."""
  for sensor, axis in ((name[:-1], name[-1:]), (name[1:], name[:1])):
    if axis in ("x", "y", "z") and placements.is_named(sensor):
      return _Meaning(sensor, f"acc_{axis}")
  return None


def recognise(name: str) -> str | None:
  return name if _meaning(name) else None


@dataclasses.dataclass(frozen=True)
class Columns:
  """One sensor's columns by their roles, such as `time`, `acc_x` and `gyr_x`.

  Attributes:
    weightless: Whether the header says that the accelerations hold no gravity.
    placement: Where the sensor sat, if its name says so.
  """

  places: dict[str, int]
  weightless: bool = False
  placement: str = ""
  notes: tuple[str, ...] = ()


def has_accelerations(table: NumberTable) -> bool:
  return bool(_unnamed(table) or _sensors(table))


def find(table: NumberTable, hints: Hints) -> Columns:
  unnamed = _unnamed(table)
  if unnamed:
    return unnamed
  sensors = _sensors(table, ("x", "acc_x", "lin_x", "gyr_x")) or {"": {}}
  sites = {name: placements.within(name) for name in _sensors(table) or sensors}
  name = chosen_sensor(table.name, sites, hints)
  shared = _by_sensor(table).get("", {})
  shared = {role: at for role, at in shared.items() if role[:4] not in ("acc_", "lin_", "gyr_")}
  places = shared | (sensors[name] or _by_sensor(table).get("", {}))
  # Xsens writes the acceleration with gravity beside that without.
  weightless = "acc_x" not in places and "lin_x" in places
  places = {role.replace("lin_", "acc_"): at for role, at in places.items()} | places
  notes: tuple[str, ...] = ()
  if name and len(sensors) > 1:
    notes = (f"of its {len(sensors)} sensors, {name} was read",)
  return Columns(places, weightless, sites[name], notes)


def _by_sensor(table: NumberTable) -> dict[str, dict[str, int]]:
  """Columns that repeat a name are a further sensor's, and are told apart by their number."""
  sensors: dict[str, dict[str, int]] = {}
  seen: collections.Counter[str] = collections.Counter()
  for at, cell in enumerate(table.header):
    name = plain_name(cell)
    meaning = _meaning(name)
    if not meaning:
      continue
    seen[name] += 1
    sensor = meaning.sensor
    if seen[name] > 1:
      sensor += str(seen[name])
    # pandas tells a repeated name from the first by a point and a number.
    if re.search(r"\.\d+$", cell) and sensor.isdigit():
      sensor = str(int(sensor) + 1)
    sensors.setdefault(sensor, {}).setdefault(meaning.role, at)
  return sensors


def _sensors(
  table: NumberTable, marks: tuple[str, ...] = ("x", "acc_x", "lin_x")
) -> dict[str, dict[str, int]]:
  return {name: roles for name, roles in _by_sensor(table).items() if roles.keys() & set(marks)}


def chosen_sensor(file: str, sites: dict[str, str], hints: Hints) -> str:
  """Returns the name of the one to read. `sites` has each one's placement, where that is known."""
  names = list(sites)
  if len(names) == 1:
    return names[0]
  wanted = plain_name(hints.worn_sensor)
  if wanted:
    candidates = [name for name in names if name == wanted] or [
      name
      for number, name in enumerate(names, 1)
      if wanted == str(number) or (wanted in name and not wanted.isdigit())
    ]
  elif "" in names and "2" not in names:
    candidates = [""]
  else:
    place = placements.named(file, hints.placement)
    candidates = [name for name in names if sites[name] == place]
  if len(candidates) != 1:
    listed = ", ".join(name or "1" for name in names)
    raise GaitjaxError(
      f"{file}: holds {len(names)} sensors ({listed}). Say which is at the waist, by name or "
      "number: --sensor=1 on the command line, or a worn_sensor column in recordings.csv."
    )
  return candidates[0]


def _unnamed(table: NumberTable) -> Columns | None:
  """With no header, a table is a worn sensor's if three of its columns add up to gravity."""
  if table.header:
    return None
  if table.width == 11:
    return Columns(_DAPHNET_COLUMNS)
  if table.width not in (3, 4, 6, 7):
    return None
  names = ["time"] * (table.width % 3) + list(_UNNAMED[: table.width // 3 * 3])
  head = table.head_numbers([names.index(name) for name in _UNNAMED[:3]])
  if len(head) < 2 or not _holds_gravity(head):
    return None
  note = f"with no header, its columns were taken as {', '.join(names)}"
  return Columns({name: at for at, name in enumerate(names)}, notes=(note,))


def _holds_gravity(accelerations: np.ndarray) -> bool:
  """The mean shows it. If the sensor is being turned about, the size of each sample still does."""
  if units.of_gravity(np.linalg.norm(accelerations.mean(axis=0))):
    return True
  changes_sign = (accelerations.min(axis=0) < 0) & (accelerations.max(axis=0) > 0)
  usual_size = np.median(np.linalg.norm(accelerations, axis=1))
  return changes_sign.sum() > 1 and bool(units.of_gravity(usual_size))

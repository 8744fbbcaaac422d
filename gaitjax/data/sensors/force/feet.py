"""What the formats share that give a total for each foot and no more."""

import dataclasses
import re
from collections.abc import Mapping, Sequence

import numpy as np

from gaitjax.data.io import clock
from gaitjax.data.io.samples import Samples, on_clock_of
from gaitjax.data.sensors.even_clock import on_even_clock
from gaitjax.data.sensors.force.channels import FORCE_RATE_HZ, TOTALS, UNCALIBRATED
from gaitjax.data.sensors.kind import Request
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError

_NEWTONS_PER_UNIT = {
  "n": 1.0,
  "newton": 1.0,
  "newtons": 1.0,
  "kn": 1e3,
  "kg": 9.80665,
  "kgf": 9.80665,
  "lb": 4.448222,
  "lbs": 4.448222,
  "lbf": 4.448222,
}
_PEAK_LOAD_RANGE_N = (100.0, 5000.0)
# A foot that is missing from more of the rows than this was not recorded.
_MOST_MISSING = 0.8
_NEAR_ZERO = 0.1
TURNED = "its forces are negative under load, so their sign was turned"
_SIDES = {"l": "L", "left": "L", "r": "R", "right": "R"}


def side_in(name: str) -> str:
  """Returns `L` or `R` if a word of the name says so, and else an empty text."""
  words = re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
  sides = {_SIDES[word] for word in words if word in _SIDES}
  return sides.pop() if len(sides) == 1 else ""


def assigned(request: Request, names: Sequence[str], stated: Sequence[str]) -> list[str]:
  """Returns the foot of each named signal: as the user says, or else as the file has `stated`."""
  if not request.hints.feet and all(stated):
    return list(stated)
  words = [word for word in re.split(r"[\s,;/]+", request.hints.feet.lower()) if word]
  sides = [_SIDES.get(word, "") for word in words if word in (*_SIDES, "-", "x")]
  if not (len(words) == len(sides) == len(names) and any(sides)):
    example = ",".join("RL"[at % 2] for at in range(len(names)))
    raise GaitjaxError(
      f"{request.source.name}: say which foot is on each of {', '.join(names)}. Give "
      f"--feet={example} or a feet column in recordings.csv, with L, R, or x to leave one out."
    )
  return sides


def evenly_sampled(request: Request, values: np.ndarray, rate_hz: float) -> Samples:
  """For a binary file, whose rows stand in for lines."""
  clock.check_rate(request.source.name, rate_hz, request.hints.rate_hz)
  if len(values) < 3:
    raise GaitjaxError(f"{request.source.name}: only {len(values)} rows. Export it again.")
  rows = np.arange(len(values))
  bounded = values.clip(-1e30, 1e30).astype(np.float32)
  return Samples(request.source.name, rows + 1, rows / rate_hz, bounded)


def points_down(total: np.ndarray) -> bool:
  """Whether a force rests near zero, and is negative when it is loaded."""
  known = total[~np.isnan(total)]
  if not len(known) or known.mean() > 0:
    return False
  loaded, unloaded = np.percentile(known, [3, 97])
  return bool(abs(unloaded) < _NEAR_ZERO * (unloaded - loaded))


def recording_of(request: Request, samples: Samples, sides: Sequence[str], unit: str) -> Recording:
  """Adds up each foot's columns; `unit` is the file's own word for theirs, if it has one."""
  totals = {}
  for name in TOTALS:
    columns = samples.values[:, [side == name[0] for side in sides]]
    total = np.where(np.isnan(columns).all(axis=1), np.nan, np.nansum(columns, axis=1))
    if np.isnan(total).mean() < _MOST_MISSING and np.nanmax(np.abs(total)) > 0:
      totals[name] = total
  if not totals:
    raise GaitjaxError(f"{samples.name}: holds no force for either foot. Export it again.")
  values = np.stack(list(totals.values()), axis=1)
  notes = list(samples.notes)
  is_force = (unit or request.hints.unit).lower() in ("", *_NEWTONS_PER_UNIT)
  turned = [at for at, total in enumerate(values.T) if is_force and points_down(total)]
  if turned:
    values[:, turned] *= -1
    notes.append(TURNED)
  stated = (unit or request.hints.unit).lower()
  in_newtons = stated in _NEWTONS_PER_UNIT
  if not stated:
    notes.append("it states no unit, so its load is left out; --unit or a unit column gives one")
  if in_newtons:
    values *= _NEWTONS_PER_UNIT[stated]
    peak_n = np.nanpercentile(np.nansum(values, axis=1), 99.9)
    in_newtons = _PEAK_LOAD_RANGE_N[0] <= peak_n <= _PEAK_LOAD_RANGE_N[1]
    if not in_newtons:
      notes.append(f"its load peaks at {peak_n:.4g} N, which is no person's, so it is left out")
  joined = dataclasses.replace(samples, values=values.astype(np.float32), notes=tuple(notes))
  recording = on_even_clock(joined, tuple(totals), FORCE_RATE_HZ)
  return dataclasses.replace(recording, facts={"unit": "N" if in_newtons else UNCALIBRATED})


def on_one_clock(feet: Mapping[str, Samples]) -> Samples:
  """Puts feet that each have a clock on the first's; a foot is missing where it has no row."""
  main = next(iter(feet.values()))
  columns = [on_clock_of(main, foot) for foot in feet.values()]
  return dataclasses.replace(main, values=np.hstack(columns, dtype=np.float32))

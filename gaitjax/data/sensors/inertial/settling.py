"""Settles a worn sensor's units, axes and clock. For that, a long recording is read twice."""

import dataclasses
import json
from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np

from gaitjax.data.io import spool
from gaitjax.data.io.samples import Samples
from gaitjax.data.sensors.doubts import Doubt
from gaitjax.data.sensors.even_clock import EvenClock, Occurrences
from gaitjax.data.sensors.inertial import checks, frame, placements, survey, units, wrong_rate
from gaitjax.data.sensors.inertial.channels import (
  GYROSCOPE_CHANNELS,
  INERTIAL_CHANNELS,
  INERTIAL_RATE_HZ,
  USUAL_PLACEMENT,
)
from gaitjax.data.sensors.kind import Request
from gaitjax.data.sensors.recording import FREEZE, Recording
from gaitjax.errors import GaitjaxError


class Chunk(NamedTuple):
  """The samples hold x, y, z and perhaps a label; `turning` is the gyroscope at their times."""

  samples: Samples
  turning: np.ndarray

  def without(self, lost: np.ndarray) -> "Chunk":
    return Chunk(self.samples.where(~lost), self.turning[~lost]) if lost.any() else self


@dataclasses.dataclass(frozen=True)
class Device:
  """What a format has found. The other fields are as in `streams.Stream`.

  Attributes:
    chunks: Reads the file from its start.
    turning_unit: None without a gyroscope, and empty if the file states none.
    rate_is_given: Whether only the user's word gives the rate.
  """

  chunks: Callable[[], Iterable[Chunk]]
  unit: str
  turning_unit: str | None
  weightless: bool = False
  sign: int = 1
  axes: str = ""
  placement: str = ""
  notes: tuple[str, ...] = ()
  start_time: str = ""
  rate_is_given: bool = False


@dataclasses.dataclass(frozen=True)
class _Settled:
  """The scales lead to m/s2 and rad/s, and `matrix` from x, y, z to the body's axes."""

  scale: float
  turning_scale: float | None
  matrix: np.ndarray
  facts: dict[str, str]
  notes: list[str]
  faults: list[Doubt]


def recording_of(request: Request, device: Device) -> Recording:
  """Returns vertical, mediolateral and anteroposterior components at 100 Hz, in m/s2 and rad/s.

  Without the hint `axes`, the vertical is the axis nearest gravity, and the others follow in the
  order x, y, z.
  """
  surveys = []
  first = None
  is_short = True
  for chunk in device.chunks():
    is_short = first is None
    first = first or chunk
    kept = chunk.without(checks.zero_rows(chunk.samples))
    if len(kept.samples.lines) > 2:
      surveys.append(survey.of(kept.samples, kept.turning))
  if first is None or not surveys:
    raise _no_accelerations(request)
  settled = _settle(request, device, survey.joined(surveys), kept if is_short else None)
  recording = _converted([first] if is_short else device.chunks(), first.samples, settled)
  if device.rate_is_given and recording.facts["placement"] == USUAL_PLACEMENT:
    faults = (*recording.faults, *wrong_rate.doubts(recording))
    recording = dataclasses.replace(recording, faults=faults)
  return recording


def _no_accelerations(request: Request) -> GaitjaxError:
  return GaitjaxError(
    f"{request.source.name}: the accelerations are missing, or in none of m/s2, g and mg."
  )


def _settle(
  request: Request, device: Device, whole: survey.Survey, only_chunk: Chunk | None
) -> _Settled:
  """`only_chunk` is all of a short recording, and None for a long one."""
  name = request.source.name
  gravity_unit = units.gravity_unit(whole, device.weightless)
  unit, notes = units.of_acceleration(name, device.unit, gravity_unit)
  scale = units.SCALES[unit] * device.sign
  # A stored digest depends on the last bit of the axes, and so on scaling before the sums.
  if only_chunk:
    whole = survey.of(only_chunk.samples, only_chunk.turning, scale)
  else:
    whole = whole.times(scale)
  if not whole.counts.all() or whole.peak > 50 * units.G:
    raise _no_accelerations(request)
  gravity, faults = frame.gravity_of(whole) if gravity_unit else (whole.mean, [])
  matrix, axes = frame.to_body(name, gravity, device.axes or request.hints.axes)
  facts = {"acceleration_unit": unit, "axes": axes}
  turning_scale = None
  if device.turning_unit is not None and not len(whole.turning):
    notes.append("its gyroscope's columns are empty")
  elif device.turning_unit is not None:
    turning_unit, turning_notes = units.of_turning(name, whole.turning, device.turning_unit)
    facts["angular_velocity_unit"] = turning_unit
    turning_scale = units.SCALES[turning_unit]
    notes += turning_notes
  given = request.hints.placement
  is_the_files = device.placement and not given
  facts["placement"] = device.placement if is_the_files else placements.named(name, given)
  if device.start_time:
    facts["start_time"] = device.start_time
  return _Settled(scale, turning_scale, matrix, facts, [*device.notes, *notes], faults)


def _converted(chunks: Iterable[Chunk], first: Samples, settled: _Settled) -> Recording:
  """Puts the chunks, without their dropouts, on the body's axes and on an even clock."""
  channels: tuple[str, ...] = INERTIAL_CHANNELS[: 6 if settled.turning_scale else 3]
  if first.values.shape[1] > 3:
    channels += (FREEZE,)
  clock = EvenClock(first.name, channels, INERTIAL_RATE_HZ, first.time_s[0], GYROSCOPE_CHANNELS)
  file_notes: dict[str, None] = {}
  clock_changes: list[tuple[float, int]] = []
  stuck: dict[str, Doubt] = {}
  zeros = Occurrences()
  held = Occurrences()

  def parts() -> Iterator[np.ndarray]:
    for chunk in chunks:
      file_notes.update(dict.fromkeys(chunk.samples.notes))
      clock_changes.extend(chunk.samples.clock_changes)
      is_zero = checks.zero_rows(chunk.samples)
      zeros.add(chunk.samples.lines[is_zero])
      chunk = chunk.without(is_zero)
      is_held = checks.held_rows(chunk.samples, settled.scale)
      held.add(chunk.samples.lines[is_held])
      chunk = chunk.without(is_held)
      if len(chunk.samples.lines) > 2:
        for axis, doubt in checks.stuck_axes(chunk.samples, settled.scale).items():
          stuck.setdefault(axis, doubt)
        yield clock.add(_on_the_bodys_axes(chunk, settled))

  values = spool.joined(parts(), len(channels))
  if not len(values) and (zeros.count or held.count):
    raise GaitjaxError(f"{first.name}: holds nothing but dropouts. Export it again.")
  dropouts = [
    f"{rows.count} rows {how}, as in a dropout, and were left out, the first on line "
    f"{rows.first_line}"
    for rows, how in ((zeros, "are zeros"), (held, "repeat the sample before them"))
    if rows.count
  ]
  recording = clock.recording(values, (*file_notes, *dropouts, *settled.notes))
  faults = (*settled.faults, *stuck.values(), *recording.faults)
  facts = dict(settled.facts)
  if clock_changes:
    since_start = [(round(at_s - first.time_s[0], 2), hours) for at_s, hours in clock_changes]
    facts["clock_changes"] = json.dumps(since_start)
  return dataclasses.replace(recording, facts=facts, faults=faults)


def _on_the_bodys_axes(chunk: Chunk, settled: _Settled) -> Samples:
  values = chunk.samples.values
  columns = [values[:, :3] * settled.scale @ settled.matrix.T]
  if settled.turning_scale:
    columns.append(chunk.turning * settled.turning_scale @ settled.matrix.T)
  joined = np.hstack([*columns, values[:, 3:]], dtype=np.float32)
  return dataclasses.replace(chunk.samples, values=joined)

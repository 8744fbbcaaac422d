"""Each stride as a token: aligned at heel strike, in body weights, with its real timing kept."""

import dataclasses
import functools

import numpy as np

from gaitjax.data.sensors.force.channels import SENSOR_ALONG_FOOT
from gaitjax.data.sensors.force.gait import FootStrides, by_foot
from gaitjax.data.sensors.recording import Recording

# About a newton, in body weights.
_FLOOR = 1e-3


@dataclasses.dataclass(frozen=True)
class Foot:
  """One foot's strides, in order of time.

  Attributes:
    stance: [stride, part, sensor] mean forces in body weights, from heel strike to toe-off.
    swing: The same from toe-off to the next heel strike.
    timing: [stride, 6]: stride, stance and swing time in seconds; then the stance, the step and the
      double support before toe-off as shares of the stride.
  """

  stance: np.ndarray
  swing: np.ndarray
  timing: np.ndarray
  steady: np.ndarray

  @functools.cached_property
  def tenths(self) -> np.ndarray:
    return (self.stance[:, ::2] + self.stance[:, 1::2]) / 2

  @functools.cached_property
  def measures(self) -> np.ndarray:
    """Each stride's sensors, total and centre of pressure by tenths, and then its timing."""
    total = self.tenths.sum(axis=2)
    centre = self.tenths @ SENSOR_ALONG_FOOT / (np.abs(total) + _FLOOR)
    return np.hstack([np.dstack([self.tenths, total, centre]).reshape(len(total), -1), self.timing])

  def where(self, keep: np.ndarray | slice) -> "Foot":
    return Foot(*(getattr(self, field.name)[keep] for field in dataclasses.fields(self)))


def _foot(course: FootStrides, rate_hz: float, zero: float, unit: float) -> Foot:
  strides = course.strides
  stride, stance, step = (
    event - strides.strike for event in (strides.next_strike, strides.toe_off, strides.other_strike)
  )
  times_s = np.stack([stride, stance, stride - stance], axis=1) / rate_hz
  shares = np.stack([stance, step, stance - step], axis=1) / stride[:, None]
  forces = ((course.stance - zero) / unit, (course.swing - zero) / unit)
  return Foot(*forces, np.hstack([times_s, shares]), strides.steady)


def tokens(recording: Recording, body_weight_n: float) -> tuple[Foot, ...]:
  """Returns the left and the right foot."""
  return tuple(_foot(foot, recording.rate_hz, 0, body_weight_n) for foot in by_foot(recording))


def total_tokens(recording: Recording) -> tuple[Foot, ...]:
  """Returns feet of one sensor each, in a unit of their own: 0 in swing, and 1 in mean stance."""
  feet = []
  for foot in by_foot(recording):
    zero = np.median(foot.swing[:, 1])
    feet.append(_foot(foot, recording.rate_hz, zero, foot.steady().stance.mean() - zero))
  return tuple(feet)

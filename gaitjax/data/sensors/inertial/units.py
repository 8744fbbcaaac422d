"""An inertial sensor's units: those that a header states, held against what a body can do."""

import numpy as np

from gaitjax.data.sensors.inertial.survey import Survey
from gaitjax.errors import GaitjaxError

G = 9.80665
SCALES = {"m/s2": 1.0, "g": G, "mg": G / 1000, "rad/s": 1.0, "deg/s": np.pi / 180}
_ACCELERATION = ("m/s2", "g", "mg")
_TURNING = ("rad/s", "deg/s")
_SPELLINGS = {
  **dict.fromkeys(("m/s^2", "m/s²", "ms2", "mps2", "m_s2", "m/s/s", "m/(s^2)"), "m/s2"),
  **dict.fromkeys(("°/s", "dps", "deg", "degs", "deg_s", "deg/sec"), "deg/s"),
  **dict.fromkeys(("rad", "rads", "rad_s", "rad/sec"), "rad/s"),
}
# No waist turns at 35 rad/s, which is also where phones' gyroscopes saturate.
_MAX_TURN_RATE = 35.0
# Even in running, the trunk's accelerations vary by less than so many times gravity.
_MOST_SPREAD_G = 1.5


def of_gravity(size: float | np.floating) -> str | None:
  """Returns the unit in which an acceleration of this size is about gravity."""
  return next((unit for unit in _ACCELERATION if 0.6 < size * SCALES[unit] / G < 1.6), None)


def gravity_unit(survey: Survey, weightless: bool) -> str | None:
  """Returns the unit in which the slow part of the signal is gravity; None if it holds none.

  What vigorous movement leaves over in two seconds can look like 1 g, but never like 9.8 m/s2.
  """
  sizes = np.linalg.norm(survey.means, axis=1)
  known = ~np.isnan(sizes)
  if not known.any():
    return None
  size = np.median(sizes[known])
  unit = of_gravity(size)
  shaken = np.median(survey.spreads[known]) > _MOST_SPREAD_G * size
  return None if shaken or (weightless and unit != "m/s2") else unit


def _stated(name: str, unit: str, known: tuple[str, ...]) -> str:
  unit = _SPELLINGS.get(unit, unit)
  if unit and unit not in known:
    raise GaitjaxError(f"{name}: the unit {unit!r} is unknown. Use {' or '.join(known)}.")
  return unit


def of_acceleration(name: str, stated: str, by_gravity: str | None) -> tuple[str, list[str]]:
  """Returns the unit, and a note if that took a guess or a correction."""
  stated = _stated(name, stated, _ACCELERATION)
  if stated and by_gravity and by_gravity != stated:
    note = f"its header says {stated}, but gravity shows that it is in {by_gravity}; read so"
    return by_gravity, [note]
  if not (stated or by_gravity):
    return "m/s2", ["with no gravity and no unit in its header, it was taken to be in m/s2"]
  return stated or str(by_gravity), []


def of_turning(name: str, turning: np.ndarray, stated: str) -> tuple[str, list[str]]:
  stated = _stated(name, stated, _TURNING)
  values = np.nan_to_num(turning)
  fast = np.percentile(np.abs(values), 99.9) > _MAX_TURN_RATE
  whole = (values == np.rint(values)).all()
  if (fast and whole and not stated) or np.median(np.abs(values)) > 300:
    raise GaitjaxError(
      f"{name}: its gyroscope reaches {np.abs(values).max():.0f}, which looks like raw "
      "counts. Convert them, and name the unit, as in gyr_x (deg/s)."
    )
  if fast and stated == "rad/s":
    return "deg/s", ["its header says rad/s, but no body turns that fast; read as deg/s"]
  return stated or ("deg/s" if fast else "rad/s"), []

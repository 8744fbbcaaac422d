"""From a sensor's axes to the body's, by gravity."""

import numpy as np

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.inertial.survey import Survey
from gaitjax.data.sensors.inertial.units import G
from gaitjax.errors import GaitjaxError

STILL_MPS2 = 0.1
_LYING_DEG = 20.0
_TURNED_DEG = 50.0


def _degrees(vectors: np.ndarray, other: np.ndarray) -> np.ndarray:
  sizes = np.linalg.norm(vectors, axis=-1) * np.linalg.norm(other) + 1e-9
  return np.degrees(np.arccos(np.clip(vectors @ other / sizes, -1, 1)))


def gravity_of(survey: Survey) -> tuple[np.ndarray, list[Doubt]]:
  """Returns gravity as the moving wearer feels it, and a fault if the sensor did not stay put."""
  overall = survey.mean
  moving = survey.means[survey.spreads > STILL_MPS2]
  moving = moving[np.linalg.norm(moving, axis=1) > 0.6 * G]
  if not len(moving):
    return overall, []
  sample = moving[:: 1 + len(moving) // 200]
  usual = min(sample, key=lambda direction: _degrees(sample, direction).mean())
  turned = _degrees(moving, usual) > _TURNED_DEG
  upright = moving[~turned].mean(axis=0)
  faults = []
  if turned.mean() > 0.15:
    text = (
      f"the sensor was turned or moved: in {turned.mean():.0%} of the movement, gravity lies "
      f"{np.median(_degrees(moving[turned], usual)):.0f} degrees off its usual direction"
    )
    faults.append(fault(DoubtKind.SENSOR_TURNED, text))
  misled = faults or _degrees(overall, upright) > _LYING_DEG
  return upright if misled else overall, faults


def to_body(name: str, gravity: np.ndarray, axes: str) -> tuple[np.ndarray, str]:
  """Returns the matrix from x, y, z to the body's three axes, and the names of those axes."""
  from scipy.spatial.transform import Rotation  # Slow to import.

  upright = 0.6 < np.linalg.norm(gravity) / G < 1.4
  if not axes:
    if not upright:
      raise GaitjaxError(
        f"{name}: the mean acceleration is {np.linalg.norm(gravity):.3g} m/s2, which is not "
        "gravity, so the vertical is unknown. Export with gravity (Sensor Logger: add "
        "Gravity.csv), or name the axes with --axes or data.axes."
      )
    up = int(np.abs(gravity).argmax())
    sign = "-" if gravity[up] < 0 else ""
    horizontal = [axis for axis in "xyz" if axis != "xyz"[up]]
    axes = ",".join([sign + "xyz"[up], *horizontal])
  words = axes.lower().replace(" ", "").split(",")
  if sorted(word.removeprefix("-") for word in words) != ["x", "y", "z"]:
    raise GaitjaxError(
      f"The axes are given as {axes!r}. Name the vertical, the mediolateral and the "
      "anteroposterior one, such as y,x,-z."
    )
  signs = [-1 if word.startswith("-") else 1 for word in words]
  matrix = np.eye(3)[["xyz".index(word[-1]) for word in words]] * np.c_[signs]
  if upright:  # The least rotation that takes the device's tilt out.
    seen = matrix @ gravity
    if abs(seen[0]) < 0.35 * np.linalg.norm(seen):
      raise GaitjaxError(
        f"{name}: gravity does not lie along {words[0]}. Name the vertical axis first."
      )
    matrix = Rotation.align_vectors([[np.sign(seen[0]), 0, 0]], [seen])[0].as_matrix() @ matrix
  return matrix, ",".join(words)

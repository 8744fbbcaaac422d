"""A recording's gait parameters, which need no model."""

import logging

from gaitjax.data import sensors
from gaitjax.data.cohorts import memory
from gaitjax.data.cohorts.frames import Signals
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import SYNTHETIC_NOTE

_log = logging.getLogger(__name__)


def gait_parameters(
  recording: Signals,
  *,
  rate_hz: float | None = None,
  feet: str = "",
  unit: str = "",
  freeze_labels: str = "",
) -> dict[str, float]:
  """Returns what a prediction has under `gait`. A sensor fault is logged as a warning.

  Args:
    recording: A file, a data frame or an array, as for `Predictor.predict`.
    rate_hz: The sampling rate, if there is no clock.
    feet: Which foot each force plate or signal carries, such as `R,L`, if it does not say.
    unit: The forces' unit, if it does not say.
    freeze_labels: Further words, or the tiers, that count as freezes in its table of events,
      with commas between.

  Returns:
    Each parameter by a name that ends in its unit. A worn sensor gives none unless it is at the
    waist, and its wearer walks.

  Raises:
    GaitjaxError: If the recording or its table of events cannot be read, or if it has too few
      steady strides.

  Example:
    gaitjax.gait_parameters("walk.csv")["stride_s"]
  """
  entry = memory.one_entry(recording)
  sensor = sensors.of_files(entry.request())
  # Without its labels, a recording's freezes would count as walking.
  hints = Hints(rate_hz, feet=feet, unit=unit, freeze_labels=freeze_labels, needs_labels=True)
  checked = entry.read(sensor, hints)
  for fault in checked.faults:
    _log.warning("%s looks faulty: %s.", checked.name, fault.text)
  if checked.synthetic:
    _log.warning("%s: %s.", checked.name, SYNTHETIC_NOTE)
  if sensor.name == "force":
    gait.steady_strides(checked)  # It says why there are too few.
  return sensor.parameters(checked)

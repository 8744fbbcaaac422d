"""A recording's gait parameters and strides, which need no model."""

import itertools
import logging

import numpy as np
import pandas as pd

from gaitjax.data import sensors
from gaitjax.data.cohorts import memory
from gaitjax.data.cohorts.frames import Signals
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS, FORCE_RATE_HZ
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import SYNTHETIC_NOTE, Recording, Segment
from gaitjax.errors import GaitjaxError

_NO_SUCH_FRAME = (
  "gaitjax.strides needs the columns L_total and R_total, indexed by time_s at 100 Hz. Give a "
  "frame of forces from gaitjax.load_cohort."
)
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


def strides(frame: pd.DataFrame) -> pd.DataFrame:
  """Returns the strides of both feet in order of time. None reaches across a gap.

  Args:
    frame: Forces as `load_cohort` gives them, or as `window.prepare` gets them.

  Returns:
    A row for each stride. `foot` is `L` or `R`. `strike_s`, `other_strike_s`, `toe_off_s` and
    `next_strike_s` are times in the frame's index. `steady` is false in turns and hesitations.

  Raises:
    GaitjaxError: If the frame lacks a foot's total, or is not indexed by seconds at 100 Hz.

  Example:
    steady = gaitjax.strides(signals[walk]).query("steady")
  """
  has_sensors = set(FORCE_CHANNELS) <= set(frame.columns)
  channels = FORCE_CHANNELS if has_sensors else FORCE_CHANNELS[-2:]
  if not set(channels) <= set(frame.columns) or frame.index.name != "time_s":
    raise GaitjaxError(_NO_SUCH_FRAME)
  time_s = frame.index.to_numpy(float)
  steps_rows = np.diff(time_s) * FORCE_RATE_HZ
  if len(steps_rows) and abs(np.median(steps_rows) - 1) > 0.01:
    raise GaitjaxError(_NO_SUCH_FRAME)
  edges = [0, *(np.flatnonzero(steps_rows > 1.5) + 1), len(frame)]
  segments = tuple(Segment(start, stop, 0.0) for start, stop in itertools.pairwise(edges))
  values = frame[list(channels)].to_numpy(np.float32)
  recording = Recording("the frame", values, channels, FORCE_RATE_HZ, FORCE_RATE_HZ, segments)
  found = gait.strides_of(recording)
  table = pd.DataFrame({"foot": np.array(list(gait.SIDES))[found.foot]})
  for event in ("strike", "other_strike", "toe_off", "next_strike"):
    table[f"{event}_s"] = np.interp(getattr(found, event), np.arange(len(frame)), time_s)
  return table.assign(steady=found.steady)

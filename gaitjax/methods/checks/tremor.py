"""Finds a rest tremor: one frequency that holds most of the movement's power for many seconds.

A freeze trembles at such frequencies too, but in a broad and shifting band.
"""

import numpy as np
import scipy  # It imports each of its parts when that is first used.

from gaitjax.data.sensors.inertial.channels import INERTIAL_RATE_HZ
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.filters import runs
from gaitjax.tasks import windows

_SECOND_ROWS = round(INERTIAL_RATE_HZ)
_FRAME_ROWS = 2 * _SECOND_ROWS
_HZ = np.fft.rfftfreq(_FRAME_ROWS, 1 / INERTIAL_RATE_HZ)
_MOVEMENT_HZ = (1.0, 20.0)
_LEAST_HZ = 3.5
_LINE_WIDTH_HZ = 0.5
_LEAST_MPS2 = 0.04
# Under 1% of the training people's ten seconds of freezing reach this.
_LEAST_SHARE = 0.65
_LEAST_S = 9


def spans(recording: Recording) -> np.ndarray:
  """Returns its [span, (start, stop)] rows."""
  seconds = np.concatenate([_is_a_line(hour) for hour in windows.uncut(recording).blocks()])
  lasting = scipy.ndimage.binary_opening(seconds, np.ones(_LEAST_S))
  return np.asarray(np.c_[runs(scipy.ndimage.binary_dilation(lasting))] * _SECOND_ROWS)


def _is_a_line(values: np.ndarray) -> np.ndarray:
  """Marks each whole second."""
  if len(values) < _FRAME_ROWS:
    return np.zeros(len(values) // _SECOND_ROWS, bool)
  centred = np.pad(values[:, :3].T, [(0, 0), (_SECOND_ROWS // 2,) * 2], "edge")
  *_, density = scipy.signal.spectrogram(
    centred, INERTIAL_RATE_HZ, "hann", _FRAME_ROWS, _SECOND_ROWS
  )
  is_movement = (_MOVEMENT_HZ[0] <= _HZ) & (_MOVEMENT_HZ[1] >= _HZ)
  hz = _HZ[is_movement]
  # The median passes over a shift of weight, or a single step.
  power = scipy.ndimage.median_filter(density.sum(axis=0)[is_movement], (1, _LEAST_S)) * _HZ[1]
  peak_hz = hz[power.argmax(axis=0)]
  in_line = (power * (abs(hz[:, None] - peak_hz) <= _LINE_WIDTH_HZ)).sum(axis=0)
  is_narrow = in_line > _LEAST_SHARE * power.sum(axis=0)
  return np.asarray(is_narrow & (peak_hz >= _LEAST_HZ) & (in_line > _LEAST_MPS2**2))

"""The walking bouts of a worn sensor's recording."""

import numpy as np

from gaitjax.data.sensors import pieces
from gaitjax.data.sensors.inertial.channels import FREEZE_WINDOW_S
from gaitjax.data.sensors.recording import Recording, found_once


@found_once
def bouts_of(recording: Recording) -> np.ndarray:
  """Returns the [bout, (start, stop)] rows of the walking that is long enough for a window."""
  return pieces.find_spans(recording, _in_a_piece)


def _in_a_piece(recording: Recording) -> np.ndarray:
  from gaitjax.data.signal.inertial import walking_bouts  # SciPy's filters are slow to import.

  bouts = []
  for first, last, _ in recording.segments:
    vertical_mps2 = recording.values[first:last, 0]
    for start, stop in walking_bouts(vertical_mps2, recording.rate_hz, FREEZE_WINDOW_S):
      bouts.append((first + start, first + stop))
  return np.array(bouts, int).reshape(-1, 2)

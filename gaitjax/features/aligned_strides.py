"""A walk as a sequence of strides of one length, with each foot from its own heel strike."""

import numpy as np

from gaitjax.sensors.recording import Recording
from gaitjax.signal.events import Strides
from gaitjax.signal.windows import part_means

STRIDE_ROWS = 100
_CHANNELS_OF_FOOT = (np.r_[0:8, 16], np.r_[8:16, 17])


def paired(strides: Strides) -> tuple[Strides, Strides]:
  """Returns the left strides within which a right one begins, and those right ones."""
  left, right = (strides.where(strides.foot == foot) for foot in (0, 1))
  left = left.where(np.isin(left.other_strike, right.strike))
  return left, right.where(np.searchsorted(right.strike, left.other_strike))


def end_to_end(recording: Recording, feet: tuple[Strides, Strides], *, stretch: bool) -> np.ndarray:
  """Returns [row, channel] forces, with `STRIDE_ROWS` rows for each pair of strides.

  With `stretch` those rows span the stride, and without it the second after its heel strike.
  """
  laid = np.empty((len(feet[0]), STRIDE_ROWS, len(recording.channels)), np.float32)
  for own, channels in zip(feet, _CHANNELS_OF_FOOT, strict=True):
    force = recording.values[:, channels]
    if stretch:
      laid[..., channels] = part_means(force, own.strike, own.next_strike, STRIDE_ROWS)
    else:
      laid[..., channels] = force.take(own.strike[:, None] + np.arange(STRIDE_ROWS), 0, mode="clip")
  return laid.reshape(-1, laid.shape[2])

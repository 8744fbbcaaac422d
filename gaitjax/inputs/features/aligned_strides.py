"""A walk as a sequence of strides of one length, with each foot from its own heel strike."""

import numpy as np

from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.events import Strides
from gaitjax.data.signal.windows import part_means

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
  aligned = np.empty((len(feet[0]), STRIDE_ROWS, len(recording.channels)), np.float32)
  for strides, channels in zip(feet, _CHANNELS_OF_FOOT, strict=True):
    force = recording.values[:, channels]
    if stretch:
      aligned[..., channels] = part_means(force, strides.strike, strides.next_strike, STRIDE_ROWS)
    else:
      aligned[..., channels] = force.take(
        strides.strike[:, None] + np.arange(STRIDE_ROWS), 0, mode="clip"
      )
  return aligned.reshape(-1, aligned.shape[2])

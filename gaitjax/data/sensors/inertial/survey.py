"""All that a recording's units and axes are settled by. A long one's is joined from chunks."""

import dataclasses
from collections.abc import Sequence

import numpy as np

from gaitjax.data.io.clock import usual_step_s
from gaitjax.data.io.samples import Samples

_BLOCK_S = 2.0
_TURNING_ROWS_A_CHUNK = 10_000


@dataclasses.dataclass(frozen=True)
class Survey:
  """In the file's own units.

  Attributes:
    means: The [block, axis] mean accelerations, two seconds a block.
    spreads: Each block's standard deviation along its liveliest axis.
    mean: The mean acceleration, over `counts` known values for each axis.
    peak: The largest acceleration.
    turning: [row, axis] rates of turn, where there are any; of a long recording, a sample.
  """

  means: np.ndarray
  spreads: np.ndarray
  mean: np.ndarray
  counts: np.ndarray
  peak: float
  turning: np.ndarray

  def times(self, scale: float) -> "Survey":
    return dataclasses.replace(
      self,
      means=self.means * scale,
      spreads=self.spreads * abs(scale),
      mean=self.mean * scale,
      peak=self.peak * abs(scale),
    )


def of(samples: Samples, turning: np.ndarray, scale: float = 1.0) -> Survey:
  rows = min(round(_BLOCK_S / usual_step_s(samples.time_s)), len(samples.values))
  values = samples.values[:, :3] * scale
  blocks = values[: len(values) // rows * rows].reshape(-1, rows, 3)
  counts = np.array([len(values) - np.isnan(axis).sum() for axis in values.T])
  turning = turning[~np.isnan(turning).all(axis=1)]
  return Survey(
    blocks.mean(axis=1),
    np.ascontiguousarray(blocks.swapaxes(1, 2)).std(axis=2).max(axis=1),
    np.nanmean(values, axis=0) if counts.all() else np.zeros(3),
    counts,
    float(np.fmax.reduce(np.abs(values), axis=None, initial=0)),
    turning[:: 1 + len(turning) // _TURNING_ROWS_A_CHUNK].astype(np.float32),
  )


def joined(parts: Sequence[Survey]) -> Survey:
  counts = np.sum([part.counts for part in parts], axis=0)
  return Survey(
    np.concatenate([part.means for part in parts]),
    np.concatenate([part.spreads for part in parts]),
    np.sum([part.mean * part.counts for part in parts], axis=0) / np.maximum(counts, 1),
    counts,
    max(part.peak for part in parts),
    np.concatenate([part.turning for part in parts]),
  )

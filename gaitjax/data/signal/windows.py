"""Windows as indices into stretches of signal; nothing is copied until a batch is asked for."""

import dataclasses
from collections.abc import Sequence

import numpy as np

_LONG_ROWS = 2**18
_ALIGNMENT_BYTES = 64


@dataclasses.dataclass(frozen=True)
class Windows:
  """Window `i` is `stretches[stretch[i]][start[i] : start[i] + rows]`."""

  stretches: Sequence[np.ndarray]
  rows: int
  stretch: np.ndarray
  start: np.ndarray

  def take(self, indices: np.ndarray) -> np.ndarray:
    """Returns [window, row, channel]."""
    places = zip(self.stretch[indices], self.start[indices], strict=True)
    return np.stack(
      [self.stretches[stretch][start : start + self.rows] for stretch, start in places]
    )

  def joined(self) -> tuple[np.ndarray, np.ndarray]:
    """Returns all stretches end to end, and each window's first row in them."""
    firsts = np.cumsum([0, *map(len, self.stretches)])
    size = firsts[-1] * self.stretches[0].shape[1]
    # Aligned memory lets all CPU devices share this array instead of copying it.
    spare = np.empty(size + _ALIGNMENT_BYTES // 4, np.float32)
    skip = -spare.ctypes.data % _ALIGNMENT_BYTES // 4
    signals = np.concatenate(self.stretches, out=spare[skip : skip + size].reshape(firsts[-1], -1))
    return signals, (firsts[self.stretch] + self.start).astype(np.int32)

  def covered(self, chosen: np.ndarray) -> list[np.ndarray]:
    """Returns the unbroken runs of signal that the chosen windows, given in order, lie on."""
    stretch = self.stretch[chosen]
    start = self.start[chosen]
    if not len(start):
      return []
    breaks = np.flatnonzero((np.diff(stretch) != 0) | (np.diff(start) > self.rows))
    firsts = np.append(0, breaks + 1)
    lasts = np.append(breaks, len(start) - 1)
    return [
      self.stretches[stretch[first]][start[first] : start[last] + self.rows]
      for first, last in zip(firsts, lasts, strict=True)
    ]


def cut(stretches: Sequence[np.ndarray], rows: int, hop_rows: int) -> Windows:
  """Cuts whole windows; none reaches from one stretch into the next."""
  starts = [np.arange(0, len(stretch) - rows + 1, hop_rows) for stretch in stretches]
  stretch = np.repeat(np.arange(len(stretches)), list(map(len, starts)))
  return Windows(stretches, rows, stretch, np.concatenate([np.empty(0, int), *starts]))


def mean_and_spread(parts: Sequence[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
  """Returns each channel's mean and standard deviation over all parts, or 1 for a constant."""
  rows = sum(map(len, parts))
  mean = sum(np.einsum("tc->c", part, dtype=np.float64) for part in parts) / np.float64(rows)
  squares = sum(np.einsum("tc,tc->c", part, part, dtype=np.float64) for part in parts)
  spread = np.sqrt(np.maximum(squares / rows - mean**2, 0))
  return np.asarray(mean), np.where(spread > 1e-4 * np.abs(mean) + 1e-9, spread, 1.0)


def part_edges(starts: np.ndarray, stops: np.ndarray, parts: int) -> np.ndarray:
  return np.asarray(starts[:, None] + (stops - starts)[:, None] * np.linspace(0, 1, parts + 1))


def part_means(values: np.ndarray, starts: np.ndarray, stops: np.ndarray, parts: int) -> np.ndarray:
  return means_between(values, part_edges(starts, stops, parts))


def means_between(values: np.ndarray, edges: np.ndarray) -> np.ndarray:
  """Returns [span, part, channel] means; a row that two parts share counts in each by its share."""
  rows = np.minimum(edges.astype(int), len(values) - 1)
  areas = []
  # A long recording goes a channel at a time, so that it needs little memory.
  is_long = len(values) > _LONG_ROWS
  for channels in np.hsplit(values, values.shape[1] if is_long else 1):
    running_sum = np.cumsum(channels, axis=0, dtype=float)
    areas.append(running_sum[rows] + (edges - rows - 1)[..., None] * channels[rows])
  return np.diff(np.concatenate(areas, axis=-1), axis=1) / np.diff(edges)[..., None]

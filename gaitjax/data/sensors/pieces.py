"""A recording as overlapping pieces that fit in memory. A short recording is one piece."""

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from gaitjax.data.io import threads
from gaitjax.data.sensors.recording import Recording, Segment

# Half an hour at 100 Hz. The size changes no result.
PIECE_ROWS = 180_000
# Nothing that is computed from a piece looks this far ahead or back.
_MARGIN_ROWS = 12_000
# A piece begins a multiple of this into its segment, so all blocks of time lie as in the whole.
_GRID_ROWS = 1000


@dataclasses.dataclass(frozen=True)
class Piece:
  """Some rows of a recording, with a margin on either side. Its clock is the whole recording's.

  Attributes:
    first_row: Where in the whole it begins.
    start: The first of its rows that it answers for; `stop` is past the last.
  """

  recording: Recording
  first_row: int
  start: int
  stop: int

  def answers_for(self, rows: np.ndarray) -> np.ndarray:
    return (rows >= self.start) & (rows < self.stop)


def whole(recording: Recording) -> Piece:
  return Piece(recording, 0, 0, len(recording.values))


def of(recording: Recording) -> Iterator[Piece]:
  """Each row is answered for by one piece."""
  count = len(recording.values)
  if count <= PIECE_ROWS:
    yield whole(recording)
    return
  for start in range(0, count, PIECE_ROWS):
    yield _cut(recording, start, min(start + PIECE_ROWS, count))


def _cut(recording: Recording, start: int, stop: int) -> Piece:
  first = max(start - _MARGIN_ROWS, 0)
  last = min(stop + _MARGIN_ROWS, len(recording.values))
  inside = [
    segment for segment in recording.segments if segment.stop > first and segment.start < last
  ]
  first -= (first - inside[0].start) % _GRID_ROWS
  segments = []
  for segment in inside:
    begin = max(segment.start, first)
    begin_s = segment.start_s + (begin - segment.start) / recording.rate_hz
    segments.append(Segment(begin - first, min(segment.stop, last) - first, begin_s))
  part = dataclasses.replace(
    recording, values=recording.rows(first, last), segments=tuple(segments)
  )
  return Piece(part, first, start - first, stop - first)


def find_spans(recording: Recording, find: Callable[[Recording], np.ndarray]) -> np.ndarray:
  """Returns the [span, (start, stop)] rows that `find` would give for the whole recording."""

  def in_piece(piece: Piece) -> np.ndarray:
    spans = find(piece.recording).clip(piece.start, piece.stop) + piece.first_row
    return spans[spans[:, 0] < spans[:, 1]]

  spans = np.concatenate(list(threads.in_order(in_piece, of(recording), ahead=1)))
  # Spans that touch were cut by a piece's border, unless a gap lies between them.
  gaps = [segment.start for segment in recording.segments]
  was_cut = (spans[1:, 0] == spans[:-1, 1]) & ~np.isin(spans[1:, 0], gaps)
  cuts = np.flatnonzero(was_cut)
  return np.c_[np.delete(spans[:, 0], cuts + 1), np.delete(spans[:, 1], cuts)]

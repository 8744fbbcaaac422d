"""What all figures are drawn with. Nothing uses pyplot's state, so no display is needed."""

import io
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from gaitjax.data.sensors.recording import Recording

_WIDTH_IN = 10.0
_MAX_POINTS = 4000


def png(figure: Figure) -> bytes:
  content = io.BytesIO()
  figure.savefig(content, format="png", dpi=120, metadata={"Software": None})
  return content.getvalue()


def mark(figure: Figure, caution: str) -> None:
  """The caution travels with a figure that is copied out of its page."""
  figure.suptitle(caution, color="firebrick", fontsize=10)


def panels(rows: int, columns: int, height_in: float, caution: str = "") -> tuple[Figure, Any]:
  figure = Figure((_WIDTH_IN, height_in), layout="constrained")
  axes = figure.subplots(rows, columns, squeeze=False).ravel()
  for panel in axes:
    panel.spines[["top", "right"]].set_visible(False)
  if caution:
    mark(figure, caution)
  return figure, axes


def outline(recording: Recording, signal: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
  """Thins a long signal to each bin's least and greatest value, so that no peak is lost."""
  bins = np.arange(0, len(signal), max(1, len(signal) // _MAX_POINTS))
  extremes = np.c_[np.minimum.reduceat(signal, bins), np.maximum.reduceat(signal, bins)]
  return broken(recording, np.repeat(bins, 2), extremes.ravel())


def broken(
  recording: Recording, rows: np.ndarray, values: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
  """Returns times and values with a NaN at each long gap, so that no line crosses one."""
  gaps = np.searchsorted(rows, [segment.start for segment in recording.segments[1:]]).astype(int)
  return np.insert(recording.clock_s(rows), gaps, np.nan), np.insert(values, gaps, np.nan)

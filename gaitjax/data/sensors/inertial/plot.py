"""The accelerations of a worn sensor."""

import dataclasses
from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from gaitjax.data.sensors.drawing import outline, panels
from gaitjax.data.sensors.inertial.channels import USUAL_PLACEMENT
from gaitjax.data.sensors.inertial.labelling import labelled_s
from gaitjax.data.sensors.recording import BLOCK_ROWS, FREEZE, Recording, Segment

_Spans = Sequence[Sequence[float]]
_OUTLINE_ROWS = 1000


def waist(recording: Recording, spans_s: _Spans, meaning: str, still_s: _Spans = ()) -> Figure:
  """Draws the three accelerations, with some spans of time shaded."""
  if len(recording.values) > BLOCK_ROWS:
    recording = _thinned(recording)
  figure, axes = panels(3, 1, 5.2)
  for index, name in enumerate(("Vertical", "Mediolateral", "Anteroposterior")):
    panel = axes[index]
    panel.plot(*outline(recording, recording.values[:, index]), lw=0.5)
    panel.set_ylabel(f"{name}\n(m/s²)")
    for shaded_s, colour in ((still_s, "grey"), (spans_s, "C1")):
      bars = [(start_s, end_s - start_s) for start_s, end_s in shaded_s]
      style = {"color": colour, "alpha": 0.3, "lw": 0, "transform": panel.get_xaxis_transform()}
      panel.broken_barh(bars, (0, 1), **style)
  labels = ""
  if FREEZE in recording.channels:
    bars = [(start_s, end_s - start_s) for start_s, end_s in labelled_s(recording)]
    axes[0].broken_barh(bars, (0.94, 0.06), color="black", transform=axes[0].get_xaxis_transform())
    labels = "; black: the file's labels"
  placement = recording.facts.get("placement", USUAL_PLACEMENT)
  grey = "; grey: still" if still_s else ""
  axes[0].set_title(f"Acceleration at the {placement}; orange: {meaning}{grey}{labels}", size=10)
  axes[-1].set_xlabel("Time (s)")
  return figure


def _thinned(recording: Recording) -> Recording:
  """Keeps the least and the greatest value of every ten seconds."""
  parts = []
  segments = []
  count = 0
  for start, stop, start_s in recording.segments:
    first = count
    for block in recording.blocks(start, stop):
      bins = np.arange(0, len(block), _OUTLINE_ROWS)
      extremes = np.stack([np.minimum.reduceat(block, bins), np.maximum.reduceat(block, bins)], 1)
      parts.append(extremes.reshape(-1, block.shape[1]))
      count += len(parts[-1])
    segments.append(Segment(first, count, start_s))
  rate_hz = 2 * recording.rate_hz / _OUTLINE_ROWS
  return dataclasses.replace(
    recording, values=np.concatenate(parts), segments=tuple(segments), rate_hz=rate_hz
  )

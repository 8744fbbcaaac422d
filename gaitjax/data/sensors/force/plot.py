"""The forces under both feet, with their heel strikes and toe-offs."""

import numpy as np
from matplotlib.figure import Figure

from gaitjax.data.sensors.drawing import broken, outline, panels
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal.events import Strides

_DETAIL_S = 10.0
_FEET = {"L": ("left", "C0"), "R": ("right", "C1")}


def forces(recording: Recording, strides: Strides) -> Figure:
  """Draws the whole recording, and ten seconds from its middle stride on with their events."""
  figure, (whole, detail) = panels(2, 1, 5.2)
  totals_n = gait.totals_of(recording)
  rows = len(recording.values)
  detail_rows = round(_DETAIL_S * recording.rate_hz)
  first = strides.strike[len(strides) // 2] - 30 if len(strides) else 0
  first = max(0, min(first, rows - detail_rows))
  shown = np.arange(first, min(rows, first + detail_rows))
  unit = "Force (N)" if gait.in_newtons(recording) else "Force (no unit)"
  for foot, channel in enumerate(recording.channels[-2:]):
    name, colour = _FEET[channel[0]]
    force_n = totals_n[:, foot]
    whole.plot(*outline(recording, force_n), color=colour, lw=0.5, alpha=0.8)
    detail.plot(
      *broken(recording, shown, force_n[shown]), color=colour, lw=1.2, label=f"{name} foot"
    )
    foot_strides = strides.where(strides.foot == foot)
    for events, marker, label in (
      (foot_strides.strike, "^", "heel strike"),
      (foot_strides.toe_off, "v", "toe-off"),
    ):
      at = np.intersect1d(events, shown)
      detail.plot(
        recording.clock_s(at),
        force_n[at],
        marker,
        color=colour,
        mec="black",
        label=f"{name} {label}",
      )
  whole.axvspan(*recording.clock_s(shown[[0, -1]]), color="grey", alpha=0.25, lw=0)
  whole.set(title="Total force under each foot; the grey stretch is shown below", ylabel=unit)
  detail.set(xlabel="Time (s)", ylabel=unit)
  figure.legend(loc="outside lower center", ncols=6, fontsize=8, frameon=False)
  return figure

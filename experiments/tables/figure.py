"""Draws the ladders as docs/headline.png, stamped with the figures that it shows."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from experiments import records
from experiments.tables import ladders

PATH = records.FOLDER.parent.parent / "docs" / "headline.png"
_KINDS: dict[str, dict[str, Any]] = {
  "Published": {"marker": "D", "color": "black", "mfc": "white"},
  "Here, leaky": {"marker": "s", "color": "firebrick"},
  "Here, people never seen": {"marker": "o", "color": "C0"},
}
_PUBLISHED, _LEAKY, _HONEST = _KINDS.values()


def stamp(shown: Sequence[ladders.Ladder]) -> str:
  return repr(shown)


def _draw_ladder(panel: Axes, ladder: ladders.Ladder) -> None:
  scores = [ladder.claimed, *(rung.score for rung in ladder.rungs)]
  panel.plot(scores, range(len(scores)), color="0.8")
  panel.plot(ladder.claimed, 0, **_PUBLISHED)
  for place, rung in enumerate(ladder.rungs, 1):
    style = _LEAKY if rung.leaky else _HONEST
    panel.plot(rung.interval, [place] * len(rung.interval), color=style["color"], linewidth=1)
    panel.plot(rung.score, place, **style)
  for place, score in enumerate(scores):
    panel.annotate(f"{score:.2f}", (1.025, place), va="center", size=9)
  labels = ["Published", *(rung.label for rung in ladder.rungs)]
  panel.set_yticks(range(len(labels)), labels, size=9)
  panel.set_title(ladder.title, loc="left", size=10, weight="bold")
  panel.set(xlim=(0.25, 1.07), ylim=(len(labels) - 0.5, -0.5))
  panel.spines[:].set_visible(False)
  panel.tick_params(length=0)
  panel.grid(axis="x", color="0.93")


def draw() -> None:
  shown = ladders.read()
  figure = Figure((9, 9.4), layout="constrained")
  heights = [len(ladder.rungs) + 1 for ladder in shown]
  panels = figure.subplots(len(shown), sharex=True, height_ratios=heights)
  for panel, ladder in zip(panels, shown, strict=True):
    _draw_ladder(panel, ladder)
  for label, style in _KINDS.items():
    panels[0].plot([], [], linestyle="", label=label, **style)
  panels[-1].set_xlabel(
    "The paper's own score, with its 95% interval where predictions are on record"
  )
  figure.legend(loc="outside upper right", ncols=len(_KINDS), frameon=False, fontsize=9)
  figure.savefig(PATH, dpi=110, metadata={"Software": None, "Description": stamp(shown)})

"""The tables and the figure on other devices, another cohort, and faulty recordings."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments import records
from experiments.tables import markdown
from gaitjax.report.wording import number, with_interval

FIGURE = records.FOLDER.parent.parent / "docs" / "agreement.png"
_STRIDE_SHARE = 0.02
_STANCE_S = 0.04


def _differences(entry: dict[str, Any]) -> tuple[np.ndarray, np.ndarray]:
  """Returns the stride's as a share, and the stance's in seconds."""
  ours = np.array(entry["ours"])
  theirs = np.array(entry["theirs"])
  return ours[:, 0] / theirs[:, 0] - 1, (ours[:, 1] - theirs[:, 1]).round(4)


def draw() -> None:
  figure = Figure((9, 3.4), layout="constrained")
  entries = records.named("agreement")
  axes = figure.subplots(1, 2)
  for at, (panel, name, unit, limit) in enumerate(
    zip(axes, ("Stride", "Stance"), ("%", "s"), (100 * _STRIDE_SHARE, _STANCE_S), strict=True)
  ):
    panel.axhspan(-limit, limit, color="0.92")
    for (label, entry), marker in zip(entries.items(), "Do", strict=True):
      off = _differences(entry)[at] * (100 if unit == "%" else 1)
      panel.plot(np.array(entry["theirs"])[:, at], off, marker, ms=4, label=label)
    panel.set(xlabel=f"Their median {name.lower()} (s)", ylabel=f"Ours minus theirs ({unit})")
    panel.spines[["top", "right"]].set_visible(False)
  figure.legend(
    *axes[0].get_legend_handles_labels(), loc="outside upper center", ncols=2, frameon=False
  )
  figure.savefig(FIGURE, dpi=110, metadata={"Software": None})


def _pretrained() -> str:
  entries = records.named("pretrained")
  del entries["`stride`, ten folds by person"]  # The main table has the mean of its seeds.
  names = ("auc", "sensitivity", "specificity")
  rows = (
    [name, *(with_interval(entry["subject"], key) for key in names)]
    for name, entry in entries.items()
  )
  scores = markdown.table(["", "AUC", "Sensitivity", "Specificity"], rows)
  last = list(entries.values())[-1]
  others = [
    [
      f"`{name}`",
      number(group["auc"]),
      f"{group['walks_called']['parkinson']} of {group['subjects']}",
    ]
    for name, group in last["others"].items()
  ]
  others += [
    [f"Parkinson's, by `{name}` alone", number(auc), ""]
    for name, auc in last["confounders"].items()
  ]
  header = [
    "In the second cohort",
    "AUC against its controls",
    "Called `parkinson`, with the reference",
  ]
  return f"{scores}\n{markdown.table(header, others)}"


def _agreement() -> str:
  by_source = [_differences(entry) for entry in records.named("agreement").values()]
  stride, stance_s = np.abs(np.concatenate(by_source, axis=1))
  agreeing = ((stride <= _STRIDE_SHARE) & (stance_s <= _STANCE_S)).sum()
  return (
    f"In {agreeing} of {len(stride)} recordings, the stride time agrees within "
    f"{_STRIDE_SHARE:.0%} and the stance time within {_STANCE_S:g} s.\n"
  )


TABLES: dict[str, Callable[[], str]] = {
  "agreement": _agreement,
  "pretrained": _pretrained,
}

"""The tables and the figure about faulty, short and repeated recordings."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments import records
from experiments.tables import markdown
from gaitjax.data.sensors.force.gait import LABELS
from gaitjax.report.wording import with_interval

FIGURE = records.FOLDER.parent.parent / "docs/short_walks.png"
_NAMED_FROM = 0.03
_REPEATED = (
  *("stride_s", "stance_s", "swing_s", "double_support_s"),
  *("stride_variability_percent", "swing_asymmetry_percent", "p_parkinson"),
)


def _share(entry: dict[str, Any], key: str = "flipped_and_reliable") -> float:
  return float(entry[key] / entry["right_when_clean"])


def _faults() -> str:
  whole = records.named("faults")
  short = records.named("faults_short")
  faults = [name for name, entry in whole.items() if entry["half"] != "clean"]
  groups = {"None": ["None"], f"Mean of all {len(faults)}": faults}
  groups |= {name: [name] for name in faults if _share(whole[name]) >= _NAMED_FROM}
  rows = []
  for label, names in groups.items():
    shares = [
      (
        _share(whole[name], "flipped"),
        whole[name]["not_reliable"] / whole[name]["walks"],
        _share(whole[name]),
        _share(short[name]),
      )
      for name in names
    ]
    rows.append([label, *(f"{mean:.1%}" for mean in np.mean(shares, axis=0))])
  header = ["Fault", "Now wrong", "Marked not reliable", "Wrong and reliable", "The same, in 10 s"]
  return markdown.table(header, rows)


def _short_walks() -> str:
  rows = (
    [
      str(entry["passes"]),
      str(entry["strides"]),
      with_interval(entry, "auc"),
      *(f"{entry[key]:.2f}" for key in ("accuracy", "confidence")),
      f"{entry['not_reliable']:.1%}",
    ]
    for entry in records.named("short_walks").values()
    if entry["passes"] == 4 or entry["strides"] in (4, 8, 24)
  )
  header = [
    "Passes",
    "Strides a foot in each",
    "AUC",
    "Accuracy",
    "Mean confidence",
    "Not reliable",
  ]
  return markdown.table(header, rows)


def _repeatability() -> str:
  rows = []
  labels = LABELS | {"p_parkinson": ("Probability of Parkinson's", "")}
  entries = records.named("repeatability")
  for name in _REPEATED:
    entry = entries[name]
    label, unit = labels[name]
    digits = 3 if entry["mean"] < 2 else 1
    mean = f"{entry['mean']:.{digits}f} {unit}".strip()
    change = f"{entry['detectable_change']:.{digits}f} {unit}".strip()
    rows.append([label, mean, with_interval(entry, "icc"), change])
  first = f"{entries['p_parkinson']['pairs']} pairs of walks"
  return markdown.table([first, "Mean", "ICC", "Smallest detectable change"], rows)


def draw() -> None:
  figure = Figure((7, 3.4), layout="constrained")
  entries = records.named("short_walks").values()
  panel = figure.subplots()
  single = [entry for entry in entries if entry["passes"] == 1]
  strides = [entry["strides"] for entry in single]
  low, high = zip(*(entry["ci"]["auc"] for entry in single), strict=True)
  panel.fill_between(strides, low, high, alpha=0.15, lw=0)
  panel.plot(
    strides, [entry["auc"] for entry in single], "-o", label="one pass, with its 95% interval"
  )
  pooled = [
    (entry["passes"] * entry["strides"], entry["auc"]) for entry in entries if entry["passes"] > 1
  ]
  panel.plot(*zip(*pooled, strict=True), "D", label="2 and 4 passes of 5 strides, pooled")
  panel.set(
    xscale="log", xlabel="Steady strides a foot", ylabel="AUC for new people", ylim=(0.8, 1)
  )
  panel.set_title("Crops of one steady walk, with no start or stop", size=10)
  panel.set_xticks(strides, map(str, strides))
  panel.minorticks_off()
  panel.spines[["top", "right"]].set_visible(False)
  panel.legend(loc="lower right", frameon=False)
  figure.savefig(FIGURE, dpi=110, metadata={"Software": None})


def _first_sight() -> str:
  entries = records.named("faults_first_sight").values()
  shares = [_share(entry) for entry in entries if entry["half"] != "clean"]
  return (
    f"**For {len(shares)} faults that the checks had not met, {np.mean(shares):.1%} of the answers "
    f"were wrong and reliable, and {max(shares):.0%} for the worst fault.**\n"
  )


TABLES = {
  "faults at first sight": _first_sight,
  "faults": _faults,
  "short walks": _short_walks,
  "repeatability": _repeatability,
}

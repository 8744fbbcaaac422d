"""The tables and the figure of the freezing detector for several labs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments import records
from experiments.tables import markdown
from gaitjax.report.wording import number, with_interval

PATH = records.FOLDER.parent.parent / "docs" / "adaptation.png"
_TDCS = "fog-tdcs-salomon2024-subset"
_PATIENTS = {_TDCS: "tDCS", "fog-lumbar-oday2022": "O'Day", "daphnet-subset": "Daphnet"}
_HEALTHY = {
  "healthy-lumbar-voisard2023-subset": "Healthy walkers",
  "healthy-waist-sisfall2017-subset": "SisFall",
  "healthy-waist-fallalld2021-subset": "FallAllD",
}
_DESIGNS = {
  "episodes.members=1 episodes.paused_share=0 episodes.noise_mps2=0.2": "No pauses",
  "episodes.members=1": "The default",
  "episodes.members=1 episodes.shaken_copies=0": "No simulated shaking",
}
_STOPS = {
  "lifts": "Rides in a lift",
  "small movements": "Small movements, between cut walks",
  "small movements after a real stop": "Small movements, between whole walks",
  "buses": "Rides in a bus or a metro",
  "synthetic rides": "SYNTHETIC car rides",
  "synthetic tremors": "SYNTHETIC tremors",
}


def _by_lab(spec: str, protocol: str) -> dict[str, Any]:
  runs = records.named("pooled").values()
  (run,) = (run for run in runs if run["spec"] == spec and run["protocol"] == protocol)
  return dict(run["by_lab"])


def _percent(scores: dict[str, Any], name: str, digits: int = 1) -> str:
  if scores[name] is None:
    return ""
  text = f"{scores[name]:.{digits}%}"
  if not scores["ci"][name]:
    return text
  low, high = (f"{100 * share:.{digits}f}" for share in scores["ci"][name])
  return f"{text} ({low}{' to ' if low.startswith('-') else '-'}{high})"


def _labs(protocol: str) -> str:
  labs = _by_lab("fog_pooled", protocol)
  rows = []
  for lab, name in _PATIENTS.items():
    scores = (with_interval(labs[lab], key) for key in ("auc", "sample_f1", "person_icc"))
    false_per_hour = f"{labs[lab]['false_per_hour']:.0f}"
    rows.append([name, *scores, _percent(labs[lab], "calm_share"), false_per_hour])
  for lab, name in _HEALTHY.items():
    false_per_hour = f"{labs[lab]['false_per_hour']:.0f}"
    rows.append([name, "", "", "", _percent(labs[lab], "calm_share", 2), false_per_hour])
  first = "The lab that was left out" if protocol == "lab" else "New people of"
  header = [first, "Window AUC", "F1 by sample", "ICC of time frozen"]
  header += ["Called frozen, in trials with none", "False episodes an hour"]
  return markdown.table(header, rows)


def _baselines() -> str:
  rows = []
  for run in records.named("pooled").values():
    if run["spec"] != "fog_pooled":
      labs = run["by_lab"]
      aucs = (with_interval(labs[lab], "auc") for lab in _PATIENTS)
      rows.append([f"`{run['spec']}`", *aucs, with_interval(labs[_TDCS], "sample_f1")])
  return markdown.table(
    ["Config", *(f"AUC, {lab}" for lab in _PATIENTS.values()), "F1, tDCS"], rows
  )


def _medication() -> str:
  known, new = (_by_lab("fog_pooled", protocol)[_TDCS] for protocol in ("subject", "lab"))
  rows = [
    ["The labels", _percent(known, "labelled_off_minus_on")],
    ["The detector, on new people", _percent(known, "off_minus_on")],
    ["The detector, with tDCS left out", _percent(new, "off_minus_on")],
  ]
  return markdown.table(["tDCS, time frozen", "Off minus on medication, paired"], rows)


def _adapted() -> str:
  (run,) = records.named("adapted").values()
  gain = run["before_adapting"]
  names = {"auc": "Window AUC", "sample_f1": "F1 by sample", "person_icc": "ICC of time frozen"}
  rows = []
  for name, label in names.items():
    scores = (with_interval(gain[side], name) for side in ("before", "after"))
    rows.append([label, *scores, markdown.difference(gain["difference"], name)])
  return markdown.table(["O'Day", "Before", "Adapted", "Paired difference"], rows)


def _stops() -> str:
  entries = records.named("stops")
  designs = [entries[design] for design in _DESIGNS]
  rows = [
    [label, *(f"{design['frozen_shares'][name]:.1%}" for design in designs)]
    for name, label in _STOPS.items()
  ]
  for lab, name in _PATIENTS.items():
    scores = (number(design["by_lab"][lab]["person_f1"]) for design in designs)
    rows.append([f"Mean of the patients' F1, {name}", *scores])
  return markdown.table(["Called frozen, on validation people", *_DESIGNS.values()], rows)


def _raw_networks() -> str:
  rows = []
  for run in (*records.named("waist").values(), *records.named("waist_pretraining").values()):
    label = f"`{run['spec']}`"
    if "train.init_from" in run["changes"]:
      label += ", pretrained"
    names = ("auc", "sample_f1", "person_icc")
    rows.append([label, *(with_interval(run["episodes"], name) for name in names)])
  header = ["Trained on tDCS alone", "Window AUC", "F1 by sample", "ICC of time frozen"]
  return markdown.table(header, rows)


def _unlike() -> str:
  rows = (
    [
      (_PATIENTS | _HEALTHY).get(name, name),
      entry["trials"],
      f"{entry['not_reliable'] / entry['trials']:.0%}",
      f"{entry['left_out_share']:.1%}",
    ]
    for name, entry in records.named("unlike").items()
  )
  return markdown.table(["Trials", "Number", "Not reliable", "Time left out"], rows)


def _shaking() -> str:
  rows = (
    [name, entry["recordings"], entry["frozen_and_reliable"], entry["named"]]
    for name, entry in records.named("shaking").items()
  )
  return markdown.table(["SYNTHETIC", "Recordings", "Over 2% frozen, and reliable", "Named"], rows)


def _recall() -> str:
  entry = records.named("recall")["tDCS"]
  rows = []
  for name in entry["detector"]["ci"]:
    if name != "f1 by sample":
      score = with_interval(entry["detector"], name)
      gap = markdown.difference(entry["difference"], name)
      rows.append([name.capitalize().replace("f1", "F1"), score, gap])
  return markdown.table(["tDCS, by time", "New people", "Minus the detector without pauses"], rows)


def draw() -> None:
  figure = Figure((9, 3.3), layout="constrained")
  entries = records.named("adaptation").values()
  titles = {
    "auc": "Window AUC",
    "sample_f1": "F1 by sample",
    "share_icc": "ICC of time frozen, by trial",
  }
  for panel, (key, title) in zip(figure.subplots(1, len(titles)), titles.items(), strict=True):
    for way, colour in (("adapted", "C0"), ("from scratch", "C1")):
      of_way = [entry for entry in entries if entry["way"] == way]
      counts = [entry["patients"] for entry in of_way]
      low, high = np.transpose([entry["episodes"]["ci"][key] or [np.nan] * 2 for entry in of_way])
      panel.fill_between(counts, low, high, color=colour, alpha=0.12, lw=0)
      panel.plot(
        counts, [entry["episodes"][key] for entry in of_way], "-o", color=colour, label=way
      )
    panel.set(title=title, xlabel="Labelled patients of the new lab")
    panel.spines[["top", "right"]].set_visible(False)
  figure.axes[0].legend(frameon=False, loc="lower right")
  figure.savefig(PATH, dpi=110, metadata={"Software": None})


TABLES: dict[str, Callable[[], str]] = {
  "labs left out": lambda: _labs("lab"),
  "labs by person": lambda: _labs("subject"),
  "pooled baselines": _baselines,
  "medication": _medication,
  "adapted": _adapted,
  "unlike": _unlike,
  "shaking": _shaking,
  "recall": _recall,
  "stops": _stops,
  "raw networks": _raw_networks,
}

"""The tables and the figure of the freezing detector for several labs."""

from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from experiments import records
from experiments.tables import markdown
from gaitjax import load_config
from gaitjax.report.wording import number, with_interval
from gaitjax.runs import published

PATH = records.FOLDER.parent.parent / "docs" / "adaptation.png"
_TDCS = "fog-tdcs-salomon2024-subset"
_PATIENTS = {_TDCS: "tDCS", "fog-lumbar-oday2022": "O'Day", "daphnet-subset": "Daphnet"}
_HEALTHY = {
  "healthy-lumbar-voisard2023-subset": "Healthy walkers",
  "healthy-waist-sisfall2017-subset": "SisFall",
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
    rows.append([name, *scores, _percent(labs[lab], "calm_share")])
  rows += [
    [name, "", "", "", _percent(labs[lab], "calm_share", 2)] for lab, name in _HEALTHY.items()
  ]
  first = "The lab that was left out" if protocol == "lab" else "New people of"
  header = [first, "Window AUC", "F1 by sample", "ICC of time frozen"]
  return markdown.table([*header, "Called frozen, in trials with none"], rows)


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
  (old,) = (
    entry
    for entry in records.named("episodes").values()
    if entry["spec"] == "fog_episodes" and entry["data"].startswith("fog-lumbar")
  )
  named = {
    "`fog_pooled`, its lab left out": _by_lab("fog_pooled", "lab")["fog-lumbar-oday2022"],
    "`fog_pooled`, adapted on the six other patients": run["episodes"],
    "`fog_episodes`, trained on those six alone": old["episodes"],
  }
  keys = ("auc", "found", "share_icc")
  rows = ([name, *(with_interval(scores, key) for key in keys)] for name, scores in named.items())
  return markdown.table(
    ["O'Day", "Window AUC", "Episodes found", "ICC of time frozen, by trial"], rows
  )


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
  scores = records.named("recall")["tDCS"]["detector"]
  rows = ([name, with_interval(scores, name)] for name in scores["ci"] if name != "F1 by sample")
  return markdown.table(["tDCS, by time", "New people"], rows)


def _freezers() -> str:
  entries = records.named("freezers")
  rows = []
  for name in dict.fromkeys(entry["name"] for entry in entries.values()):
    by_patient = entries[f"{name}, subject"]
    leaky = entries[f"{name}, window"]
    claimed = published.claims(load_config(name))
    printed = [number(claim["accuracy"]) for claim in claimed] or ["", ""]
    rows.append(
      [
        f"`{name}`",
        *(printed[0], number(leaky["window"]["accuracy"])),
        *(printed[1], with_interval(by_patient["window"], "accuracy")),
        with_interval(by_patient["subject"], "auc"),
      ]
    )
  header = [
    "Method",
    "Published accuracy, by window",
    "Here (leaky)",
    "Published, patient left out",
  ]
  best = max(records.named("freezer_shortcuts")["tDCS"]["auc"].values())
  rows.append(["The best of a trial's length, test and medication", "", "", "", "", number(best)])
  return markdown.table([*header, "Here", "AUC by patient"], rows)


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
  "freezers": _freezers,
}

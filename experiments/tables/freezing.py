"""The tables of the methods for a worn sensor."""

from collections.abc import Callable
from typing import Any

from experiments import records
from experiments.tables import markdown
from gaitjax.report import wording

_EPISODE_COLUMNS = {
  "auc": "Window AUC",
  "walking_auc": "Within walking",
  "found": "Episodes found",
  "false_per_hour": "False an hour",
  "segment_f1": "Segment F1",
  "share_icc": "ICC, time frozen",
  "count_icc": "ICC, count",
  "standing_share": "Standing called frozen",
}


def _spec(flags: str) -> str:
  return f"`{flags.split()[0].removeprefix('--config=')}`"


def _runs(name: str, data: str, *, leaky: bool = False) -> dict[str, Any]:
  return {
    _spec(flags): run
    for flags, run in records.named(name).items()
    if run["data"].startswith(data) and bool(run["leaks"]) == leaky
  }


def _windows(data: str) -> str:
  header = ["Config", "AUC, patient left out", "Balanced accuracy", "Accuracy"]
  header += ["AUC by window (leaky)", "Accuracy by window (leaky)"]
  by_person = _runs("freezing", data)
  leaky = _runs("freezing", data, leaky=True)
  rows = (
    [spec, wording.with_interval(run["window"], "auc")]
    + [wording.number(run["window"][name]) for name in ("balanced_accuracy", "accuracy")]
    + [wording.number(leaky[spec]["window"][name]) for name in ("auc", "accuracy")]
    for spec, run in by_person.items()
  )
  by_patient = {spec: run["patient_auc"] for spec, run in by_person.items()}
  patients = ["AUC of the patient left out", *next(iter(by_patient.values()))]
  patient_rows = ([spec, *map(wording.number, aucs.values())] for spec, aucs in by_patient.items())
  return f"{markdown.table(header, rows)}\n{markdown.table(patients, patient_rows)}"


def _cell(scores: dict[str, Any], name: str) -> str:
  if name == "false_per_hour":
    return "{:.0f} ({:.0f}-{:.0f})".format(scores[name], *scores["ci"][name])
  if name.endswith("_share"):
    return "{:.1%} ({:.1%}-{:.1%})".format(scores[name], *scores["ci"][name])
  return wording.with_interval(scores, name)


def _episodes(data: str) -> str:
  runs = {spec: run["episodes"] for spec, run in _runs("episodes", data).items()}
  names = [name for name in _EPISODE_COLUMNS if runs["`fog_episodes`"][name] is not None]
  rows = ([spec, *(_cell(scores, name) for name in names)] for spec, scores in runs.items())
  return markdown.table(["Config", *(_EPISODE_COLUMNS[name] for name in names)], rows)


def _healthy() -> str:
  rows = (
    [_spec(flags), _cell(scores, "time_share"), _cell(scores, "trial_share"), scores["trials"]]
    for flags, scores in records.named("healthy").items()
  )
  header = ["Trained on the lumbar set", "Time called frozen", "Trials with an episode"]
  return markdown.table([*header, "Trials answered"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "lumbar": lambda: _windows("fog-lumbar"),
  "daphnet": lambda: _windows("daphnet"),
  "lumbar episodes": lambda: _episodes("fog-lumbar"),
  "turning episodes": lambda: _episodes("fog-turning"),
  "healthy": _healthy,
}

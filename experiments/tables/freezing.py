"""The tables of the methods for a worn sensor."""

import collections
import itertools
from collections.abc import Callable
from typing import Any

from experiments import records
from experiments.tables import claims, markdown
from gaitjax import load_config
from gaitjax.report import wording
from gaitjax.runs import published


def _spec(flags: str) -> str:
  return f"`{flags.split()[0].removeprefix('--config=')}`"


def _runs(name: str, data: str, *, leaky: bool = False) -> dict[str, Any]:
  return {
    _spec(flags): run
    for flags, run in records.named(name).items()
    if run["data"].startswith(data) and bool(run["leaks"]) == leaky
  }


def _windows() -> str:
  columns = [
    _runs("freezing", data, leaky=leaky)
    for data in ("fog-lumbar", "daphnet")
    for leaky in (False, True)
  ]
  rows = ([spec, *(_auc(runs[spec]) for runs in columns)] for spec in columns[0])
  return markdown.table(
    ["Window AUC", "O'Day", "O'Day (leaky)", "Daphnet", "Daphnet (leaky)"], rows
  )


def _auc(run: dict[str, Any]) -> str:
  if run["leaks"]:
    return wording.number(run["window"]["auc"])
  return wording.with_interval(run["window"], "auc")


def _episodes(data: str, last: str, last_share: Callable[[str, Any], float]) -> str:
  rows = []
  for spec, run in _runs("episodes", data).items():
    scores = run["episodes"]
    cells = (wording.with_interval(scores, name) for name in ("sample_f1", "found", "share_icc"))
    rows.append(
      [spec, *cells, f"{scores['false_per_hour']:.0f}", f"{last_share(spec, scores):.1%}"]
    )
  header = ["Config", "F1 by sample", "Episodes found", "ICC, time frozen", "False an hour", last]
  return markdown.table(header, rows)


def _lumbar() -> str:
  healthy = {_spec(flags): run["time_share"] for flags, run in records.named("healthy").items()}
  return _episodes("fog-lumbar", "Healthy time called frozen", lambda spec, _: healthy[spec])


def _turning() -> str:
  last = "Standing called frozen"
  return _episodes("fog-turning", last, lambda _, scores: scores["standing_share"])


def _freezers() -> str:
  entries = records.named("freezers")
  rows = []
  for name in dict.fromkeys(entry["name"] for entry in entries.values()):
    by_patient = entries[f"{name}, subject"]
    leaky = entries[f"{name}, window"]
    claimed = published.claims(load_config(name))
    printed = [wording.number(claim["accuracy"]) for claim in claimed] or ["", ""]
    rows.append(
      [
        f"`{name}`",
        *(printed[0], wording.number(leaky["window"]["accuracy"])),
        *(printed[1], wording.with_interval(by_patient["window"], "accuracy")),
        wording.with_interval(by_patient["subject"], "auc"),
      ]
    )
  header = [
    "Method",
    "Published accuracy, by window",
    "Here (leaky)",
    "Published, patient left out",
  ]
  best = max(records.named("freezer_shortcuts")["tDCS"]["auc"].values())
  rows.append(
    ["The best of a trial's length, test and medication", "", "", "", "", wording.number(best)]
  )
  return markdown.table([*header, "Here", "AUC by patient"], rows)


def _chosen_layers() -> str:
  entries = records.named("freezers")
  rows = []
  for image, printed in claims.PRINTED["chosen_layers"].items():
    row = [f"`{image}`", ", ".join(f"`{choice}`" for choice in printed)]
    for protocol in ("window", "subject"):
      by_fold = entries[f"fog_transfer:{image}, {protocol}"]["selected"]
      counts = collections.Counter(itertools.chain(*by_fold)).most_common()
      row.append(", ".join(f"`{choice}` ({folds})" for choice, folds in counts))
    rows.append(row)
  return markdown.table(["Image", "Table II", "Folds by window (leaky)", "Folds by patient"], rows)


TABLES: dict[str, Callable[[], str]] = {
  "freezers": _freezers,
  "chosen layers": _chosen_layers,
  "freezing windows": _windows,
  "lumbar episodes": _lumbar,
  "turning episodes": _turning,
}

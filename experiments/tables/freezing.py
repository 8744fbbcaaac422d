"""The tables of the methods for a worn sensor."""

from collections.abc import Callable
from typing import Any

from experiments import records
from experiments.tables import markdown
from gaitjax.report import wording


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
    cells = (wording.with_interval(scores, name) for name in ("auc", "found", "share_icc"))
    rows.append(
      [spec, *cells, f"{scores['false_per_hour']:.0f}", f"{last_share(spec, scores):.1%}"]
    )
  header = ["Config", "Window AUC", "Episodes found", "ICC, time frozen", "False an hour", last]
  return markdown.table(header, rows)


def _lumbar() -> str:
  healthy = {_spec(flags): run["time_share"] for flags, run in records.named("healthy").items()}
  return _episodes("fog-lumbar", "Healthy time called frozen", lambda spec, _: healthy[spec])


def _turning() -> str:
  last = "Standing called frozen"
  return _episodes("fog-turning", last, lambda _, scores: scores["standing_share"])


TABLES: dict[str, Callable[[], str]] = {
  "freezing windows": _windows,
  "lumbar episodes": _lumbar,
  "turning episodes": _turning,
}

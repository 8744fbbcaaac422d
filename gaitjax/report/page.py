"""The self-contained HTML pages. Every value is escaped, and no page holds a script."""

import base64
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from gaitjax.data.io import files, outputs
from gaitjax.data.sensors import drawing
from gaitjax.data.sensors.inertial.channels import STATES
from gaitjax.data.sensors.recording import SYNTHETIC_NOTE
from gaitjax.evaluation.regression import Estimates
from gaitjax.report import comparison, plots, run_tables, summary, wording
from gaitjax.report.learning_curve import CurvePoint
from gaitjax.report.tables import Table
from gaitjax.settings import flatten
from gaitjax.stored import finished_run
from gaitjax.stored.finished_run import FinishedRun

_MOST_REASONS = 5


def _inline(figure: Figure) -> str:
  return "data:image/png;base64," + base64.b64encode(drawing.png(figure)).decode()


def _render(template: str, **values: Any) -> str:
  environment = jinja2.Environment(
    loader=jinja2.PackageLoader(__package__),
    autoescape=True,
    undefined=jinja2.StrictUndefined,
    lstrip_blocks=True,
  )
  environment.filters.update(inline=_inline, number=wording.number)
  return environment.get_template(template).render(
    words=wording, summary=summary, protocols=wording.PROTOCOLS, **values
  )


def run_figures(run: FinishedRun) -> dict[str, Figure]:
  """By the names that they are exported under."""
  metrics = run.metrics
  folds = run.metrics["folds"]
  if isinstance(run.outcomes, Estimates):
    figures = {"agreement": plots.agreement(metrics, run.outcomes)}
  else:
    figures = {
      "confusion": plots.confusion_matrices(metrics),
      "roc": plots.roc_curves(metrics),
      "calibration": plots.calibration_curve(metrics, run.outcomes),
    }
  if run.frozen_times is not None:
    figures["time_frozen"] = plots.time_frozen(metrics, run.frozen_times)
  if "curves" in folds[0]:
    figures["learning_curves"] = plots.learning_curves(metrics, folds)
  if "walk_stage" in folds[0]:
    stages = [fold["walk_stage"] for fold in folds]
    figures["learning_curves_on_whole_walks"] = plots.learning_curves(metrics, stages)
  return figures


def write_run_page(folder: Path) -> Path:
  """Writes a finished run's `report.html` from its other files."""
  run = finished_run.read(folder)
  figures = run_figures(run)
  page = _render(
    "run.html",
    run=run.metrics,
    of_folds=run.scoring.fold_scores,
    config=flatten(run.config),
    claims=[row for claim in run.metrics["published"] for row in _beside(claim, run.metrics)],
    tables=run_tables.of(run),
    figures=figures,
    curves={
      name.replace("_", " ").capitalize(): figure
      for name, figure in figures.items()
      if "learning" in name
    },
  )
  files.write_whole(folder / "report.html", page)
  return folder / "report.html"


def _beside(claim: dict[str, Any], metrics: dict[str, Any]) -> list[dict[str, Any]]:
  """Returns each figure of a claim beside the run's figure of the same kind."""
  level = metrics[claim["level"]]
  ours = {
    name: (label, wording.with_interval(level, name))
    for name, label in wording.SCORES.items()
    if name in claim
  }
  ours["one_vs_rest_accuracy"] = (
    "Accuracy, one class against the rest",
    f"{wording.with_interval(level['macro'], 'accuracy')}; plain: {level['accuracy']:.3f}",
  )
  return [
    claim | {"score": label, "claimed": claim[name], "measured": measured}
    for name, (label, measured) in ours.items()
    if name in claim
  ]


def comparison_page(
  runs: list[comparison.ComparedRun],
  validation: Table | None = None,
  curve: Sequence[CurvePoint] = (),
) -> str:
  tables = comparison.tables(runs)
  forests = {key: plots.forest(runs, key) for key in tables}
  return _render(
    "comparison.html",
    runs=runs,
    tables=tables,
    forests=forests,
    validation=validation,
    curve=plots.by_people_trained_on(curve) if curve else None,
  )


def study_page(table: Table, footer: str) -> str:
  return _render("study.html", shown=table, footer=footer.splitlines())


def write_recording_page(
  path: Path,
  result: dict[str, Any],
  signals: Figure,
  time_s: np.ndarray,
  probabilities: np.ndarray,
  control_range: dict[str, list[float]],
  why: dict[str, float],
) -> None:
  """Writes the page of one prediction; `probabilities` are those of the windows at `time_s`.

  `why` is what the method's `explain` gave.
  """
  along = None
  ranges = {name: limits for name, limits in control_range.items() if name in result["gait"]}
  if len(time_s) > 1 and not result["probabilities"]:
    along = plots.estimate_along(time_s, probabilities[:, 0], result["target"])
  elif len(time_s) > 1:
    names = STATES if "timeline" in result else list(result["probabilities"])
    along = plots.probability_along(time_s, probabilities, names, "episodes" in result)
  names_by_size = sorted(why, key=lambda name: -abs(why[name]))
  strongest = {name: why[name] for name in names_by_size[:_MOST_REASONS]}
  others = {"All other measures together": sum(why.values()) - sum(strongest.values())}
  page = _render(
    "recording.html",
    result=result,
    made_up=SYNTHETIC_NOTE,
    signals=signals,
    along=along,
    diary=plots.diary(result["diary"]) if "diary" in result else None,
    strongest=strongest,
    reasons=why and plots.reasons(strongest | others, result["predicted"]),
    control_range=ranges,
    against_controls=ranges and plots.against_controls(result["gait"], ranges),
  )
  outputs.RECORDING_PAGE.write(path, page)

"""The self-contained HTML pages. Every value is escaped, and no page holds a script."""

import base64
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from matplotlib.figure import Figure

from gaitjax.evaluation import scoring
from gaitjax.io import files
from gaitjax.methods.base import Explanation
from gaitjax.report import plots, wording
from gaitjax.sensors import drawing
from gaitjax.sensors.force import gait
from gaitjax.sensors.inertial.channels import STATES
from gaitjax.settings import flatten
from gaitjax.stored import run_folder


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
    words=wording, protocols=wording.PROTOCOLS, **values
  )


def write_run_page(folder: Path) -> Path:
  """Writes a finished run's `report.html` from its other files."""
  metrics = run_folder.read_metrics(folder)
  folds, curves = metrics["folds"], {}
  if "curves" in folds[0]:
    curves["Learning curves"] = plots.learning_curves(metrics, folds)
  if "walk_stage" in folds[0]:
    stages = [fold["walk_stage"] for fold in folds]
    curves["Learning curves on whole walks"] = plots.learning_curves(metrics, stages)
  outcomes = scoring.from_table(files.read_csv(folder / "predictions.csv"), metrics["classes"])
  page = _render(
    "run.html",
    run=metrics,
    config=flatten(run_folder.read_config(folder)),
    claims=[row for claim in metrics["published"] for row in _beside(claim, metrics)],
    confusion=plots.confusion_matrices(metrics),
    roc=plots.roc_curves(metrics),
    reliability=plots.reliability(metrics, outcomes),
    curves=curves,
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


def write_comparison_page(path: Path, runs: list[dict[str, Any]]) -> None:
  keys = [key for key in ("scores", "difference") if runs[-1][key]]
  forests = {key: plots.forest(runs, key) for key in keys}
  files.write_whole(path, _render("comparison.html", runs=runs, forests=forests))


def _account(why: Explanation, probabilities: np.ndarray) -> dict[str, float]:
  """Returns log-odds that add up to the last."""
  total = float(np.log(np.maximum(probabilities, 1e-300)) @ why.contrast)
  parts = dict(zip(("Both feet", "Left against right"), why.parts.sum(axis=(1, 2)), strict=False))
  rest = {"Averaging the folds' probabilities": total - why.start - why.parts.sum()}
  return {"The mean training walk": why.start, **parts, **rest, "This walk": total}


def write_recording_page(
  path: Path,
  result: dict[str, Any],
  signals: Figure,
  time_s: np.ndarray,
  probabilities: np.ndarray,
  control_range: dict[str, list[float]],
  why: Explanation | None,
) -> None:
  """Writes the page of one prediction; `probabilities` are those of the windows at `time_s`.

  `why` is what the method's `explain` gave.
  """
  along, answer = None, max(result["probabilities"], key=result["probabilities"].get)
  if len(time_s) > 1:
    names = STATES if "timeline" in result else list(result["probabilities"])
    along = plots.probability_along(time_s, probabilities, names, "episodes" in result)
  page = _render(
    "recording.html",
    result=result,
    signals=signals,
    along=along,
    diary=plots.diary(result["diary"]) if "diary" in result else None,
    parts=why and plots.attribution(why.parts, answer),
    account=why and _account(why, np.array(list(result["probabilities"].values()))),
    answer=answer,
    labels=gait.LABELS,
    control_range=control_range,
  )
  files.write_whole(path, page)

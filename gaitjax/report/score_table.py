"""The table that `predict --output` writes."""

import itertools
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from gaitjax.report import wording


def beside(path: Path) -> Path:
  """Returns a free name for a table that must not replace the one in `path`."""
  names = (f"{path.stem}.interrupted-{number}{path.suffix}" for number in itertools.count(1))
  return next(path.with_name(name) for name in names if not path.with_name(name).exists())


def of(results: Iterable[Any]) -> pd.DataFrame:
  """Returns a row for each result of `Predictor.predict_all`."""
  rows = []
  carried = set()
  for result in results:
    row = {"file": result["file"]}
    if "error" not in result:
      row |= _answer(result)
    if "pooled" in result:
      row["passes"] = "; ".join(result["pooled"])
    row |= result.get("gait", {})
    # A user's own column of such a name, as `duration_s`, takes the place of ours.
    row |= result.get("columns", {})
    row["error"] = result.get("error") or result.get("report_error")
    row["notice"] = wording.NOT_A_DIAGNOSIS
    rows.append({name: _valid(cell) for name, cell in row.items()})
    carried |= set(result.get("columns", {}))
  table = pd.DataFrame(rows)
  return table[sorted(table, key=lambda name: (name in ("error", "notice"), name in carried))]


def _answer(result: Any) -> dict[str, Any]:
  """Returns the cells that only a recording with a score has."""
  cells = {
    "reliable": result["reliable"],
    "cause": "; ".join(result["causes"]),
  }
  if "predicted" in result:
    cells["predicted"] = result["predicted"]
  cells |= {f"reference_{key}": value for key, value in result.get("reference", {}).items()}
  if "threshold" in result:
    cells["threshold"] = result["threshold"]["probability"]
  cells |= {f"p_{name}": value for name, value in result["probabilities"].items()}
  if "agreeing" in result["folds"]:
    cells["folds_agreeing"] = result["folds"]["agreeing"]
  cells["folds"] = result["folds"]["count"]
  cells["duration_s"] = result["duration_s"]
  cells |= result["gait"]
  cells["warnings"] = "; ".join(result["warnings"])
  if "episodes" in result:
    cells["episodes"] = len(result["episodes"])
  if "frozen_share" in result:
    cells["frozen_s"] = round(
      sum(span["end_s"] - span["start_s"] for span in result["episodes"]), 2
    )
  for key in (
    "scored_s",
    "frozen_share",
    "still_share",
    "labelled_share",
    "start_time",
    "question",
  ):
    if result.get(key, "") != "":
      cells[key] = result[key]
  return cells


def _valid(cell: Any) -> Any:
  """A message may quote a file's name that is no valid text."""
  return cell.encode(errors="replace").decode() if isinstance(cell, str) else cell

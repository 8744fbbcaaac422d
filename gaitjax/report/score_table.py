"""The table that `predict --output` writes."""

import itertools
import re
from collections.abc import Collection, Iterable
from pathlib import Path
from typing import Any

import pandas as pd

from gaitjax.io import outputs
from gaitjax.report import wording
from gaitjax.sensors.force import gait

_COLUMNS = {
  *("file", "reliable", "cause", "predicted", "reference_people", "reference_share_below"),
  *("threshold", "folds_agreeing", "folds", "warnings", "episodes", "frozen_share", "still_share"),
  *("question", "passes", "error", "notice"),
  *gait.LABELS,
}
_PROBABILITY = re.compile(r"p_(control|parkinson|healthy|(no_)?freeze|(non_)?freezer|[\d.]+)")


def check_output(path: Path, carried: Collection[str]) -> None:
  """Refuses a file that is no such table, or to which someone has added a column.

  `carried` are the cohorts' columns that this call will write.
  """
  written = {*_COLUMNS, *carried}
  way_out = "Give the table a name of its own: --output=scores.csv"
  outputs.SCORES.check_table(
    path, way_out, lambda name: name in written or bool(_PROBABILITY.fullmatch(name))
  )


def beside(path: Path) -> Path:
  """Returns a free name for an interrupted table, which must not replace a whole one."""
  names = (f"{path.stem}.interrupted-{number}{path.suffix}" for number in itertools.count(1))
  return next(path.with_name(name) for name in names if not path.with_name(name).exists())


def of(results: Iterable[Any]) -> pd.DataFrame:
  """Returns a row for each result of `Predictor.predict_all`."""
  rows, carried = [], set()
  for result in results:
    row = {"file": result["file"]}
    if "error" not in result:
      row |= {"reliable": result["reliable"], "cause": "; ".join(result["causes"])}
      row["predicted"] = result["predicted"]
      row |= {f"reference_{key}": value for key, value in result.get("reference", {}).items()}
      row |= {"threshold": result["threshold"]["probability"]} if "threshold" in result else {}
      row |= {f"p_{name}": value for name, value in result["probabilities"].items()}
      row |= {"folds_agreeing": result["folds"]["agreeing"], "folds": result["folds"]["count"]}
      row |= result["gait"] | {"warnings": "; ".join(result["warnings"])}
      row |= {"episodes": len(result["episodes"])} if "episodes" in result else {}
      more = ("frozen_share", "still_share", "question")
      row |= {key: result[key] for key in more if result.get(key, "") != ""}
    row |= {"passes": "; ".join(result["pooled"])} if "pooled" in result else {}
    row |= result.get("gait", {}) | result.get("columns", {})
    carried |= set(result.get("columns", {}))
    rows.append(
      row
      | {
        "error": result.get("error") or result.get("report_error"),
        "notice": wording.NOT_A_DIAGNOSIS,
      }
    )
  table = pd.DataFrame([{name: _valid(own) for name, own in row.items()} for row in rows])
  return table[sorted(table, key=lambda name: (name in ("error", "notice"), name in carried))]


def _valid(cell: Any) -> Any:
  """A message may quote a file's name that is no valid text."""
  return cell.encode(errors="replace").decode() if isinstance(cell, str) else cell

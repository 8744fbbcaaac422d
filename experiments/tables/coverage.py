"""How often the intervals cover the truth, in simulated cohorts."""

from collections.abc import Callable

import pandas as pd

from experiments import records
from experiments.checks.coverage import METHODS
from experiments.tables import markdown
from gaitjax.report.wording import SCORES


def _cases() -> pd.DataFrame:
  """Returns a row for each case, score and method."""
  rows = []
  for case in records.named("coverage").values():
    for score, figures in case["scores"].items():
      facts = {"score": score, "people": case["people"], "has_signal": case.get("signal") != "none"}
      rows += [facts | {"method": method} | figures[method] for method in METHODS]
  return pd.DataFrame(rows)


def _coverage() -> str:
  rows = []
  for score, of_score in _cases().groupby("score", sort=False):
    for people, cases in of_score.groupby("people"):
      by_method = cases.groupby("method")
      columns = (
        by_method.coverage.min(),
        by_method["false"].max(),
        by_method.width.mean(),
        cases[cases.has_signal].groupby("method").power.mean(),
      )
      cells = (f"{column['jackknife']:.2f} ({column['bootstrap']:.2f})" for column in columns)
      rows.append([SCORES[str(score)], people, *cells])
  header = ["Score", "People", "Lowest coverage", "Highest false", "Mean width", "Mean power"]
  return markdown.table(header, rows)


TABLES: dict[str, Callable[[], str]] = {"coverage": _coverage}

"""Columns of the PhysioNet set's table as numbers."""

from collections.abc import Callable

from experiments.tables import markdown
from experiments.tables.main_table import runs_of
from gaitjax.report.wording import number, with_interval

_TARGETS = {
  "speed_mps": "Walking speed (m/s)",
  "tug_s": "Timed Up and Go (s)",
  "updrs": "UPDRS total",
  "UPDRSM": "UPDRS, motor part",
}


def _regressions() -> str:
  runs = {
    run["changes"]["data.target"]: run for run in runs_of("regression") if run["spec"] == "stride"
  }
  rows = []
  for target, title in _TARGETS.items():
    subjects = runs[target]["subject"]
    errors = (with_interval(subjects, "mae"), number(subjects["mae_of_the_mean"]))
    levels = (subjects, runs[target]["patients_alone"])
    rows.append([title, *errors, *(with_interval(level, "pearson") for level in levels)])
  return markdown.table(["`stride`", "MAE", "MAE of the mean", "r", "r, patients alone"], rows)


TABLES: dict[str, Callable[[], str]] = {"regression": _regressions}

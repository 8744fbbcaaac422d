"""Columns of the PhysioNet set's table as numbers, and a network on raw accelerations."""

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
  rows = []
  for target, title in _TARGETS.items():
    for run in runs_of("regression"):
      if run["changes"]["data.target"] == target and run["spec"] != "stride_features":
        subjects = run["subject"]
        errors = (with_interval(subjects, "mae"), number(subjects["mae_of_the_mean"]))
        correlations = (
          with_interval(level, "pearson") for level in (subjects, run["patients_alone"])
        )
        rows.append([title, f"`{run['spec']}`", *errors, *correlations])
  header = ["Target", "Config", "MAE", "MAE of the mean", "r", "r, patients alone"]
  return markdown.table(header, rows)


def _waist() -> str:
  rows = [
    [
      f"`{run['spec']}`",
      with_interval(run["window"], "auc"),
      *(with_interval(run["episodes"], name) for name in ("walking_auc", "sample_f1")),
    ]
    for run in runs_of("waist")
  ]
  return markdown.table(["tDCS", "Window AUC", "Within walking bouts", "F1 by sample"], rows)


TABLES: dict[str, Callable[[], str]] = {"regression": _regressions, "waist": _waist}

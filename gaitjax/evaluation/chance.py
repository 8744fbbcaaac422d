"""Whether a run is shown to know anything. If it is not, none of its answers is reliable."""

from collections.abc import Mapping
from typing import Any

from gaitjax.data.cohorts import headings

_Scores = Mapping[str, Any]


def is_above(scores: _Scores, name: str, chance: float) -> bool:
  """Whether a score's whole interval lies above `chance`."""
  bounds = scores["ci"].get(name)
  return bool(bounds) and bounds[0] > chance


def grades_patients(patients_alone: _Scores) -> bool:
  return is_above(patients_alone, "rank_correlation", 0) and is_above(patients_alone, "kappa", 0)


def _is_a_grade(target: str) -> bool:
  return headings.standard_name(target) == "hoehn_yahr" or "updrs" in target.casefold()


def doubt(metrics: _Scores) -> str:
  """Returns what the run fails to show, to follow "the run"; empty if it beats chance."""
  if metrics["leaks"]:
    return "has only a leaky score, which does not show that it beats chance on a new person"
  scores = metrics["subject"] or metrics["window"]
  of_everyone = of_a_level(scores)
  patients = metrics.get("patients_alone")
  if of_everyone or not patients:
    return of_everyone
  if "rank_correlation" in patients:
    fails = not grades_patients(patients)
  else:
    fails = _is_a_grade(metrics["target"]) and bool(of_a_level(patients))
  return "is not shown to grade the patients alone better than chance" if fails else ""


def of_a_level(scores: _Scores) -> str:
  if "r2" in scores:
    return "" if is_above(scores, "r2", 0) else "is not shown to beat always saying the mean"
  if "auc_within_sites" not in scores:
    return "" if is_above(scores, "auc", 0.5) else "is not shown to beat chance"
  if scores["auc_within_sites"] is None:
    return "is not shown to beat chance, as no lab or study has two classes among those tested"
  is_shown = is_above(scores, "auc_within_sites", 0.5)
  return "" if is_shown else "is not shown to beat chance within a lab or study"

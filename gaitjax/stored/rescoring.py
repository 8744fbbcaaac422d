"""Gives a run from before the jackknife today's intervals, from its `predictions.csv`."""

from typing import Any

import numpy as np
import pandas as pd

from gaitjax import tasks
from gaitjax.evaluation import episodes, intervals, protocols
from gaitjax.tasks import scoring

_SCORED = ("window", "walk", "subject", "patients_alone", "episodes", "by_lab")


def with_todays_intervals(
  metrics: dict[str, Any],
  config: dict[str, Any],
  rows: pd.DataFrame,
  facts: pd.DataFrame | None,
  decide: scoring.Decide | None,
) -> dict[str, Any]:
  """Every score stays. One that the table cannot give again, as of windows, loses its interval."""
  if "allowance" in metrics:
    return metrics
  allowance = 1.0
  if metrics["protocol"] in protocols.DESCRIPTIONS:  # An evaluation trains nothing.
    allowance = protocols.allowance(protocols.Protocol(**config["protocol"]), len(metrics["folds"]))
  its_scoring = tasks.of_metrics(metrics).scoring(metrics["classes"])
  labelled = its_scoring.labelled_rows(rows).reset_index(drop=True).assign(fold=0)
  again = its_scoring.of_table(labelled, allowance, facts, decide)
  for old, new in _with_each_lab(metrics, again):
    times = episodes.stored_by_person(old)
    if times is not None:
      new["episodes"] = intervals.of(
        episodes.of_people(times, intervals.counts(len(times))), allowance
      )
  renewed = {key: _renewed(metrics[key], again.get(key)) for key in _SCORED if key in metrics}
  return metrics | renewed | {"allowance": allowance}


def _with_each_lab(old: dict[str, Any], new: dict[str, Any]) -> list[tuple[Any, Any]]:
  labs = old.get("by_lab", {}).keys() & new.get("by_lab", {}).keys()
  return [(old, new), *((old["by_lab"][lab], new["by_lab"][lab]) for lab in labs)]


def _renewed(old: Any, new: Any) -> Any:
  if not isinstance(old, dict):
    return old
  new = new or {}
  result = {key: _renewed(value, new.get(key)) for key, value in old.items()}
  if "ci" not in old:
    return result
  same = [
    name
    for name in old["ci"]
    if None not in (old[name], new.get(name)) and np.isclose(old[name], new[name], 1e-6, 1e-6)
  ]
  result["ci"] = {name: new["ci"][name] if name in same else None for name in old["ci"]}
  if {"auc", "mae"}.intersection(same):  # So they are the same rows.
    added = new.keys() & {"count", "auc_within_sites"}
    result |= {key: new[key] for key in added}
    result["ci"] |= {key: new["ci"][key] for key in added - {"count"}}
  return result

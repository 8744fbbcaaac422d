"""Keeps a recorded run's predictions by walk, and scores them again for the manual's tables.

So a better score or interval needs no training. Predictions by window or of many repeats are not
kept: they are large, those runs are quick, and the freezing sets' labels are not ours to pass on.
"""

import functools
import re
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from experiments import records
from gaitjax import tasks
from gaitjax.data.io import files
from gaitjax.evaluation import protocols
from gaitjax.report import comparison
from gaitjax.stored import identity
from gaitjax.stored.finished_run import FinishedRun
from gaitjax.tasks.scoring import Scoring

_COLUMNS = ["walk", "subject", "group", "fold", "label", "predicted", "seed"]


def keep(flags: str, rows: pd.DataFrame) -> dict[str, str]:
  """Takes the rows of `predictions.csv` with a column `seed`. Returns the key that names them."""
  if "start_s" in rows or "repeat" in rows:
    return {}
  spec = re.sub(r"\W+", "-", flags.split()[0].removeprefix("--config="))
  tag = identity.digest([flags, sorted(rows.seed.unique().tolist())])[:6]
  name = f"predictions/{spec}-{tag}.csv"
  kept = [column for column in rows if column in _COLUMNS or column.startswith("p_")]
  files.write_csv(records.FOLDER / name, rows[kept])
  return {"predictions": name}


def _scoring(entry: dict[str, Any], rows: pd.DataFrame) -> Scoring:
  classes = [column.removeprefix("p_") for column in rows if column.startswith("p_")]
  return tasks.named(entry["task"], entry["changes"].get("data.target", "")).scoring(classes)


def _facts(rows: pd.DataFrame) -> pd.DataFrame:
  """A walk's name, such as GaPt03_01, gives its study and its diagnosis."""
  diagnosis = np.where(rows.walk.str[2:4] == "Pt", "parkinson", "control")
  return rows[["walk"]].assign(study=rows.walk.str[:2], diagnosis=diagnosis, speed_mps=np.nan)


def _seeds_of(entry: dict[str, Any]) -> list[FinishedRun]:
  table = files.read_csv(records.FOLDER / entry["predictions"])
  scoring = _scoring(entry, table)
  protocol = protocols.Protocol(name=entry["protocol"])
  runs = []
  for _, rows in table.groupby("seed"):
    metrics = {"allowance": protocols.allowance(protocol, rows.fold.nunique())}
    rows = rows.sort_values("walk", ignore_index=True)
    facts = _facts(rows)
    runs.append(FinishedRun(Path(), {}, metrics, rows, scoring.outcomes(rows, facts), facts, None))
  return runs


def scored(entry: dict[str, Any]) -> dict[str, Any]:
  """Returns an entry with today's scores by walk and by subject, if it has predictions."""
  if "predictions" not in entry:
    return entry
  runs = _seeds_of(entry)
  if len(runs) > 1:
    return entry | {"subject": comparison.over_seeds(runs)}
  (run,) = runs
  again = _scoring(entry, run.rows).of_table(run.rows, run.metrics["allowance"], run.facts)
  levels = {level: entry[level] | records.brief(again[level]) for level in ("walk", "subject")}
  if again.get("patients_alone"):
    # Walking speed is not among the predictions, so its score stays as it was recorded.
    before = entry.get("patients_alone", {"ci": {}})
    known = [name for name in again["patients_alone"]["ci"] if not name.startswith("speed")]
    alone = comparison.only(again["patients_alone"], known)
    levels["patients_alone"] = before | alone | {"ci": before["ci"] | alone["ci"]}
  return entry | levels


@functools.cache
def named(name: str) -> dict[str, Any]:
  """Returns a result file's entries, each scored again."""
  return {key: scored(entry) for key, entry in records.named(name).items()}


def difference(entry: dict[str, Any], baseline: dict[str, Any]) -> dict[str, Any]:
  """Pairs the seeds that both have. An entry without predictions has its difference on record."""
  if "predictions" not in entry:
    return dict(entry["difference"])
  shared = set(entry["seeds"]) & set(baseline["seeds"])
  ours, theirs = (
    [run for run in _seeds_of(each) if int(run.rows.seed[0]) in shared]
    for each in (entry, baseline)
  )
  for our_seed, their_seed in zip(ours, theirs, strict=True):
    if not our_seed.rows[["walk", "fold"]].equals(their_seed.rows[["walk", "fold"]]):
      raise SystemExit(f"{entry['command']} and {baseline['command']} have other folds.")
  return comparison.difference(ours, theirs)

"""Makes a run of out-of-fold predictions that were made outside gaitjax."""

import math
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.io import column, files, sources
from gaitjax.data.io.cells import matching
from gaitjax.data.io.records import Record, read_records, standardised
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols
from gaitjax.stored import finished_run, identity, migrations, run_folder
from gaitjax.stored.identity import Identity
from gaitjax.tasks.scoring import Scoring

# What a probability may be off by, if it was written with three decimals.
_ROUNDING = 5.01e-4
_SHARED_FACTS = (
  "task",
  "task_name",
  "target",
  "positive",
  "classes",
  "question",
  "protocol",
  "synthetic",
  "cohort",
  "sources",
  "audit",
  "skipped",
)
_Key = tuple[str, ...]


def score(path: Path, like: Path, workdir: Path, name: str = "") -> dict[str, Any]:
  """Scores the predictions in `path` on the labels and folds of `like`, and writes `workdir`."""
  run = finished_run.read(like)
  config = run.config
  template = run.metrics
  source = sources.file_source(path)
  if path.resolve().parent == workdir.resolve() and run_folder.is_run_file(path.name):
    raise GaitjaxError(f"{path}: the scores would replace this file. Choose another --workdir.")
  rows = run.rows.drop(columns="reliable", errors="ignore")
  rows = run.scoring.labelled_rows(rows).reset_index(drop=True)
  if (rows.fold == "").any():
    raise GaitjaxError(
      f"{like}: its folds divide walks, so a row for each walk cannot follow them. Give a run "
      "with folds by person as --like."
    )
  rows = run.scoring.with_answers(rows, _answers(source, rows, run.scoring, like))
  name = name or path.stem
  leaks = protocols.Protocol(template["protocol"]).leaks
  metrics: dict[str, Any] = {key: template[key] for key in _SHARED_FACTS if key in template} | {
    "format_version": migrations.FORMAT_VERSION,
    "method": name,
    "variant": [],
    "outside": True,
    "subject_disjoint": False if leaks else None,
    "leaks": leaks,
    "warnings": [],
    "published": [],
    "timing": {},
  }
  metrics |= run.scoring.of_table(rows, template["allowance"], run.facts)
  settings = {key: config[key] for key in ("task", "seed", "protocol")}
  settings |= {"name": name, run_folder.SCORED: True}
  digests = {"the predictions": identity.digest(files.csv_text(rows))}
  scored = Identity(settings, config["data_fingerprint"], {"sources": digests})
  with run_folder.claim(workdir, scored):  # Finished or not, it is quick to write again.
    files.write_csv(workdir / "predictions.csv", rows)
    run_folder.copy_cohort_files(like, workdir)
    files.write_json(workdir / "metrics.json", metrics)
  return metrics


def _answers(
  source: sources.Source, rows: pd.DataFrame, scoring: Scoring, like: Path
) -> np.ndarray:
  """Returns the file's probabilities or numbers, with a row for each of the run's."""
  keys = [name for name in ("walk", "repeat", "start_s") if name in rows]
  columns = scoring.answer_columns
  places = {_key(row, keys): at for at, row in enumerate(rows[keys].to_dict("records"))}
  answers = np.zeros((len(rows), len(columns)))
  seen: dict[_Key, str] = {}
  for record in _records(source, (*keys, *columns)):
    key = _key(record.cells, keys)
    if key not in places:  # gaitjax's own tables put an apostrophe before some names.
      key = (key[0].removeprefix("'"), *key[1:])
    if key not in places:
      raise GaitjaxError(
        f"{record.where}: {like} did not test {_worded(key, keys)}. Name the walks as its "
        "predictions.csv does, and leave out all others."
      )
    if key in seen:
      raise GaitjaxError(
        f"{record.where}: {_worded(key, keys)} is already listed ({seen[key]}). Remove one row."
      )
    seen[key] = record.where
    fold = rows.fold[places[key]]
    if _number(record.cells.get("fold", fold)) != float(fold):
      raise GaitjaxError(
        f"{record.where}: its fold is {record.cells['fold']!r}, but {like} tests this walk in fold "
        f"{fold}. Predict on that run's folds, which gaitjax.PersonFolds gives."
      )
    answers[places[key]] = (
      _row_of_probabilities(record, columns) if scoring.classes else _estimate(record)
    )
  absent = [key for key in places if key not in seen]
  if absent:
    raise GaitjaxError(
      f"{source.name}: lacks {len(absent)} of the {len(places)} rows that {like} tested, such as "
      f"{_worded(absent[0], keys)}. Predict them all, or the scores cannot be compared."
    )
  return answers


def _records(source: sources.Source, required: Sequence[str]) -> list[Record]:
  def recognise(heading: str) -> str | None:
    return next(iter(matching(heading, (*required, "fold"))), None)

  def fits_of(heading: str) -> column.Fits | None:
    """No number is a code here, and only a probability's size is known."""
    is_a_probability = (recognise(heading) or "").startswith("p_")
    return (lambda number: 0 <= number <= 1) if is_a_probability else (lambda number: True)

  records = read_records(source, recognise, required)
  return standardised(records, fits_of, lambda heading: recognise(heading) in ("walk", None))[0]


def _estimate(record: Record) -> float:
  number = _number(record.cells["predicted"])
  if not np.isfinite(number):
    cell = record.cells["predicted"]
    way_out = column.way_to_a_number(cell).removesuffix(" or nothing")
    raise GaitjaxError(f"{record.where}: predicted is {cell!r}. {way_out}.")
  return number


def _number(cell: str) -> float:
  return math.nan if column.unit_after(cell) else float(column.numbers([cell])[0])


def _key(cells: Any, keys: list[str]) -> _Key:
  return (cells["walk"], *(f"{round(_number(cells[name]), 2):.10g}" for name in keys[1:]))


def _worded(key: _Key, keys: list[str]) -> str:
  return ", ".join(f"{name} {cell!r}" for name, cell in zip(keys, key, strict=True))


def _row_of_probabilities(record: Record, columns: list[str]) -> np.ndarray:
  probabilities = np.array([_number(record.cells[name]) for name in columns])
  for name, probability in zip(columns, probabilities, strict=True):
    if not 0 <= probability <= 1:
      raise GaitjaxError(
        f"{record.where}: {name} is {record.cells[name]!r}. Write a probability from 0 to 1."
      )
  if abs(probabilities.sum() - 1) > _ROUNDING * len(columns):
    raise GaitjaxError(
      f"{record.where}: the probabilities sum to {probabilities.sum():.4g}, not to 1. Give one for "
      "every class, with three decimals or more."
    )
  return probabilities

"""Applies a finished run to new recordings."""

import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gaitjax import methods, saved_model
from gaitjax.data import force, listing, sources
from gaitjax.data.cohort import cohort_table
from gaitjax.data.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import votes
from gaitjax.features import gait
from gaitjax.methods.base import BODY_COLUMNS
from gaitjax.report import wording

# How far beyond the training walks' range a recording may lie before it is warned of.
_RANGE_MARGINS = {"load_n": 0.1, "cadence_per_min": 0.05}
_MIN_WALKING_SHARE = 0.4


class Predictor:
  """A run's models, ready to score recordings. For research, not for diagnosis.

  Args:
    run: A finished run's folder, or a copy of its `model/`.

  Attributes:
    about: The method, the task and the run's own cross-validated score; part of every result.
  """

  def __init__(self, run: str | os.PathLike[str]) -> None:
    self._saved = saved = saved_model.load(Path(run))
    self._method = methods.build(saved.config, len(saved.classes))
    self.about: dict[str, Any] = {
      "method": saved.config.name,
      "variant": list(saved.config.variant),
      "task": saved.config.task,
      "synthetic": saved.synthetic,
      "run_score": saved.score,
      "notice": wording.NOT_A_DIAGNOSIS,
    }

  def predict(
    self, file: str | os.PathLike[str], *, rate_hz: float | None = None
  ) -> dict[str, Any]:
    """Returns what `gaitjax predict --json` prints for one file.

    Args:
      file: A recording.
      rate_hz: The sampling rate, if the file has no time column.

    Raises:
      GaitjaxError: If the file cannot be scored.
    """
    return self._score(listing.Entry("", sources.file_source(Path(file)), {}), rate_hz, None)

  def predict_all(
    self,
    paths: Iterable[str | os.PathLike[str]],
    *,
    rate_hz: float | None = None,
    pages: str | os.PathLike[str] | None = None,
  ) -> Iterator[dict[str, Any]]:
    """Yields a result, or `{"file", "error"}`, for each recording in some files, folders or zips.

    Args:
      paths: A folder's `recordings.csv`, if it has one, gives rates and demographics.
      rate_hz: The sampling rate of files that have no time column.
      pages: A folder that gets a page for each recording.
    """
    taken: set[str] = set()
    for path in map(Path, paths):
      try:
        listed = listing.list_for_prediction(path)
      except GaitjaxError as error:
        listed = listing.Listing(faults=[str(error)])
      yield from ({"file": str(path), "error": fault} for fault in listed.faults)
      for entry in listed.entries:
        page = Path(pages, _page_name(entry.source.stem, taken)) if pages else None
        try:
          yield self._score(entry, rate_hz, page)
        except GaitjaxError as error:
          yield {"file": entry.source.name, "error": str(error)}

  def _score(
    self, entry: listing.Entry, rate_hz: float | None, page: Path | None
  ) -> dict[str, Any]:
    saved, method = self._saved, self._method
    recording = force.read_force(entry.source, entry.rate_hz or rate_hz)
    method.check(recording)
    body = cohort_table([""], [entry.row])[list(BODY_COLUMNS)]
    examples = method.prepare([recording], body)
    wanted = np.flatnonzero(method.usable(examples, saved.config))
    scores = method.predict(examples, saved.models, [wanted] * len(saved.models))
    by_fold = np.array([own.votes.mean(axis=0) for own in scores])
    best = int(by_fold.mean(axis=0).argmax())
    parameters = gait.describe(recording)
    result = {
      "file": recording.name,
      "predicted": saved.classes[best],
      "probabilities": dict(zip(saved.classes, by_fold.mean(axis=0).tolist(), strict=True)),
      "folds": {
        "count": len(by_fold),
        "agreeing": int((by_fold.argmax(axis=1) == best).sum()),
        "lowest": float(by_fold[:, best].min()),
        "highest": float(by_fold[:, best].max()),
        "probabilities": by_fold.tolist(),
      },
      "gait": parameters,
      "warnings": self._warnings(recording, parameters, body),
      **self.about,
    }
    if page:
      from gaitjax.report.page import write_recording_page  # Matplotlib is slow to import.

      along = np.mean([own.probabilities for own in scores], axis=0)
      centre_s, along, _ = votes.pool(examples.centre_s[wanted], along, "mean")
      time_s = recording.clock_s(centre_s * recording.rate_hz)
      write_recording_page(page, result, recording, time_s, along, saved.control_range)
      result["report"] = str(page)
    return result

  def _warnings(
    self, recording: Recording, parameters: dict[str, float], body: pd.DataFrame
  ) -> list[str]:
    saved, warnings = self._saved, force.doubts(recording)
    if saved.synthetic:
      warnings.append("the run was trained on synthetic data, so this result means nothing")
    if recording.digest in saved.digests:
      warnings.append("this recording was in the training set, so the result is too optimistic")
    for name, margin in _RANGE_MARGINS.items():
      if name in parameters and name in saved.cohort_range:
        (low, high), (label, unit) = saved.cohort_range[name], gait.LABELS[name]
        if not low * (1 - margin) <= parameters[name] <= high * (1 + margin):
          warnings.append(
            f"{label.lower()} is {parameters[name]:.0f} {unit}, outside the training walks' range "
            f"of {low:.0f} to {high:.0f}"
          )
    strides = force.strides_of(recording)
    walking = (strides.next_strike - strides.strike).sum() / 2 / len(recording.values)
    if not parameters:
      warnings.append("too few steady strides for gait parameters")
    elif walking < _MIN_WALKING_SHARE:
      warnings.append(f"only {walking:.0%} of the recording is walking, and the rest is scored too")
    if recording.source_rate_hz < 0.9 * recording.rate_hz:
      warnings.append(f"sampled at {recording.source_rate_hz:.0f} Hz, so fine detail is missing")
    if self._method.reads_body and (unknown := list(body.columns[body.isna().all()])):
      warnings.append(
        f"{', '.join(unknown)} had to be estimated; a folder's recordings.csv can give them"
      )
    return warnings


def _page_name(stem: str, taken: set[str]) -> str:
  """Returns a safe file name that no earlier recording of this call has."""
  name = stem = re.sub(r"[^\w.-]", "_", stem)[:100]
  number = 1
  while name.lower() in taken:
    number += 1
    name = f"{stem}-{number}"
  taken.add(name.lower())
  return f"{name}.html"


def as_table(results: Iterable[dict[str, Any]]) -> pd.DataFrame:
  """Returns a row for each result of `Predictor.predict_all`."""
  rows = []
  for result in results:
    row = {"file": result["file"]}
    if "error" not in result:
      row["predicted"] = result["predicted"]
      row |= {f"p_{name}": value for name, value in result["probabilities"].items()}
      row |= {"folds_agreeing": result["folds"]["agreeing"], "folds": result["folds"]["count"]}
      row |= result["gait"] | {"warnings": "; ".join(result["warnings"])}
    rows.append(row | {"error": result.get("error"), "notice": wording.NOT_A_DIAGNOSIS})
  table = pd.DataFrame(rows)
  return table[sorted(table.columns, key=lambda name: name in ("error", "notice"))]

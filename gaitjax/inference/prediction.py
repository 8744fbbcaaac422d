"""Applies a finished run, or the models that gaitjax carries, to new recordings."""

import dataclasses
import functools
import logging
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

from gaitjax import sensors
from gaitjax.cohorts import listing
from gaitjax.cohorts.cohort import cohort_table
from gaitjax.cohorts.entries import Entry, Listing
from gaitjax.errors import GaitjaxError
from gaitjax.inference import pretrained
from gaitjax.inference.reference import Reference, abnormality
from gaitjax.inference.scorer import Scored, Scorer
from gaitjax.io import outputs
from gaitjax.methods.base import BODY_COLUMNS
from gaitjax.report import wording
from gaitjax.sensors.kind import Doubt, Hints
from gaitjax.sensors.recording import Recording

_AMPLE_REFERENCE = 10
_log = logging.getLogger(__name__)


class _UnscoredError(GaitjaxError):
  """A recording that was read, and has gait parameters, but can have no score."""

  gait: dict[str, float]


class Predictor:
  """A run's models, ready to score recordings. For research, not for diagnosis.

  Args:
    run: A finished run's folder, a copy of its `model/`, or `pretrained`.
    axes: For a waist sensor, its vertical, mediolateral and anteroposterior axis, such as `y,x,z`.
    feet: Which foot each force plate or signal carries, such as `R,L`, if a file does not say.
    unit: The forces' unit, if a file does not say.
    placement: Where a worn sensor sat, if not at the waist.
    reference: A folder of your own healthy walkers, among whom each score is placed.
    trust_code: Whether to import the network of a run whose `model.name` is a user's own.

  Attributes:
    about: The method, the task and the run's own cross-validated score; part of every result.
  """

  def __init__(
    self,
    run: str | os.PathLike[str],
    *,
    axes: str = "",
    feet: str = "",
    unit: str = "",
    placement: str = "",
    reference: str | os.PathLike[str] | None = None,
    trust_code: bool = False,
  ) -> None:
    self._scorers = functools.cache(functools.partial(pretrained.scorers, Path(run), trust_code))
    first, self._may_choose = self._scorers()[0], pretrained.is_meant(Path(run))
    axes = axes or first.saved.config.data.get("axes", "")
    self._hints = Hints(None, axes, feet, unit, placement)
    self._reference = Path(reference) if reference else None
    self._healthy: dict[tuple[Scorer, str], tuple[Reference, dict[str, str]]] = {}
    if self._reference:
      listing.list_for_prediction(self._reference)  # A wrong path shows at once.
    self.about = first.about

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
    listed = listing.list_for_prediction(Path(file))
    if listed.faults or len(listed.entries) != 1:
      raise GaitjaxError(f"{file}: not one recording. Use predict_all for a folder.")
    return self._score(listed.entries[0], rate_hz, None)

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
        listed = Listing(faults=[str(error)])
      yield from ({"file": str(path), "error": fault} for fault in listed.faults)
      for entry in listed.entries:
        page = Path(pages, _page_name(entry.walk, taken)) if pages else None
        try:
          yield self._score(entry, rate_hz, page)
        except GaitjaxError as error:
          gait = {"gait": error.gait} if isinstance(error, _UnscoredError) and error.gait else {}
          yield {"file": entry.source.name, "error": str(error), **gait}

  def _read(self, entry: Entry, rate_hz: float | None) -> tuple[Recording, list[Scorer]]:
    """Returns the recording, and the models for its kind of sensor."""
    request = entry.request(dataclasses.replace(self._hints, rate_hz=rate_hz))
    sensor = self._scorers()[0].sensor
    try:
      return sensor.read(request), self._scorers()
    except GaitjaxError as error:
      other = sensors.of_files(request)
      if other is sensor or not other.format_of(request):
        raise
      if self._may_choose:
        return other.read(request), self._scorers(other.name)
      raise GaitjaxError(
        f"{entry.source.name}: a recording of the kind {other.name}, but the model reads the kind "
        f"{sensor.name}. Train one for it; docs/methods.md and docs/freezing.md list the configs."
      ) from error

  def _score(self, entry: Entry, rate_hz: float | None, page: Path | None) -> dict[str, Any]:
    if page:
      outputs.PAGE.check(page, "Give --report another folder")
    recording, choices = self._read(entry, rate_hz)
    scorer = pretrained.best_for(recording, choices)
    try:
      scored = scorer.score(recording, _body(entry))
    except GaitjaxError as error:
      unscored = _UnscoredError(str(error))
      unscored.gait = scorer.sensor.parameters(recording)
      raise unscored from error
    classes, by_fold, placed = scorer.saved.classes, scored.by_fold, {}
    best = own = int(scored.probabilities.argmax())
    doubts = scorer.doubts(scored, referenced=bool(self._reference))
    if self._reference:
      reference, owners = self._reference_for(scorer, scored, rate_hz)
      person = owners.get(recording.digest) or entry.row.get("subject")
      best, share, people = reference.place(scored.probabilities, str(person) if person else None)
      placed["reference"] = {"people": people, "share_below": share}
      if people < _AMPLE_REFERENCE:
        doubts.append(Doubt(f"a reference of {people} people places a score only roughly"))
    causes = [doubt.text for doubt in doubts if doubt.fatal]
    time_s, along = scored.along()
    result = {
      "file": recording.name,
      "reliable": not causes,
      "predicted": classes[best],
      "probabilities": dict(zip(classes, scored.probabilities.tolist(), strict=True)),
      **placed,
      "folds": {
        "count": len(by_fold),
        "agreeing": int((by_fold.argmax(axis=1) == best).sum()),
        "lowest": float(by_fold[:, best].min()),
        "highest": float(by_fold[:, best].max()),
        "probabilities": by_fold.tolist(),
      },
      "gait": scorer.sensor.parameters(scored.seen),
      "warnings": causes + [doubt.text for doubt in doubts if not doubt.fatal],
      "causes": causes,
      **scorer.about,
      **scorer.sensor.findings(scored.repaired, classes, time_s, along),
    }
    if page:
      from gaitjax.report.page import write_recording_page  # Matplotlib is slow to import.

      why = scorer.method.explain(scored.examples, scorer.saved.models, own)
      signals = scorer.sensor.plot(scored.repaired, result, time_s)
      ranges = scorer.saved.control_range if scorer.knows_device(scored) else {}
      write_recording_page(page, result, signals, time_s, along, ranges, why)
      result["report"] = str(page)
    return result

  def _reference_for(
    self, scorer: Scorer, scored: Scored, rate_hz: float | None
  ) -> tuple[Reference, dict[str, str]]:
    """Returns the healthy walkers on the recording's device, and whose each digest is."""
    assert self._reference
    if (scorer, scored.device) not in self._healthy:
      people, scores = [], []
      owners: dict[str, str] = {}
      for entry in listing.list_for_prediction(self._reference).entries:
        if entry.row.get("diagnosis", "control") != "control":
          continue
        try:
          own = scorer.score(self._read(entry, rate_hz)[0], _body(entry))
          if faults := scorer.sensor.faults(own.seen):
            raise GaitjaxError(f"{own.read.name}: {faults[0]}.")
          if own.device != scored.device:
            raise GaitjaxError(f"{own.read.name}: from another device ({own.device}).")
        except GaitjaxError as error:
          _log.warning("Left out of the reference: %s", error)
          continue
        people.append(
          owners.setdefault(own.read.digest, str(entry.row.get("subject", own.read.name)))
        )
        scores.append(float(abnormality(own.probabilities)))
      self._healthy[scorer, scored.device] = Reference(str(self._reference), people, scores), owners
    return self._healthy[scorer, scored.device]


def _body(entry: Entry) -> pd.DataFrame:
  return cohort_table([""], [entry.row])[list(BODY_COLUMNS)]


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
      row |= {"reliable": result["reliable"], "cause": "; ".join(result["causes"])}
      row["predicted"] = result["predicted"]
      row |= {f"reference_{key}": value for key, value in result.get("reference", {}).items()}
      row |= {f"p_{name}": value for name, value in result["probabilities"].items()}
      row |= {"folds_agreeing": result["folds"]["agreeing"], "folds": result["folds"]["count"]}
      row |= result["gait"] | {"warnings": "; ".join(result["warnings"])}
      row |= {"episodes": len(result["episodes"])} if "episodes" in result else {}
      more = ("frozen_share", "still_share", "question")
      row |= {key: result[key] for key in more if result.get(key, "") != ""}
    rows.append(
      row
      | result.get("gait", {})
      | {"error": result.get("error"), "notice": wording.NOT_A_DIAGNOSIS}
    )
  table = pd.DataFrame(rows)
  return table[sorted(table.columns, key=lambda name: name in ("error", "notice"))]

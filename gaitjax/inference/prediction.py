"""Applies a finished run, or the models that gaitjax carries, to new recordings."""

import dataclasses
import logging
import os
import re
from collections.abc import Iterator, ValuesView
from pathlib import Path
from typing import Any, cast

import numpy as np

from gaitjax import sensors
from gaitjax.cohorts import listing, memory
from gaitjax.cohorts.entries import Entry
from gaitjax.cohorts.frames import Signals
from gaitjax.cohorts.memory import Recordings
from gaitjax.errors import GaitjaxError
from gaitjax.inference import pretrained
from gaitjax.inference.reference import Reference, abnormality
from gaitjax.inference.scorer import Scored, Scorer
from gaitjax.io import outputs
from gaitjax.results import Failure, Prediction
from gaitjax.sensors.doubts import Doubt, DoubtKind
from gaitjax.sensors.kind import Hints
from gaitjax.sensors.recording import Recording
from gaitjax.tasks import diary
from gaitjax.training import forks

_AMPLE_REFERENCE = 10
_log = logging.getLogger(__name__)


class _UnscoredError(GaitjaxError):
  """A recording that was read, and has gait parameters, but can have no score."""

  gait: dict[str, float]


class Predictor:
  """A run's models, ready to score recordings. For research, not for diagnosis.

  It can be pickled, with its models, for joblib or Dask. Workers must not be started by `fork`.

  Args:
    run: A finished run's folder, a copy of its `model/`, or `pretrained`.
    axes: For a waist sensor, its vertical, mediolateral and anteroposterior axis, such as `y,x,z`.
    feet: Which foot each force plate or signal carries, such as `R,L`, if a file does not say.
    unit: The forces' unit, if a file does not say.
    placement: Where a worn sensor sat, if not at the waist.
    reference: Your own healthy walkers, among whom each score is placed: a folder, or recordings.
    trust_code: Whether to import the network of a run whose `model.name` is a user's own.
    label_columns: The columns, such as `fog`, that mark freezes. A page draws them.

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
    reference: Recordings | None = None,
    trust_code: bool = False,
    label_columns: str = "",
  ) -> None:
    self._may_choose, choices = (
      pretrained.is_meant(Path(run)),
      pretrained.scorers(Path(run), trust_code),
    )
    self._sensor_name = choices[0].sensor.name
    self._scorers = {self._sensor_name: choices}
    axes = axes or choices[0].saved.config.data.get("axes", "")
    self._hints = Hints(None, axes, feet, unit, placement, label_columns=label_columns)
    self._reference = _kept(reference)
    self._healthy: dict[tuple[Scorer, str], tuple[Reference, dict[str, str]]] = {}
    self.about = choices[0].about

  def predict(self, file: Signals, *, rate_hz: float | None = None) -> Prediction:
    """Returns what `gaitjax predict --json` prints for one recording.

    Args:
      file: A path; a data frame, whose columns are named as a file's may be; or an array, whose
        columns are in the order of a file with no header.
      rate_hz: The sampling rate, if the recording has no clock.

    Raises:
      GaitjaxError: If the recording cannot be scored.

    Example:
      gaitjax.Predictor("pretrained").predict(forces_n, rate_hz=100)["probabilities"]
    """
    forks.refuse_if_forked()
    return self._score(memory.one_entry(file), rate_hz, None)

  def predict_all(
    self,
    paths: Recordings,
    *,
    rate_hz: float | None = None,
    pages: str | os.PathLike[str] | None = None,
  ) -> Iterator[Prediction | Failure]:
    """Yields a result, or `{"file", "error"}`, for each recording.

    Args:
      paths: Files, folders, zips, data frames or arrays: one, several, or a dict of them by name.
        A folder's `recordings.csv`, if it has one, gives rates and demographics.
      rate_hz: The sampling rate of recordings that have no clock.
      pages: A folder that gets a page for each recording.
    """
    forks.refuse_if_forked()
    taken: set[str] = set()
    for name, listed in memory.listings(paths):
      yield from (Failure(file=name, error=fault) for fault in listed.faults)
      for entry in listed.entries:
        page = Path(pages, _page_name(entry.walk, taken)) if pages else None
        result: Prediction | Failure
        try:
          result = self._score(entry, rate_hz, page)
        except GaitjaxError as error:
          result = Failure(file=entry.source.name, error=str(error))
          if isinstance(error, _UnscoredError) and error.gait:
            result["gait"] = error.gait
        if entry.carried:
          result["columns"] = dict(entry.carried)
        yield result

  def _read(self, entry: Entry, rate_hz: float | None) -> tuple[Recording, list[Scorer]]:
    """Returns the recording, and the models for its kind of sensor."""
    hints = dataclasses.replace(self._hints, rate_hz=rate_hz)
    sensor = sensors.named(self._sensor_name)
    try:
      return entry.read(sensor, hints), self._scorers[sensor.name]
    except GaitjaxError as error:
      request = entry.request(hints)
      other = sensors.of_files(request)
      if other is sensor or not other.format_of(request):
        raise
      if not self._may_choose:
        raise GaitjaxError(
          f"{entry.source.name}: a recording of the kind {other.name}, but the model reads the "
          f"kind {sensor.name}. Train one for it; docs/methods.md and docs/freezing.md list the "
          "configs."
        ) from error
    if other.name not in self._scorers:
      self._scorers[other.name] = pretrained.carried(other.name)
    return entry.read(other, hints), self._scorers[other.name]

  def _score(self, entry: Entry, rate_hz: float | None, page: Path | None) -> Prediction:
    if page:
      outputs.PAGE.check(page, "Give --report another folder")
    recording, choices = self._read(entry, rate_hz)
    scorer = pretrained.best_for(recording, choices)
    try:
      scored = scorer.score(recording, entry.body)
    except GaitjaxError as error:
      unscored = _UnscoredError(str(error))
      unscored.gait = scorer.sensor.parameters(recording)
      raise unscored from error
    classes, by_fold, placed = scorer.saved.classes, scored.by_fold, {}
    best = own = int(scored.probabilities.argmax())
    referenced = self._reference is not None and scorer.has_healthy
    doubts = scorer.doubts(scored, referenced=referenced)
    if self._reference is not None and not referenced:
      text = "the reference is not used, as this model has no class of healthy people"
      doubts.append(Doubt(DoubtKind.REFERENCE, text))
    if referenced:
      reference, owners = self._reference_for(scorer, scored, rate_hz)
      person = owners.get(recording.digest) or entry.row.get("subject")
      best, share, people = reference.place(scored.probabilities, str(person) if person else None)
      placed["reference"] = {"people": people, "share_below": share}
      if people < _AMPLE_REFERENCE:
        doubts.append(
          Doubt(DoubtKind.REFERENCE, f"a reference of {people} people places a score only roughly")
        )
    findings, called = scorer.findings(scored), by_fold.argmax(axis=1)
    if "episodes" in findings:  # A recording with any episode is one with a freeze.
      best = int(bool(findings["episodes"]))
      called = np.array(
        [bool(scorer.findings(scored, at)["episodes"]) for at in range(len(by_fold))]
      )
      frozen_s = np.reshape([list(own.values()) for own in findings["episodes"]], (-1, 2))
      if hours := diary.by_hour(scored.repaired, frozen_s):
        findings["diary"] = hours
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
        "agreeing": int((called == best).sum()),
        "lowest": float(by_fold[:, best].min()),
        "highest": float(by_fold[:, best].max()),
        "probabilities": by_fold.tolist(),
      },
      "gait": scorer.sensor.parameters(scored.repaired),
      "warnings": causes + [doubt.text for doubt in doubts if not doubt.fatal],
      "causes": causes,
      **scorer.about,
      **findings,
    }
    if page:
      from gaitjax.report.page import write_recording_page  # Matplotlib is slow to import.

      why = scorer.method.explain(scored.examples, scorer.saved.models, own)
      signals = scorer.sensor.plot(scored.repaired, result, time_s)
      ranges = scorer.saved.control_range if scorer.knows_device(scored) else {}
      write_recording_page(page, result, signals, time_s, along, ranges, why)
      result["report"] = str(page)
    return cast(Prediction, result)

  def _reference_for(
    self, scorer: Scorer, scored: Scored, rate_hz: float | None
  ) -> tuple[Reference, dict[str, str]]:
    """Returns the healthy walkers on the recording's device, and whose each digest is."""
    if (scorer, scored.device) not in self._healthy:
      people, scores = [], []
      owners: dict[str, str] = {}
      listed = (own for _, own in memory.listings(self._reference))
      for entry in (entry for own in listed for entry in own.entries):
        if entry.row.get("diagnosis", "control") != "control":
          continue
        try:
          own = scorer.score(self._read(entry, rate_hz)[0], entry.body)
          if faults := scorer.sensor.faults(own.seen):
            raise GaitjaxError(f"{own.read.name}: {faults[0].text}.")
          if own.device != scored.device:
            raise GaitjaxError(f"{own.read.name}: from another device ({own.device}).")
        except GaitjaxError as error:
          _log.warning("Left out of the reference: %s", error)
          continue
        people.append(
          owners.setdefault(own.read.digest, str(entry.row.get("subject", own.read.name)))
        )
        scores.append(float(abnormality(own.probabilities)))
      name = str(self._reference) if isinstance(self._reference, Path) else "The reference"
      self._healthy[scorer, scored.device] = Reference(name, people, scores), owners
    return self._healthy[scorer, scored.device]


def _kept(reference: Recordings | None) -> Any:
  """Returns a reference in a form that can be read again, also by another process."""
  if isinstance(reference, str | os.PathLike):
    if not reference:
      return None
    listing.list_for_prediction(Path(reference))  # A wrong path shows at once.
    return Path(reference).absolute()
  return list(reference) if isinstance(reference, Iterator | ValuesView) else reference


def _page_name(stem: str, taken: set[str]) -> str:
  """Returns a safe file name that no earlier recording of this call has."""
  name = stem = re.sub(r"[^\w.-]", "_", stem)[:100]
  number = 1
  while name.lower() in taken:
    number += 1
    name = f"{stem}-{number}"
  taken.add(name.lower())
  return f"{name}.html"

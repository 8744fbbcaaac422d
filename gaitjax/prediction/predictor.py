"""Applies a finished run, or the models that gaitjax carries, to new recordings."""

import contextlib
import dataclasses
import functools
import logging
import os
import threading
from collections.abc import Generator, Iterator, Sequence, ValuesView
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from gaitjax.data import sensors
from gaitjax.data.cohorts import listing, memory
from gaitjax.data.cohorts.entries import Entry
from gaitjax.data.cohorts.frames import Signals
from gaitjax.data.cohorts.memory import Recordings
from gaitjax.data.cohorts.passes import Passes
from gaitjax.data.io import outputs, processes, threads
from gaitjax.data.sensors.inertial import events
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import calibration, thresholds
from gaitjax.evaluation.reference import Rank, Reference, abnormality
from gaitjax.methods.base import Explains
from gaitjax.prediction import jobs, pretrained
from gaitjax.prediction.assessment import Assessment, assess
from gaitjax.prediction.scorer import Scorer, device_of
from gaitjax.results import Episode, Failure, Prediction
from gaitjax.training import forks

_AMPLE_REFERENCE = 10
_one_at_a_time = threading.Lock()
_log = logging.getLogger(__name__)


class _Aim(NamedTuple):
  """`name` is `sensitivity` or `specificity`."""

  name: str
  wanted: float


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
    freeze_labels: Further words, or the tiers, that count as freezes in a table of events.
    sensor: Which sensor to read, by name or number, of a table that holds several.
    sensitivity: The share of patients to find, such as 0.9. The threshold for it comes from the
      run's validation people, and takes the place of 0.5.
    specificity: The same for the share of healthy people to call healthy.

  Attributes:
    about: The method, the task and the run's own cross-validated score; part of every result.

  Raises:
    GaitjaxError: If the run cannot be loaded, or the options do not suit it.

  Example:
    gaitjax.Predictor("pretrained", sensitivity=0.9).predict("walk.csv")["predicted"]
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
    freeze_labels: str = "",
    sensor: str = "",
    sensitivity: float | None = None,
    specificity: float | None = None,
  ) -> None:
    self._is_pretrained = pretrained.is_meant(Path(run))
    choices = pretrained.scorers(Path(run), trust_code)
    self._sensor_name = choices[0].sensor.name
    self._scorers = {self._sensor_name: choices}
    axes = axes or choices[0].saved.data.axes
    self._hints = Hints(
      axes=axes,
      feet=feet,
      unit=unit,
      placement=placement,
      label_columns=label_columns,
      freeze_labels=freeze_labels,
      worn_sensor=sensor,
    )
    self._reference = _kept(reference)
    self._healthy: dict[tuple[Scorer, str], tuple[Reference, dict[str, str]]] = {}
    self.about = choices[0].about
    self._aim = _aim_of(sensitivity, specificity, reference)
    if self._aim:
      _threshold(choices[0], self._aim)  # It raises if the model has no scores to choose one on.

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
    entry = memory.one_entry(file)
    return self._result(entry, self._assess(entry, rate_hz), rate_hz)

  def predict_all(
    self,
    paths: Recordings,
    *,
    rate_hz: float | None = None,
    pages: str | os.PathLike[str] | None = None,
    pool: str | Sequence[str] | None = None,
    events: str | os.PathLike[str] | None = None,
  ) -> Iterator[Prediction | Failure]:
    """Yields a result, or `{"file", "error"}`, for each recording.

    Args:
      paths: Files, folders, zips, data frames or arrays: one, several, or a dict of them by name.
        A folder's `recordings.csv`, if it has one, gives rates and demographics.
      rate_hz: The sampling rate of recordings that have no clock.
      pages: A folder that gets a page for each recording.
      pool: Columns of `recordings.csv`, such as `subject,visit`. The recordings that agree in them
        are joined, and get one result. An empty text joins all.
      events: A folder that gets a table of freezing episodes for each recording.

    Example:
      for result in gaitjax.Predictor("pretrained").predict_all("passes", pool="subject,visit"):
        print(result["file"], result.get("probabilities"))
    """
    forks.refuse_if_forked()
    finish = functools.partial(self._finish, rate_hz=rate_hz)
    todo = jobs.of(paths, pages, pool, events)
    yield from threads.in_order(finish, todo, lambda job: job.must_run_alone)

  def _finish(self, job: jobs.Job, rate_hz: float | None) -> Prediction | Failure:
    entry = job.item
    if not isinstance(entry, Entry):
      return entry
    result: Prediction | Failure
    try:
      assessment = self._assess(entry, rate_hz)
      result = self._result(entry, assessment, rate_hz)
      if job.page:
        with _one_at_a_time:  # Matplotlib is not made for threads.
          _add_page(result, assessment, job.page)
      if job.events:
        _add_events(result, job.events)
    except GaitjaxError as error:
      result = Failure(file=entry.source.name, error=str(error))
      if isinstance(error, _UnscoredError) and error.gait:
        result["gait"] = error.gait
    if isinstance(entry, Passes):
      result["pooled"] = [member.source.name for member in entry.members]
    if entry.columns:
      result["columns"] = entry.columns
    return result

  def _choices(self, entry: Entry) -> list[Scorer]:
    """Returns the models for the entry's kind of sensor."""
    request = entry.request(self._hints)
    ours = sensors.named(self._sensor_name)
    kind = ours if ours.format_of(request) else sensors.of_files(request)
    if kind is ours or not kind.format_of(request):
      return self._scorers[ours.name]
    if not self._is_pretrained:
      raise GaitjaxError(
        f"{entry.source.name}: a recording of the kind {kind.name}, but the model reads the kind "
        f"{ours.name}. Train one for it; docs/methods.md and docs/freezing.md list the configs."
      )
    with _one_at_a_time:
      if kind.name not in self._scorers:
        self._scorers[kind.name] = pretrained.carried(kind.name)
    return self._scorers[kind.name]

  def _read(self, entry: Entry, scorer: Scorer, rate_hz: float | None) -> Recording:
    hints = dataclasses.replace(self._hints, rate_hz=rate_hz, repair=scorer.saved.data.repair)
    return entry.read(scorer.sensor, hints)

  def _assess(self, entry: Entry, rate_hz: float | None) -> Assessment:
    try:
      return self._read_and_assess(entry.opened(), rate_hz)
    except MemoryError:
      raise GaitjaxError(
        f"{entry.source.name}: too large for the free memory. Split it, or free some."
      ) from None

  def _read_and_assess(self, entry: Entry, rate_hz: float | None) -> Assessment:
    choices = self._choices(entry)
    recording = self._read(entry, choices[0], rate_hz)
    scorer = pretrained.best_for(recording, choices)
    referenced = self._reference is not None and scorer.has_healthy
    try:
      return assess(scorer, recording, entry.body(scorer.columns), referenced=referenced)
    except GaitjaxError as error:
      unscored = _UnscoredError(str(error))
      unscored.gait = scorer.sensor.without_a_score(recording)
      raise unscored from error

  def _result(self, entry: Entry, assessment: Assessment, rate_hz: float | None) -> Prediction:
    scorer = assessment.scorer
    warnings = [doubt.text for doubt in assessment.doubts if not doubt.fatal]
    if self._reference is not None and not scorer.has_healthy:
      warnings.append("the reference is not used, as this model has no class of healthy people")
    if assessment.misses_most_freezing:
      warnings.append("this model scores only walking, so it gives no time frozen; train it again")
    findings = assessment.findings()
    if not scorer.task.by_walk:
      # There is no class: in a new lab, most trials with no freeze have some false episode.
      answer = _probabilities(assessment, class_index=1)
    elif scorer.task.has_classes:
      answer = self._class(entry, assessment, rate_hz)
    else:
      answer = _number(assessment)
    people = answer.get("reference", {}).get("people", _AMPLE_REFERENCE)
    if people < _AMPLE_REFERENCE:
      warnings.append(f"a reference of {people} people places a score only roughly")
    episodes_s = np.reshape(_spans_s(findings.get("episodes", [])), (-1, 2))
    not_walking_s = np.r_[episodes_s, assessment.unlike_s]
    result = {
      "file": assessment.recording.name,
      "reliable": not assessment.causes,
      "duration_s": round(assessment.recording.duration_s, 2),
      **answer,
      "gait": scorer.sensor.parameters_between(assessment.recording, not_walking_s),
      "warnings": assessment.causes + warnings,
      "causes": assessment.causes,
      **scorer.about,
      **findings,
    }
    return cast(Prediction, result)

  def _class(self, entry: Entry, assessment: Assessment, rate_hz: float | None) -> dict[str, Any]:
    """Returns the keys of a result that say which class it is, and how that was decided."""
    scorer = assessment.scorer
    by_fold = assessment.course.fold_probabilities
    fold_answers = by_fold.argmax(axis=1)
    best = int(assessment.probabilities.argmax())
    decision: dict[str, Any] = {}
    if self._reference is not None and scorer.has_healthy:
      rank = self._among_the_healthy(entry, assessment, rate_hz)
      best = rank.predicted
      decision["reference"] = {"people": rank.people, "share_below": rank.share_below}
    if self._aim:
      threshold = _threshold(scorer, self._aim)
      best = int(by_fold[:, 1].mean() > threshold)
      fold_answers = by_fold[:, 1] > threshold
      decision["threshold"] = {
        "aim": self._aim.name,
        "wanted": self._aim.wanted,
        "probability": calibration.sharpened_threshold(threshold, scorer.saved.sharpness),
      }
    answer = _probabilities(assessment, best)
    answer["folds"]["agreeing"] = int((fold_answers == best).sum())
    return {"predicted": scorer.saved.classes[best], **answer, **decision}

  def _among_the_healthy(self, entry: Entry, assessment: Assessment, rate_hz: float | None) -> Rank:
    """Places it among the other healthy walkers on the recording's device."""
    key = (assessment.scorer, device_of(assessment.recording))
    with _one_at_a_time:  # The reference is read once.
      if key not in self._healthy:
        self._healthy[key] = self._read_reference(*key, rate_hz)
    reference, owners = self._healthy[key]
    person = owners.get(assessment.recording.original.digest) or entry.row.get("subject")
    return reference.place(assessment.probabilities, str(person) if person else None)

  def _read_reference(
    self, scorer: Scorer, device: str, rate_hz: float | None
  ) -> tuple[Reference, dict[str, str]]:
    """Returns the healthy walkers on a device, and whose each digest is."""
    people = []
    scores = []
    owners: dict[str, str] = {}
    entries = (entry for _, listed in memory.listings(self._reference) for entry in listed.entries)
    for entry in entries:
      if entry.row.get("diagnosis", "control") != "control":
        continue
      try:
        recording = self._read(entry, scorer, rate_hz)
        probabilities = assess(scorer, recording, entry.body(scorer.columns)).probabilities
        if recording.faults:
          raise GaitjaxError(f"{recording.name}: {recording.faults[0].text}.")
        if device_of(recording) != device:
          raise GaitjaxError(f"{recording.name}: from another device ({device_of(recording)}).")
      except GaitjaxError as error:
        _log.warning("Left out of the reference: %s", error)
        continue
      person = str(entry.row.get("subject", recording.name))
      people.append(owners.setdefault(recording.original.digest, person))
      scores.append(float(abnormality(probabilities)))
    name = str(self._reference) if isinstance(self._reference, Path) else "The reference"
    return Reference(name, people, scores), owners


def _spans_s(episodes: Sequence[Episode]) -> list[tuple[float, float]]:
  return [(episode["start_s"], episode["end_s"]) for episode in episodes]


def _probabilities(assessment: Assessment, class_index: int) -> dict[str, Any]:
  """The folds' lowest and highest probability are those of one class."""
  by_fold = assessment.course.fold_probabilities
  classes = assessment.scorer.saved.classes
  return {
    "probabilities": dict(zip(classes, assessment.probabilities.tolist(), strict=True)),
    "folds": {
      "count": len(by_fold),
      "lowest": float(by_fold[:, class_index].min()),
      "highest": float(by_fold[:, class_index].max()),
      "probabilities": by_fold.tolist(),
    },
  }


def _number(assessment: Assessment) -> dict[str, Any]:
  by_fold = assessment.course.fold_probabilities[:, 0].tolist()
  folds = {"count": len(by_fold), "lowest": min(by_fold), "highest": max(by_fold)}
  return {
    "predicted": float(assessment.probabilities[0]),
    "probabilities": {},
    "folds": folds | {"estimates": by_fold},
  }


def for_the_command_line(
  predictor: Predictor, todo: Sequence[jobs.Job], rate_hz: float | None
) -> Generator[Prediction | Failure, None, None]:
  """As `predict_all`; but from forked workers, where that pays."""
  finish = functools.partial(predictor._finish, rate_hz=rate_hz)
  entries = [job.item for job in todo if isinstance(job.item, Entry)]
  are_small = not any(entry.must_run_alone for entry in entries)
  if are_small and predictor._reference is None and processes.pay_for(len(entries)):
    with contextlib.suppress(GaitjaxError):  # A model that needs JAX shows here, before any fork.
      predictor._choices(entries[0].opened())
    if processes.pay_for(len(entries)):
      return processes.in_order(finish, todo)
  return threads.in_order(finish, todo, lambda job: job.must_run_alone)


def _add_page(result: Prediction, assessment: Assessment, page: Path) -> None:
  """A page that cannot be written does not cost its score."""
  from gaitjax.report.page import write_recording_page  # Matplotlib is slow to import.

  scorer = assessment.scorer
  time_s, probabilities = assessment.timeline
  is_scored = np.searchsorted(assessment.unlike_s.ravel(), time_s) % 2 == 0
  time_s = time_s[is_scored]
  probabilities = probabilities[is_scored]
  try:
    outputs.RECORDING_PAGE.check(page)
    reasons = {}
    if isinstance(scorer.method, Explains) and scorer.task.has_classes and not scorer.members:
      answer = scorer.saved.classes.index(str(result["predicted"]))
      reasons = scorer.method.explain(assessment.course.inputs, scorer.saved.models, answer)
    signals = scorer.sensor.plot(assessment.recording, result, time_s)
    ranges = scorer.saved.control_range if scorer.knows_device(assessment.recording) else {}
    write_recording_page(page, dict(result), signals, time_s, probabilities, ranges, reasons)
    result["report"] = str(page)
  except GaitjaxError as error:
    result["report_error"] = str(error)


def _add_events(result: Prediction, path: Path) -> None:
  try:
    if "episodes" not in result:
      raise GaitjaxError(f"{result['file']}: its model finds no episodes. Leave out --events.")
    events.write(path, result["episodes"])
    result["events"] = str(path)
  except GaitjaxError as error:
    result["report_error"] = str(error)


def _aim_of(sensitivity: float | None, specificity: float | None, reference: object) -> _Aim | None:
  given = zip(thresholds.AIMS, (sensitivity, specificity), strict=True)
  aims = [_Aim(name, wanted) for name, wanted in given if wanted is not None]
  if not aims:
    return None
  if len(aims) > 1 or reference is not None:
    raise GaitjaxError(
      "The sensitivity, the specificity and a reference each set the threshold. Give one."
    )
  (aim,) = aims
  if not 0 < aim.wanted < 1:
    raise GaitjaxError(
      f"The {aim.name} is {aim.wanted:g}. Give a share between 0 and 1, such as 0.9."
    )
  return aim


def _threshold(scorer: Scorer, aim: _Aim) -> float:
  scores = scorer.saved.validation_scores
  threshold = thresholds.chosen(scores, aim.name, aim.wanted) if scores else None
  if threshold is None:
    raise GaitjaxError(
      f"This model of {scorer.about['method']} has no validation scores to choose a threshold on. "
      f"Leave out the {aim.name}, or train a model for diagnosis with folds by person."
    )
  return threshold


def _kept(reference: Recordings | None) -> Any:
  """Returns a reference in a form that can be read again, also by another process."""
  if isinstance(reference, str | os.PathLike):
    if not reference:
      return None
    listing.list_for_prediction(Path(reference))  # A wrong path shows at once.
    return Path(reference).absolute()
  return list(reference) if isinstance(reference, Iterator | ValuesView) else reference

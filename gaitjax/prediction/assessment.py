"""The one way from a model and a checked recording to all that the model finds in it."""

import dataclasses
import functools
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.io import threads
from gaitjax.data.sensors import pieces
from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.inertial import wear
from gaitjax.data.sensors.inertial.bouts import bouts_of
from gaitjax.data.sensors.inertial.channels import MOMENT_S, STATES
from gaitjax.data.sensors.pieces import Piece
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import calibration, votes
from gaitjax.methods.base import Moments
from gaitjax.prediction.scorer import Scorer
from gaitjax.stored.saved_model import WEIGHTS
from gaitjax.tasks.windows import Windows

_OF_THE_TIME_FROZEN = ("scored_s", "frozen_share", "diary")


@dataclasses.dataclass(frozen=True)
class TimeCourse:
  """The models' probabilities along a recording, or along a piece of it.

  Attributes:
    by_fold: [fold, time, state] at `time_s`; of classes, if the method has no states.
    vote_sums: What the examples add to each [fold, class] of the whole recording.
    windows: The folds' mean [example, class] probabilities.
    moments: Their mean [example, moment, state] probabilities, if the method has any.
    inputs: The method's `Examples.inputs`; None if it takes a piece at a time.
  """

  time_s: np.ndarray
  by_fold: np.ndarray
  vote_sums: np.ndarray
  windows: np.ndarray
  moments: np.ndarray | None
  inputs: Any

  @property
  def fold_probabilities(self) -> np.ndarray:
    return self.vote_sums / len(self.windows)


@dataclasses.dataclass(frozen=True)
class Assessment:
  """A result, before it is worded.

  Attributes:
    unworn_s: The [span, (start, end)] times that were not scored, as the sensor was not worn.
    unlike_s: Those that were not scored, being unlike all training.
  """

  scorer: Scorer
  recording: Recording
  course: TimeCourse
  unworn_s: np.ndarray
  unlike_s: np.ndarray
  doubts: list[Doubt]

  @property
  def probabilities(self) -> np.ndarray:
    """The mean of the folds', calibrated."""
    mean = self.course.fold_probabilities.mean(axis=0)
    return calibration.sharpened(mean, self.scorer.saved.sharpness)

  @property
  def causes(self) -> list[str]:
    """Why it is not reliable; none if it is."""
    return [doubt.text for doubt in self.doubts if doubt.fatal]

  @functools.cached_property
  def timeline(self) -> tuple[np.ndarray, np.ndarray]:
    """The times, and the folds' mean probabilities there. What was not scored is not frozen."""
    time_s = self.course.time_s
    probabilities = self.course.by_fold.mean(axis=0).astype(float)
    for state, spans_s in (("still", self.unworn_s), ("moving", self.unlike_s)):
      if len(spans_s):
        more_s = np.concatenate(
          [np.arange(start + MOMENT_S / 2, end, MOMENT_S) for start, end in spans_s]
        )
        time_s = np.r_[time_s, more_s]
        probabilities = np.r_[probabilities, np.tile(np.array(STATES) == state, (len(more_s), 1))]
    order = np.argsort(time_s, kind="stable")
    return time_s[order], probabilities[order]

  def findings(self) -> dict[str, Any]:
    """Returns the task's own keys of a result."""
    scorer = self.scorer
    found = scorer.task.findings(self.recording, *self.timeline, scorer.rule, self.unlike_s)
    if self.misses_most_freezing:
      return {key: value for key, value in found.items() if key not in _OF_THE_TIME_FROZEN}
    return found

  @property
  def misses_most_freezing(self) -> bool:
    """A model on windows of format 7 or earlier scores only walking, which a freeze ends."""
    is_on_windows = self.course.by_fold.shape[-1] != len(STATES)
    has_episodes = not self.scorer.task.by_walk
    return has_episodes and is_on_windows and not self.scorer.saved.scores_all_movement


def assess(
  scorer: Scorer, recording: Recording, body: pd.DataFrame, *, referenced: bool = False
) -> Assessment:
  """Scores a recording, and finds the reasons to doubt the score.

  Args:
    recording: From `Entry.read`; or a cohort's `Windows`, which are scored as they are.
    body: A table of one row, with the person's `BODY_COLUMNS`.
    referenced: Whether healthy walkers on the same device stand beside the recording.
  """
  assessment = _of_the_recording(scorer, recording, body, referenced)
  if not scorer.saved.unproven or scorer.saved.synthetic:  # The second has a cause of its own.
    return assessment
  at_chance = fault(DoubtKind.AT_CHANCE, f"the run {scorer.saved.unproven}")
  return dataclasses.replace(assessment, doubts=[*assessment.doubts, at_chance])


def _of_the_recording(
  scorer: Scorer, recording: Recording, body: pd.DataFrame, referenced: bool
) -> Assessment:
  if scorer.members:
    parts = [
      _of_the_recording(member, _as_read_by(member, scorer, recording), body, referenced)
      for member in scorer.members
    ]
    weights = np.array([model[WEIGHTS] for model in scorer.saved.models])
    course = _weighted([part.course for part in parts], weights)
    doubts = list(dict.fromkeys(doubt for part in parts for doubt in part.doubts))
    return Assessment(scorer, recording, course, parts[0].unworn_s, parts[0].unlike_s, doubts)
  admitted = scorer.method.admit(recording)
  unworn_s = np.empty((0, 2))
  unlike_s = np.empty((0, 2))
  of_stretches: list[Doubt] = []
  if isinstance(admitted, Windows):
    seen: Recording = admitted
    course = _score(scorer, body, pieces.whole(seen))
  elif isinstance(scorer.method, Moments):
    seen = admitted
    # A detector looks half a minute around, and a table top there would sway it.
    if len(bouts_of(admitted)):
      seen = admitted.without(wear.unworn(admitted))
      unworn_s = wear.unworn_s(admitted)
    seen, unlike_s, of_stretches = _without_unlike_stretches(scorer, seen)
    course = _score_in_pieces(scorer, body, seen)
  else:
    seen = scorer.task.for_prediction(admitted, all_movement=scorer.saved.scores_all_movement)
    course = _score(scorer, body, pieces.whole(seen))
  if not np.isfinite(course.vote_sums).all():
    raise GaitjaxError(
      f"{recording.name}: the model gives it no score. Look at it with gaitjax inspect."
    )
  answer = int(course.vote_sums.sum(axis=0).argmax())
  doubts = scorer.doubts(seen, body, course.inputs, answer, referenced=referenced)
  is_doubted = any(doubt.fatal for doubt in doubts)  # A known cause also explains odd movement.
  doubts += [doubt for doubt in of_stretches if not (doubt.fatal and is_doubted)]
  if scorer.was_trained_on(admitted):
    text = "this recording was in the training set, so the result is too optimistic"
    doubts.append(Doubt(DoubtKind.TRAINED_ON, text))
  if not scorer.task.by_walk:
    doubts += [Doubt(DoubtKind.READERS_NOTE, text) for text in wear.notes(recording)]
  return Assessment(scorer, recording, course, unworn_s, unlike_s, doubts)


def _without_unlike_stretches(
  scorer: Scorer, recording: Recording
) -> tuple[Recording, np.ndarray, list[Doubt]]:
  """Returns what is to be scored, the times that are left out, and what to say of them."""
  from gaitjax.methods.checks import stretches  # Forces should not wait for SciPy.

  spans = stretches.unlike(scorer.saved.stretch_profiles, recording)
  spans_s = recording.spans_s(spans).round(2)
  if not len(spans):
    return recording, spans_s, []
  text = (
    f"for {np.diff(spans_s).sum():.0f} s, first from {spans_s[0, 0]:.0f} to {spans_s[0, 1]:.0f} s, "
    "its movement is unlike all that the detector was trained on, as in a vehicle or a tremor"
  )
  if not stretches.leaves_walking(recording, spans):
    advice = "; check the sensor's place and rate"
    return recording, spans_s[:0], [fault(DoubtKind.UNLIKE_TRAINING, text + advice)]
  note = Doubt(DoubtKind.UNLIKE_TRAINING, f"{text}; that time is left out")
  return recording.without(spans), spans_s, [note]


def _as_read_by(member: Scorer, combined: Scorer, recording: Recording) -> Recording:
  """Undoes the repair for a member that was trained without it."""
  is_as_read = recording.unchecked is None or isinstance(recording, Windows)
  if is_as_read or member.saved.data.repair == combined.saved.data.repair:
    return recording
  return member.sensor.checked(recording.original, repair=False)


def _weighted(courses: Sequence[TimeCourse], weights: np.ndarray) -> TimeCourse:
  """Takes [fold, member] weights. The times are those of the member that has the most."""
  time_s = max((course.time_s for course in courses), key=len)
  by_fold = [
    np.apply_along_axis(functools.partial(np.interp, time_s, course.time_s), 1, course.by_fold)
    for course in courses
  ]
  wholes = np.einsum("fm,mfc->fc", weights, [course.fold_probabilities for course in courses])
  windows = wholes.mean(axis=0, keepdims=True)
  moments = None
  if len({course.windows.shape for course in courses}) == 1:
    windows = np.average([course.windows for course in courses], 0, weights.sum(axis=0))
    of_moments = [course.moments for course in courses if course.moments is not None]
    moments = np.average(of_moments, 0, weights.sum(axis=0)) if of_moments else None
  return TimeCourse(
    time_s=time_s,
    by_fold=np.einsum("fm,mftc->ftc", weights, by_fold),
    vote_sums=wholes * len(windows),
    windows=windows,
    moments=moments,
    inputs=None,
  )


def _score_in_pieces(scorer: Scorer, body: pd.DataFrame, recording: Recording) -> TimeCourse:
  def score(piece: Piece) -> TimeCourse:
    return dataclasses.replace(_score(scorer, body, piece), inputs=None)

  # Between its gaps, a piece may have no moment to score.
  scorable = (piece for piece in pieces.of(recording) if piece.recording.longest_s >= MOMENT_S)
  return _joined(list(threads.in_order(score, scorable, ahead=1)))


def _score(scorer: Scorer, body: pd.DataFrame, piece: Piece) -> TimeCourse:
  recording = piece.recording
  models = scorer.saved.models
  with scorer.computing():
    examples = scorer.method.prepare([recording], body)
    centre_rows = examples.centre_s * recording.rate_hz
    is_wanted = examples.usable(scorer.saved.data.sensors)
    is_wanted &= piece.answers_for(np.rint(centre_rows))
    scores = scorer.method.predict(examples, models, [np.flatnonzero(is_wanted)] * len(models))
  windows = np.array([fold.probabilities for fold in scores])
  moments = None if scores[0].moments is None else np.array([fold.moments for fold in scores])
  by_fold = windows if moments is None else moments.mean(axis=2)
  rows = centre_rows[is_wanted]
  if (np.diff(rows) <= 0).any():  # Each sensor may have a window of its own at one time.
    by_fold = np.array([votes.pool(rows, fold, "mean").means for fold in by_fold])
    rows = np.unique(rows)
  return TimeCourse(
    time_s=recording.clock_s(rows),
    by_fold=by_fold,
    vote_sums=np.array([fold.votes.sum(axis=0) for fold in scores]),
    windows=windows.mean(axis=0),
    moments=None if moments is None else moments.mean(axis=0),
    inputs=examples.inputs,
  )


def _joined(parts: Sequence[TimeCourse]) -> TimeCourse:
  return TimeCourse(
    time_s=np.concatenate([part.time_s for part in parts]),
    by_fold=np.concatenate([part.by_fold for part in parts], axis=1),
    vote_sums=np.sum([part.vote_sums for part in parts], axis=0),
    windows=np.concatenate([part.windows for part in parts]),
    moments=np.concatenate([part.moments for part in parts if part.moments is not None]),
    inputs=None,
  )

"""A signal is known again by its marks, and another walk is not."""

import dataclasses

import numpy as np
import pytest
import scipy.signal

from gaitjax.data.cohorts import audit, marks
from gaitjax.data.cohorts.cohort import read_cohort, synthetic_cohort
from gaitjax.data.sensors import recording as recordings
from gaitjax.data.sensors.recording import Segment
from gaitjax.prediction import pretrained
from tests.support import FORCE, INERTIAL


def _with(recording, values):
  segments = (Segment(0, len(values), 0.0),)
  return dataclasses.replace(recording, values=np.float32(values), segments=segments)


def _at_50_hz(values):
  rows = np.arange(len(values))
  halved = scipy.signal.resample_poly(values, 1, 2, padtype="line")
  return np.transpose([np.interp(rows, rows[::2], column) for column in halved.T])


def _copy(recording, rng, rows):
  start = rng.integers(len(recording.values) - rows)
  return _with(recording, _at_50_hz(recording.values[start : start + rows]) / 9.81)


@pytest.mark.parametrize("kind", ["force", "inertial"])
def test_a_cropped_resampled_copy_in_another_unit_is_known_and_no_other_walk(kind):
  cohort = synthetic_cohort(30, 30, kind)
  trained = cohort.recordings[::2]
  known = marks.of(cohort.sensor, trained)
  rng = np.random.default_rng(0)
  for recording in trained:
    assert marks.shares_a_stretch(cohort.sensor, _copy(recording, rng, 1500), known)
  for recording in cohort.recordings[1::2]:
    assert not marks.shares_a_stretch(cohort.sensor, recording, known)


def test_a_copy_is_found_in_any_block_of_a_long_recording(monkeypatch):
  monkeypatch.setattr(recordings, "BLOCK_ROWS", 2000)
  trained, *others = synthetic_cohort(6, 30, "inertial").recordings
  known = marks.of(INERTIAL, [trained])
  parts = [other.values for other in others]
  assert not marks.shares_a_stretch(INERTIAL, _with(trained, np.vstack(parts)), known)
  assert marks.shares_a_stretch(
    INERTIAL, _with(trained, np.vstack([*parts, trained.values])), known
  )


def test_signals_with_nothing_of_their_own_have_no_marks():
  worn = synthetic_cohort(2, 30, "inertial").recordings[0]
  at_rest = [9.81, 0, 0] + 0.04 * (np.random.default_rng(0).random((30_000, 3)) < 0.01)
  metronome = [9.81, 0, 0] + np.sin(np.arange(3000) * np.pi / 25)[:, None] * [1, 0, 0]
  for values in (at_rest, metronome, np.ones((3000, 3)), np.ones((5, 3))):
    assert not len(marks.of(INERTIAL, [_with(worn, values)]))


def test_the_audit_keeps_copies_at_another_rate_in_their_originals_fold():
  cohort = synthetic_cohort(8, 30)
  rng = np.random.default_rng(0)
  copies = [_copy(recording, rng, 1500) for recording in cohort.recordings]
  table = cohort.table.iloc[np.tile(np.arange(len(copies)), 2)].reset_index(drop=True)
  names = [f"new{letter}" for letter in "abcdefghijklmnop"[: len(copies)]]
  table.loc[len(copies) :, ["walk", "subject", "group"]] = np.transpose([names] * 3)
  table["age"] = np.nan
  both = dataclasses.replace(cohort, table=table, recordings=(*cohort.recordings, *copies))
  groups = audit.audit(both)[0].table.group.tolist()
  assert groups[: len(copies)] == groups[len(copies) :]
  assert len(set(groups)) == 8


@pytest.mark.slow
def test_the_shipped_models_know_crops_of_their_walks_and_nobody_of_another_cohort(physionet, real):
  walks = read_cohort(physionet).recordings[::10]
  others = read_cohort(real("gait-in-neurodegenerative-disease-database-1.0.0")).recordings
  rng = np.random.default_rng(0)
  for scorer in pretrained.carried(FORCE.name):
    assert all(scorer.was_trained_on(_copy(walk.original, rng, 1000)) for walk in walks)
    assert not any(map(scorer.was_trained_on, others))

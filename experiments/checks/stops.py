"""Judges a design of the detector on real stops and rides that it has not been taught with.

Run `python -m experiments.checks.stops PATHS [DESIGN...]`, with the six lower-back sets as
`A,B,...`, and designs as for `experiments.checks.designs`. The first fold's test people are set
aside. The others are split into inner folds, whose training also lacks lifts, bending and cars.
Each stop is then set between two walks of another held-out person.
"""

import dataclasses
import sys
from typing import Any

import numpy as np
import pandas as pd
from scipy.spatial.transform import Rotation

from experiments import records
from experiments.checks import folds, shaking
from gaitjax import load_config
from gaitjax.data.sensors.inertial.bouts import bouts_of
from gaitjax.data.sensors.inertial.channels import INERTIAL_RATE_HZ, MOMENT_ROWS, MOMENT_S
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.evaluation import spans
from gaitjax.inputs.features import motion
from gaitjax.methods.base import Method, Model
from gaitjax.runs.prepared import Prepared, announced, read_and_audit
from gaitjax.tasks import scoring, windows
from gaitjax.tasks.labels import WindowLabels
from gaitjax.training import devices

# By the start of their `activity`.
_LIFTS = ("lift",)
_BENDING_AND_CARS = ("D15", "D16", "D17")
_BUSES = ("bus",)
_FOLDS = 4
_MOST_A_KIND = 60
_SECOND_ROWS = 100
_WALK_ROWS = 600
_MOST_TRIAL_ROWS = 9000
_ACTIVE_MPS2 = 0.08
_WALKING_MPS2 = 0.3
_SMALL_ROWS = 1000
_SMALL_SIZES_MPS2 = (0.2, 0.4, 0.8)
_UPRIGHT = np.array([9.81, 0, 0])


def _between_walks(walk: np.ndarray, stop: np.ndarray) -> np.ndarray:
  """Each part is turned so that it begins as upright as the one before it ends."""
  joined = walk
  for part in (stop, walk):
    ending = joined[-_SECOND_ROWS:].mean(axis=0)
    turn, *_ = Rotation.align_vectors([ending], [part[:_SECOND_ROWS].mean(axis=0)])
    joined = np.concatenate([joined, turn.apply(part)], dtype=np.float32)
  return joined


def _cut_walks(recordings: list[Recording]) -> list[np.ndarray]:
  return [
    recording.values[start : start + _WALK_ROWS, :3]
    for recording in recordings
    for start, stop in bouts_of(recording)
    if stop - start > _WALK_ROWS
  ]


def _whole_walks(recordings: list[Recording]) -> list[np.ndarray]:
  """Returns the trials that begin and end at rest, without that rest."""
  walks = []
  for recording in recordings:
    values = recording.values[:, :3]
    is_moving = motion.activity_mps2(values) > _WALKING_MPS2
    rests_at_both_ends = not is_moving[[0, -1]].any()
    if len(bouts_of(recording)) and rests_at_both_ends and len(values) < _MOST_TRIAL_ROWS:
      moving = np.flatnonzero(is_moving)
      walks.append(values[moving[0] * MOMENT_ROWS : (moving[-1] + 1) * MOMENT_ROWS])
  return walks


def _longest_stops(recordings: pd.Series) -> list[np.ndarray]:
  """Returns each recording's longest time without walking, if it has any movement."""
  stops = []
  for recording in recordings[:_MOST_A_KIND]:
    edges = np.r_[0, bouts_of(recording).ravel(), len(recording.values)].reshape(-1, 2)
    start, stop = edges[np.diff(edges).argmax()]
    stops.append(np.array(recording.values[start : stop - (stop - start) % MOMENT_ROWS, :3]))
  return [stop for stop in stops if (motion.activity_mps2(stop) > _ACTIVE_MPS2).any()]


def _small(stop: np.ndarray, rng: np.random.Generator) -> np.ndarray:
  """Returns only the moments with movement, upright and as faint as a task of the hands."""
  quick = stop - motion.slow_part(stop.T).T
  is_active = np.repeat(motion.activity_mps2(stop) > _ACTIVE_MPS2, MOMENT_ROWS)
  movement = np.resize(quick[is_active][:: rng.integers(1, 3)], (_SMALL_ROWS, 3))
  size_mps2 = rng.choice(_SMALL_SIZES_MPS2)
  return np.asarray(_UPRIGHT + movement * size_mps2 / np.sqrt((movement**2).sum(axis=1).mean()))


def _called_s(
  method: Method, model: Model, like: Recording, pairs: list[tuple[np.ndarray, np.ndarray]]
) -> np.ndarray:
  """Takes walks and stops. Returns the stops' seconds called frozen, and those with movement."""
  recordings = []
  for walk, stop in pairs:
    values = _between_walks(walk, stop)
    segments = (Segment(0, len(values), 0.0),)
    recordings.append(
      dataclasses.replace(like, values=values, channels=like.channels[:3], segments=segments)
    )
  examples = method.prepare(recordings, pd.DataFrame())
  (answers,) = method.predict(examples, [model], [np.arange(len(examples.walk))])
  assert answers.moments is not None
  rule = spans.rule_of(method.config)
  seconds = np.zeros(2)
  for index, (walk, stop) in enumerate(pairs):
    is_its = examples.walk == index
    episodes_s = spans.frozen_s(examples.centre_s[is_its], answers.moments[is_its, 0], rule)
    inside_s = (episodes_s - len(walk) / INERTIAL_RATE_HZ).clip(0, len(stop) / INERTIAL_RATE_HZ)
    is_active = motion.activity_mps2(stop) > _ACTIVE_MPS2
    seconds += (np.diff(inside_s).sum(), is_active.sum() * MOMENT_S)
  return seconds


def _of_stops(prepared: Prepared, model: Model, held: np.ndarray) -> dict[str, np.ndarray]:
  table = prepared.cohort.table.iloc[np.unique(prepared.examples.walk[held])]
  recordings = pd.Series(list(map(windows.uncut, prepared.cohort.recordings)))[table.index]
  activity = table.activity.fillna("")
  # Patients walk more slowly, so their trials with no freeze are taken too.
  assert isinstance(prepared.labels, WindowLabels)
  freezing_walks = prepared.examples.walk[prepared.labels.of_moments.any(axis=1)]
  trials = recordings[(activity == "") & ~table.index.isin(freezing_walks)].tolist()
  cut = _cut_walks(trials)
  lifts, bending, buses = (
    _longest_stops(recordings[activity.str.startswith(kinds)])
    for kinds in (_LIFTS, _BENDING_AND_CARS, _BUSES)
  )
  rng = np.random.default_rng(0)
  small = [_small(stop, rng) for stop in lifts + bending]
  standing = _UPRIGHT + rng.normal(0, 0.02, (4000, 3))
  cases = {
    "lifts": (cut, lifts),
    "small movements": (cut, small),
    "small movements after a real stop": (_whole_walks(trials), small),
    "buses": (cut, buses),
    "synthetic rides": (cut, [standing + shaking.ride(rng, 4000) for _ in range(30)]),
    "synthetic tremors": (cut, [standing[:1500] + shaking.tremor(rng, 1500) for _ in range(15)]),
  }
  seconds = {}
  for name, (walks, stops) in cases.items():
    pairs = [(walks[rng.integers(len(walks))], stop) for stop in stops]
    seconds[name] = np.zeros(2)
    if pairs:
      seconds[name] = _called_s(prepared.method, model, recordings.iloc[0], pairs)
  return seconds


@devices.stated_precision()
def judged(config: Any, prepared: Prepared) -> dict[str, Any]:
  cohort = prepared.cohort
  examples = prepared.examples
  labels = prepared.of_examples
  chosen, held = folds.without_test_people(prepared, config, _FOLDS)
  activity = cohort.table.activity.fillna("")
  is_untrained = activity.str.startswith(_LIFTS + _BENDING_AND_CARS).to_numpy()[examples.walk]
  # A fold takes all of a person or nothing, so those kinds count as another person's.
  people = np.char.add(prepared.people, np.where(is_untrained, ", untrained", ""))
  jobs = []
  for fold, indices in enumerate(held):
    is_trained = chosen & ~np.isin(np.arange(len(chosen)), indices) & ~is_untrained
    job = prepared.job(config, fold, is_trained, np.zeros_like(chosen))
    jobs.append(dataclasses.replace(job, people=people))
  models = [fitted.model for fitted in prepared.method.fit(examples, labels, jobs)]
  tested = folds.predict(prepared.method, examples, models, held)
  rule = spans.rule_of(config)
  scores = scoring.score(cohort.table, prepared.labels, prepared.protocol, tested, rule=rule)[1]
  names = ("person_f1", "sample_f1", "calm_share")
  by_lab = {
    lab: {name: of_lab["episodes"][name] for name in names}
    for lab, of_lab in scores["by_lab"].items()
  }
  by_fold = [_of_stops(prepared, model, at) for model, at in zip(models, held, strict=True)]
  shares = {}
  for name in by_fold[0]:
    frozen_s, active_s = np.sum([seconds[name] for seconds in by_fold], axis=0)
    shares[name] = frozen_s / active_s
  return {"by_lab": by_lab, "frozen_shares": shares}


def main(paths: str, *designs: str) -> None:
  devices.configure()
  for design in designs or [""]:
    settings = dict(setting.split("=", 1) for setting in design.split())
    config = load_config("fog_pooled", {"data.paths": paths, "seed": 1} | settings)
    prepared, _ = announced(config, read_and_audit(config))
    records.keep("stops", design or "default", judged(config, prepared))


if __name__ == "__main__":
  main(*sys.argv[1:])

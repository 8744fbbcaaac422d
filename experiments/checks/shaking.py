"""What a detector makes of simulated rides and tremors between healthy people's real walks.

Run `python -m experiments.checks.shaking RUN WALKERS`. Each trial is scored by the fold that tested
it. The shaking is SYNTHETIC, and made in another way than that of the detector's training.
"""

import dataclasses
import sys
from pathlib import Path

import numpy as np
import scipy.signal

from experiments import records
from experiments.checks import unseen
from gaitjax.data.cohorts.cohort import read_cohort
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.prediction.assessment import assess
from gaitjax.prediction.scorer import Scorer
from gaitjax.training import devices

_RATE_HZ = 100
_STANDING_ROWS = 250
_MOST_FROZEN = 0.02
# The suspension, the seat, the wheels and the engine: a band in Hz, and its most RMS in m/s2.
_OF_A_CAR = (((1, 2.5), 0.6), ((3, 8), 0.5), ((9, 16), 0.6), ((18, 45), 0.4))


def _noise(rng: np.random.Generator, rows: int, band_hz: tuple[float, float]) -> np.ndarray:
  band = scipy.signal.butter(2, band_hz, "band", fs=_RATE_HZ, output="sos")
  noise = scipy.signal.sosfilt(band, rng.normal(size=(rows, 3)), axis=0)
  return np.asarray(noise / noise.std(axis=0))


def ride(rng: np.random.Generator, rows: int) -> np.ndarray:
  road = sum(most * rng.uniform(0.1, 1) * _noise(rng, rows, band) for band, most in _OF_A_CAR)
  roughness = np.abs(1 + 0.5 * _noise(rng, rows, (0.02, 0.2))[:, :1])
  steering = _noise(rng, rows, (0.02, 0.15)) * [0, 0.6, 0.7]
  return np.asarray(road * roughness * [1, 0.6, 0.6] + steering)


def tremor(rng: np.random.Generator, rows: int) -> np.ndarray:
  time_s = np.arange(rows)[:, None] / _RATE_HZ
  phase = 2 * np.pi * rng.uniform(4, 6.5) * time_s
  wave = np.sin(phase + rng.uniform(0, 2 * np.pi, 3)) + rng.uniform(0, 0.4) * np.sin(2 * phase)
  size_mps2 = rng.choice([0.15, 0.3, 0.6, 1]) * rng.uniform(0.3, 1, 3)
  return np.asarray(wave * size_mps2 * (1 + rng.uniform(0, 0.5) * np.sin(time_s)))


def between_two_walks(trial: Recording, shaking: np.ndarray) -> Recording:
  """Each trial begins with its walker standing."""
  walk = trial.values[:, :3]
  standing = np.pad(walk[:_STANDING_ROWS], [(0, len(shaking)), (0, 0)], "symmetric")
  values = np.concatenate([walk, standing[: len(shaking)] + shaking, walk], dtype=np.float32)
  segments = (Segment(0, len(values), 0.0),)
  return dataclasses.replace(trial, values=values, channels=trial.channels[:3], segments=segments)


def main(run: str, path: str) -> None:
  devices.configure()
  cohort = read_cohort(Path(path))
  folds = unseen.folds_by_name(Path(run))[cohort.table.walk]
  by_fold = unseen.one_model_each(Scorer.load(Path(run)))
  rng = np.random.default_rng(0)
  kinds = {"A ride of 60 s": (ride, 60), "Standing with a tremor for 20 s": (tremor, 20)}
  for name, (shake, length_s) in kinds.items():
    entry = {"recordings": len(folds), "frozen_and_reliable": 0, "named": 0}
    for trial, fold in zip(cohort.recordings, folds, strict=True):
      recording = between_two_walks(trial, shake(rng, length_s * _RATE_HZ))
      assessment = assess(by_fold[fold], recording, cohort.table[:1])
      is_frozen = assessment.findings()["frozen_share"] > _MOST_FROZEN
      entry["frozen_and_reliable"] += bool(is_frozen and not assessment.causes)
      entry["named"] += bool(len(assessment.unlike_s) or assessment.causes)
    records.keep("shaking", name, entry)


if __name__ == "__main__":
  main(*sys.argv[1:])

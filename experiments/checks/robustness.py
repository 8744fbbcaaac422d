"""The stride model on worse copies of its test walks.

Run `python -m experiments.checks.robustness [ZIP]`. Training sees only the walks as recorded.
"""

import dataclasses
import sys
from collections.abc import Callable

import numpy as np
import scipy.signal

from experiments import records
from experiments.checks import controls
from gaitjax import load_config
from gaitjax.data.sensors.force.kind import KIND as FORCE
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.tasks.load import load
from gaitjax.training import devices


def _through(rate_hz: int, force_n: np.ndarray) -> np.ndarray:
  other = scipy.signal.resample_poly(force_n, rate_hz, 100)
  return np.asarray(scipy.signal.resample_poly(other, 100, rate_hz))


CHANGES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
  "As recorded": lambda force_n: force_n,
  "The first 30 s only": lambda force_n: force_n[:3000],
  "Sampled at 50 Hz": lambda force_n: _through(50, force_n),
  "Noise of 2 N on each sensor": lambda force_n: (
    force_n + np.random.default_rng(len(force_n)).normal(0, 2, force_n.shape)
  ),
  "An offset of 5 N on each sensor": lambda force_n: force_n + 5,
  "The sensor L4 dead": lambda force_n: force_n * (np.arange(16) != 3),
}


def _changed(recording: Recording, change: Callable[[np.ndarray], np.ndarray]) -> Recording:
  """Returns the changed copy as `predict` would take it: with any drift taken out."""
  original = recording.original
  force_n = change(original.values[:, :16])
  values = np.c_[force_n, force_n.reshape(-1, 2, 8).sum(axis=2)].astype(np.float32)
  changed = dataclasses.replace(original, values=values, segments=(Segment(0, len(values), 0),))
  return FORCE.checked(changed, repair=True)


def main(path: str = "") -> None:
  devices.configure()
  config = load_config("stride", {"data.path": path})
  cohort, labels = load(config, FORCE)
  for name, change in CHANGES.items():
    tested = [_changed(recording, change) for recording in cohort.recordings]
    learner = controls.whole_walk_method(config, cohort, labels, tested)
    records.keep("robustness", name, controls.cross_validate(cohort, labels, learner))


if __name__ == "__main__":
  main(*sys.argv[1:])

"""How often a faulty recording gets a confident wrong answer, on people a model has not seen.

Run `python -m experiments.checks.faults RUN [ZIP]`, with a finished run of `stride`. Each walk is
scored by its own test fold's model, and held against that fold's training people alone.
"""

import copy
import dataclasses
import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from experiments import records
from gaitjax.cohorts.cohort import Cohort
from gaitjax.errors import GaitjaxError
from gaitjax.inference.scorer import Scorer
from gaitjax.methods import typical
from gaitjax.sensors.recording import Recording
from gaitjax.tasks.load import load
from gaitjax.training import devices

# Changes [row, 16] forces in place; the second argument runs from 0 to 1 along the walk.
Fault = Callable[[np.ndarray, np.ndarray], object]


def _order(*pairs: tuple[int, int]) -> Fault:
  order = np.arange(16)
  for a, b in pairs:
    order[[a, b]] = b, a
  return lambda force_n, _: np.copyto(force_n, force_n[:, order])


def _held(sensor: int, start: float, at_n: float) -> Fault:
  return lambda force_n, along: np.putmask(force_n[:, sensor], along >= start, at_n)


def _clipped(ceiling_n: float) -> Fault:
  return lambda force_n, _: np.minimum(force_n, ceiling_n, out=force_n)


def _drifting(start_n: float, end_n: float) -> Fault:
  return lambda x, along: np.add(x, (start_n + (end_n - start_n) * along)[:, None], out=x)


def _scaled(sensors: slice, gain: float) -> Fault:
  return lambda force_n, _: np.multiply(force_n[:, sensors], gain, out=force_n[:, sensors])


FAULTS: dict[str, Fault] = {
  "None": lambda force_n, _: None,
  "One insole's sensors reversed": _order((0, 7), (1, 6), (2, 5), (3, 4)),
  "Heel and toe swapped": _order((0, 7)),
  "Two neighbours swapped": _order((3, 4)),
  "The two heels swapped": _order((0, 8)),
  "A heel dies halfway": _held(0, 0.5, 0),
  "A heel dies for the last fifth": _held(0, 0.8, 0),
  "A toe sticks at 60 N halfway": _held(7, 0.5, 60),
  "Saturation at 120 N": _clipped(120),
  "Saturation at 250 N": _clipped(250),
  "Drift to 0.5 N a sensor": _drifting(0, 0.5),
  "Drift to 3 N a sensor": _drifting(0, 3),
  "Drift to 12 N a sensor": _drifting(0, 12),
  "An offset of 5 N a sensor": _drifting(5, 5),
  "A heel at half its gain": _scaled(slice(0, 1), 0.5),
  "One insole at 0.7 of its gain": _scaled(slice(0, 8), 0.7),
  "Pounds taken for newtons": _scaled(slice(0, 16), 1 / 4.448),
}


def _with(fault: Fault, recording: Recording) -> Recording:
  force_n = recording.values[:, :16].copy()
  fault(force_n, np.linspace(0, 1, len(force_n)))
  return dataclasses.replace(
    recording, values=np.c_[force_n, force_n.reshape(-1, 2, 8).sum(axis=2)]
  )


def _of_one_fold(scorer: Scorer, fold: int, training: Cohort) -> Scorer:
  traits = [typical.traits_of(scorer.method, recording) for recording in training.recordings]
  usual = typical.fit(traits, training.table.group.to_numpy(str))
  ranges = pd.DataFrame(map(scorer.sensor.parameters, training.recordings)).quantile([0, 1])
  own = copy.copy(scorer)
  own.saved = dataclasses.replace(
    scorer.saved,
    models=[scorer.saved.models[fold]],
    typical=dataclasses.asdict(usual) if usual else None,
    cohort_range=ranges.to_dict("list"),
  )
  return own


def _answer(scorer: Scorer, recording: Recording) -> tuple[int, bool]:
  """Returns the class, and whether it is marked reliable; a refusal is not."""
  try:
    scored = scorer.score(recording, pd.DataFrame())
  except GaitjaxError:
    return -1, False
  return int(scored.probabilities.argmax()), not any(own.fatal for own in scorer.doubts(scored))


def main(run: str, path: str = "") -> None:
  devices.configure()
  scorer = Scorer.load(Path(run))
  scorer.saved.config.data.path = path
  cohort, labels = load(scorer.saved.config, scorer.sensor)
  folds = pd.read_csv(Path(run, "predictions.csv")).set_index("walk").fold[cohort.table.walk]
  scorers = {f: _of_one_fold(scorer, f, cohort.where((folds != f).to_numpy())) for f in set(folds)}
  severe, was_right = (cohort.table.hoehn_yahr >= 3).to_numpy(), None
  for name, fault in FAULTS.items():
    walks = zip(folds, cohort.recordings, strict=True)
    classes, reliable = np.array([_answer(scorers[f], _with(fault, own)) for f, own in walks]).T
    was_right = classes == labels.of_walks if was_right is None else was_right
    flipped = was_right & (classes != labels.of_walks)
    counts = {
      "walks": len(classes),
      "right_when_clean": int(was_right.sum()),
      "flipped": int(flipped.sum()),
      "flipped_and_reliable": int((flipped & (reliable == 1)).sum()),
      "not_reliable": int((reliable == 0).sum()),
      "severe": int(severe.sum()),
      "severe_not_reliable": int((severe & (reliable == 0)).sum()),
    }
    records.keep("faults", name, counts)
    print(name, counts, flush=True)


if __name__ == "__main__":
  main(*sys.argv[1:])

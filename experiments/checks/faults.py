"""How often a faulty recording gets a confident wrong answer, on people a model has not seen.

Run `python -m experiments.checks.faults RUN ZIP [design|held_out]`, with a run of `stride`.
Add the word `short` to use only 10 s of each walk; that has a result file of its own.
Each faulty copy goes through the reader, as a file with no clock would.
"""

import functools
import sys

import numpy as np
import pandas as pd

from experiments import records
from experiments.checks import unseen
from experiments.checks.faulty_copies import DESIGN, HELD_OUT, Fault
from gaitjax.data.cohorts import memory
from gaitjax.data.io import processes
from gaitjax.data.sensors.kind import Hints
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.prediction.assessment import assess
from gaitjax.prediction.scorer import Scorer

_HALVES = {"design": DESIGN, "held_out": HELD_OUT}
_SHORT_ROWS = slice(2000, 3000)


def _answer(fault: Fault, rows: slice, walk: tuple[Scorer, Recording]) -> tuple[int, bool]:
  """Returns the class, and whether it is marked reliable; a refusal is not."""
  scorer, checked = walk
  clean = checked.original
  rng = np.random.default_rng(int(clean.digest[:8], 16))
  force_n = fault(clean.values[rows, :16].astype(float), rng).round(2)
  try:
    recording = memory.one_entry(force_n).read(scorer.sensor, Hints(100))
    assessment = assess(scorer, recording, pd.DataFrame())
  except GaitjaxError:
    return -1, False
  return int(assessment.probabilities.argmax()), not assessment.causes


def main(run: str, path: str, *words: str) -> None:
  halves = [word for word in words if word != "short"]
  is_short = "short" in words
  result = "faults_short" if is_short else "faults"
  rows = _SHORT_ROWS if is_short else slice(None)
  cohort, labels, scorers = unseen.walks(run, path)
  walks = list(zip(scorers, cohort.recordings, strict=True))
  faults: list[tuple[str, str, Fault]] = [("clean", "None", lambda force_n, _: force_n)]
  for half in halves or _HALVES:
    faults += [(half, name, fault) for name, fault in _HALVES[half].items()]
  severe = (cohort.table.hoehn_yahr >= 3).to_numpy()
  was_right = None
  for half, name, fault in faults:
    classes, reliable = np.array(
      list(processes.in_order(functools.partial(_answer, fault, rows), walks))
    ).T
    was_right = classes == labels if was_right is None else was_right
    flipped = was_right & (classes != labels)
    counts = {
      "walks": len(classes),
      "right_when_clean": int(was_right.sum()),
      "flipped": int((flipped & (classes >= 0)).sum()),
      "flipped_and_reliable": int((flipped & (reliable == 1)).sum()),
      "not_reliable": int((reliable == 0).sum()),
      "severe": int(severe.sum()),
      "severe_not_reliable": int((severe & (reliable == 0)).sum()),
    }
    records.keep(result, name, {"half": half} | counts)
    print(name, *counts.values(), flush=True)


if __name__ == "__main__":
  main(*sys.argv[1:])

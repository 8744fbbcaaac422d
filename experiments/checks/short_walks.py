"""The AUC against the number of strides: `python -m experiments.checks.short_walks RUN ZIP`.

A short walk here is a crop of one steady walk, with no start and no stop, and each of a visit's
passes is a crop of that same walk. A person counts with their first walk, and its model has not
seen them. The figures are means over ten draws of the crops.
"""

import dataclasses
import functools
import sys

import numpy as np
import pandas as pd

from experiments import records
from experiments.checks import unseen
from gaitjax.data.cohorts import passes
from gaitjax.data.io import processes
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording, Segment
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import intervals, metrics, protocols
from gaitjax.prediction.assessment import assess
from gaitjax.prediction.scorer import Scorer

# Passes, and the strides a foot in each.
_DESIGNS = (*((1, count) for count in (4, 5, 6, 8, 12, 16, 24, 32)), (2, 5), (4, 5))
_DRAWS = 10
_SCORES = ("auc", "accuracy", "brier")
_MARGIN_ROWS = 15


def _crops(walk: Recording, count: int, strides: int, rng: np.random.Generator) -> Recording:
  """Each pass comes from its own part of the walk, where the strides are steady if any are."""
  every = gait.strides_of(walk)
  crops = []
  for part in np.array_split(np.arange(len(every)), count):
    size = min(2 * strides, len(part))
    steady = np.convolve(every.steady[part], np.ones(size), "valid")
    first = part[rng.choice(np.flatnonzero(steady == steady.max()))]
    start = max(every.strike[first] - _MARGIN_ROWS, 0)
    values = walk.values[start : every.next_strike[first + size - 1] + _MARGIN_ROWS]
    crops.append(dataclasses.replace(walk, values=values, segments=(Segment(0, len(values), 0),)))
  return passes.joined(walk.name, crops)


def _answers(design: tuple[int, int], walk: tuple[Scorer, Recording]) -> list[tuple[float, bool]]:
  scorer, checked = walk
  whole = checked.original
  answers = []
  rng = np.random.default_rng(int(whole.digest[:8], 16))
  for _ in range(_DRAWS):
    try:
      crops = scorer.sensor.checked(_crops(whole, *design, rng), repair=True)
      assessment = assess(scorer, crops, pd.DataFrame())
      answers.append((assessment.probabilities[1], not assessment.causes))
    except GaitjaxError:
      answers.append((np.nan, False))
  return answers


def _scores(
  p_parkinson: np.ndarray, labels: np.ndarray, counts: np.ndarray
) -> dict[str, np.ndarray]:
  """Scores one draw, without the people whose crop was refused."""
  outcomes = metrics.LabelsAndPredictions(
    person=np.arange(len(labels)),
    label=labels,
    predicted=(p_parkinson > 0.5) * 1,
    probabilities=np.c_[1 - p_parkinson, p_parkinson],
  )
  scored = outcomes.where(~np.isnan(p_parkinson))
  return metrics.weighted_scores(scored, counts, ordered=False).plain


def main(run: str, path: str) -> None:
  cohort, labels, scorers = unseen.walks(run, path)
  first = np.flatnonzero(~cohort.table.group.duplicated()).tolist()
  walks = [(scorers[at], cohort.recordings[at]) for at in first]
  labels = labels[first]
  counts = intervals.counts(len(first))
  for design in _DESIGNS:
    answers = list(processes.in_order(functools.partial(_answers, design), walks))
    by_draw, reliable = np.array(answers).T
    draws = [_scores(p_parkinson, labels, counts) for p_parkinson in by_draw]
    means = {name: np.mean([draw[name] for draw in draws], axis=0) for name in _SCORES}
    is_scored = ~np.isnan(by_draw)
    pass_count, strides = design
    result = intervals.of(means, protocols.allowance(protocols.Protocol(), len(set(scorers)))) | {
      "passes": pass_count,
      "strides": strides,
      "people": len(first),
      "scored": is_scored.mean(),
      "not_reliable": 1 - reliable[is_scored].mean(),
      "confidence": np.maximum(by_draw, 1 - by_draw)[is_scored].mean(),
    }
    records.keep("short_walks", f"{pass_count} x {strides}", result)
    print(design, f"AUC {result['auc']:.3f}", flush=True)


if __name__ == "__main__":
  main(*sys.argv[1:])

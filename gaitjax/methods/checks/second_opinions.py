"""Models that each do without one kind of measure, and may contradict the stride model.

A fault that nobody has listed still tends to spoil one kind of measure. An answer that rests on
the spoilt kind alone then finds one of these against it.
"""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.methods.checks import heads


class BlindSpot(NamedTuple):
  """What a second opinion does without: in words, and as a query of the features' legend.

  It may object to the share `objections` of the held-out training walks.
  """

  words: str
  query: str
  objections: float


# Timing gets the most, since any fault of a clock spoils it, and lost samples leave no other trace.
BLIND_SPOTS = {
  "timing": BlindSpot("the timing of its strides", "signal == 'timing'", 0.0175),
  "variation": BlindSpot("the variation between its strides", "variation", 0.0025),
  "difference": BlindSpot("the differences between its feet", "difference", 0.0025),
}


def fit(
  views: np.ndarray,
  labels: np.ndarray,
  fold: heads.Fold,
  legend: pd.DataFrame,
  held_out_probabilities: np.ndarray,
) -> dict[str, np.ndarray]:
  """`held_out_probabilities` are the main model's, for `fold.walks`."""
  answers = held_out_probabilities.argmax(axis=1)
  arrays: dict[str, np.ndarray] = {}
  for name, spot in BLIND_SPOTS.items():
    scale = heads.scale_without(legend, spot.query)
    if scale.any() and not scale.all():
      head, logits = heads.fit(views, labels, fold, scale, held_out_probabilities.shape[1])
      cut = np.quantile(_against(logits[fold.walks, 0], answers), 1 - spot.objections)
      arrays |= head.stored(name) | {f"{name}.cut": np.array(max(cut, 0.0))}
  return arrays


def doubts(
  models: Sequence[Mapping[str, np.ndarray]], features: np.ndarray, answer: int
) -> list[Doubt]:
  """Names the second opinion that is most against the answer, if any is beyond its cut."""

  def excess(name: str) -> float:
    logits = np.array([heads.Head.of(model, name).logits(features) for model in models])
    cuts = [model[f"{name}.cut"] for model in models]
    return float(np.mean(_against(logits, np.array(answer)) - cuts))

  excesses = {name: excess(name) for name in BLIND_SPOTS if f"{name}.cut" in models[0]}
  if max(excesses.values(), default=0) <= 0:
    return []
  spot = BLIND_SPOTS[max(excesses, key=excesses.__getitem__)]
  text = (
    f"the answer rests on {spot.words}: without that, the walk looks like another class. A "
    "faulty recording often does this; check the sensors and the clock, and record it again"
  )
  return [fault(DoubtKind.DISAGREEMENT, text)]


def _against(logits: np.ndarray, answers: np.ndarray) -> np.ndarray:
  """Returns the log-odds of the likeliest other class against the answer."""
  is_answer = np.arange(logits.shape[-1]) == answers[..., None]
  best_other = np.where(is_answer, -np.inf, logits).max(axis=-1)
  return np.asarray(best_other - (logits * is_answer).sum(axis=-1))

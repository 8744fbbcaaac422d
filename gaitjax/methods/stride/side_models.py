"""Fits the small models beside a stride ensemble: its checks, and the one for short walks."""

import dataclasses
from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeVar

import numpy as np
import threadpoolctl
from tqdm import tqdm

from gaitjax.data.io import threads
from gaitjax.data.sensors.force import drift
from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Fitted, Model
from gaitjax.methods.checks import responses, second_opinions
from gaitjax.methods.checks.heads import Fold
from gaitjax.methods.stride import short
from gaitjax.methods.stride.features import Features, Walk

# The lengths, in strides a foot, at which another sensor's response is learnt for short walks.
_RESPONSE_CROPS = (5, 12)
_Item = TypeVar("_Item")


class _Distorted(NamedTuple):
  """A walk and its `responses.copies`: each one's response, features, and crops' features."""

  responses: np.ndarray
  whole: np.ndarray
  crops: np.ndarray


def added(
  features: Features,
  walks: Sequence[Walk],
  views: np.ndarray,
  labels: np.ndarray,
  folds: Sequence[Fold],
  ensembles: Sequence[Fitted],
) -> list[Fitted]:
  """Returns the ensembles with the small models that the settings ask for."""
  has_opinions = features.options.second_opinions
  if not (has_opinions or features.short_families):
    return list(ensembles)
  legend = features.legend(features.families)
  distorted = None
  if has_opinions and features.has_sensors:
    each_walk = (_distorted(features, walk) for walk in walks)
    by_walk = _with_a_bar(each_walk, len(walks), "Varying the sensors", "walk")
    distorted = _Distorted(*map(np.array, zip(*by_walk, strict=True)))
  crops = None
  if features.short_families:
    crops = np.array(
      [features.crops(walk, short.LENGTHS, short.PLACES, walk.seed) for walk in walks]
    )

  def fit(index: int) -> Fitted:
    fold = folds[index]
    ensemble = ensembles[index]
    assert ensemble.held_out
    probabilities = ensemble.held_out.probabilities
    model: Model = {}
    if has_opinions:
      usual = views[:, features.usual_views]
      model |= second_opinions.fit(usual, labels, fold, legend, probabilities)
    if distorted:
      model |= responses.fit(responses.WHOLE, distorted.whole, distorted.responses, fold, legend)
    if crops is not None:
      short_legend = features.legend(features.short_families)
      model |= short.fit(crops, labels, walks, fold, short_legend, probabilities.shape[1])
      if distorted:
        of_crops = distorted.responses.repeat(len(_RESPONSE_CROPS), axis=1)
        model |= responses.fit(responses.SHORT, distorted.crops, of_crops, fold, short_legend)
    return dataclasses.replace(ensemble, model=ensemble.model | model)

  # These products are too small to share among cores, so each core takes a fold.
  with threadpoolctl.threadpool_limits(1):
    return _with_a_bar(
      threads.in_order(fit, range(len(folds))), len(folds), "Fitting the checks", "fold"
    )


def _with_a_bar(items: Iterable[_Item], count: int, title: str, unit: str) -> list[_Item]:
  return list(tqdm(items, title, count, leave=False, unit=unit, disable=None))


def _distorted(features: Features, walk: Walk) -> _Distorted:
  kinds = [0]
  copies = [walk]
  for kind, recording in responses.copies(walk.recording, walk.seed):
    try:
      if drift.is_worth_repair(recording):  # So it will be in a prediction.
        recording = drift.without_drift(recording)
      copies.append(features.walk(recording))
      kinds.append(kind)
    except GaitjaxError:  # Such a sensor would lose this walk's strides.
      copies.append(walk)
      kinds.append(0)
  lengths = _RESPONSE_CROPS if features.short_families else ()
  crops = [crop for copy in copies for (crop,) in features.crops(copy, lengths, 1, walk.seed)]
  return _Distorted(np.array(kinds), np.array([copy.features for copy in copies]), np.array(crops))

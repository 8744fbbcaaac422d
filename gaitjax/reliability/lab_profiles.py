"""Whether a recording is like those of any one training lab, by its Mahalanobis distance.

Labs differ so much that one range for all of them would hold nearly anything.
"""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

# The share of a lab's recordings that pass when their person is held out.
_PASSING = 0.925
_FOLDS = 10
# Variances are raised by a share of those of all labs, and by more where a lab has few recordings.
_SHARED_FLOOR, _SHRINKAGE = 0.003, 0.1


def _fitted(rows: np.ndarray, floor: np.ndarray) -> dict[str, Any]:
  added = floor + _SHRINKAGE * rows.var(axis=0) * rows.shape[1] / len(rows)
  covariance = np.cov(rows.T, ddof=int(len(rows) > 1)) + np.diag(added)
  return {"mean": rows.mean(axis=0).tolist(), "precision": np.linalg.inv(covariance).tolist()}


def _distances(profile: Mapping[str, Any], rows: np.ndarray) -> np.ndarray:
  centred = rows - profile["mean"]
  return np.asarray(((centred @ profile["precision"]) * centred).sum(axis=1))


def fit(
  traits: Sequence[np.ndarray | None], people: np.ndarray, labs: np.ndarray
) -> list[dict[str, Any]]:
  """Returns a `mean`, a `precision` and a `cut` for each lab that has two people or more."""
  known = np.array([own is not None for own in traits])
  if not known.any():
    return []
  rows = np.concatenate([own for own in traits if own is not None]).astype(float)
  floor, profiles = _SHARED_FLOOR * rows.var(axis=0) + 1e-6, []
  for lab in np.unique(labs[known]):
    own = labs[known] == lab
    fold = np.unique(people[known][own], return_inverse=True)[1] % _FOLDS
    if fold.any():
      held_out = [
        _distances(_fitted(rows[own][fold != at], floor), rows[own][fold == at])
        for at in np.unique(fold)
      ]
      cut = float(np.quantile(np.concatenate(held_out), _PASSING))
      profiles.append(_fitted(rows[own], floor) | {"cut": cut})
  return profiles


def is_unlike_all(profiles: Sequence[Mapping[str, Any]], traits: np.ndarray | None) -> bool:
  """A recording with too little movement to have traits is like any."""
  return traits is not None and all(_distances(own, traits)[0] > own["cut"] for own in profiles)

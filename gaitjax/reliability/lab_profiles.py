"""Whether a recording is like those of any one training lab, by its Mahalanobis distance.

Labs differ so much that one range for all of them would hold nearly anything.
"""

import itertools
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

# The share of a lab's recordings that pass when their person is held out.
_PASSING = 0.925
_FOLDS = 10
# Variances are raised by a share of those of all labs, and by more where a lab has few recordings.
_SHARED_FLOOR = 0.003
_SHRINKAGE = 0.1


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
  is_known = np.array([of_recording is not None for of_recording in traits])
  if not is_known.any():
    return []
  rows = np.concatenate(list(itertools.compress(traits, is_known))).astype(float)
  floor = _SHARED_FLOOR * rows.var(axis=0) + 1e-6
  profiles = []
  for lab in np.unique(labs[is_known]):
    in_lab = labs[is_known] == lab
    lab_rows = rows[in_lab]
    fold = np.unique(people[is_known][in_lab], return_inverse=True)[1] % _FOLDS
    if fold.any():
      held_out = [
        _distances(_fitted(lab_rows[fold != held], floor), lab_rows[fold == held])
        for held in np.unique(fold)
      ]
      cut = float(np.quantile(np.concatenate(held_out), _PASSING))
      profiles.append(_fitted(lab_rows, floor) | {"cut": cut})
  return profiles


def is_unlike_all(profiles: Sequence[Mapping[str, Any]], traits: np.ndarray | None) -> bool:
  """A recording with too little movement to have traits is like any."""
  return traits is not None and all(
    _distances(profile, traits)[0] > profile["cut"] for profile in profiles
  )

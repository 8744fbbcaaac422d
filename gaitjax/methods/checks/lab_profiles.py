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
  traits: Sequence[np.ndarray | None],
  people: np.ndarray,
  labs: np.ndarray,
  passing: float = _PASSING,
) -> list[dict[str, Any]]:
  """Returns a `mean`, a `precision` and a `cut` for each lab that has two people or more."""
  counts = [0 if of_recording is None else len(of_recording) for of_recording in traits]
  if not any(counts):
    return []
  rows = np.concatenate(list(itertools.compress(traits, counts))).astype(float)
  people = np.repeat(people, counts)
  labs = np.repeat(labs, counts)
  floor = _SHARED_FLOOR * rows.var(axis=0) + 1e-6
  profiles = []
  for lab in np.unique(labs):
    in_lab = labs == lab
    lab_rows = rows[in_lab]
    fold = np.unique(people[in_lab], return_inverse=True)[1] % _FOLDS
    if fold.any():
      held_out = [
        _distances(_fitted(lab_rows[fold != held], floor), lab_rows[fold == held])
        for held in np.unique(fold)
      ]
      cut = float(np.quantile(np.concatenate(held_out), passing))
      profiles.append(_fitted(lab_rows, floor) | {"cut": cut})
  return profiles


def unlike_all(profiles: Sequence[Mapping[str, Any]], traits: np.ndarray) -> np.ndarray:
  """Marks the rows of traits that are unlike every lab's. A row of NaN is like any."""
  return np.asarray(
    np.all([_distances(profile, traits) > profile["cut"] for profile in profiles], 0)
  )

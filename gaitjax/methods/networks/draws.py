"""How often each training window is drawn, under `train.balance`."""

import numpy as np


def balanced(walk: np.ndarray, people: np.ndarray, labels: np.ndarray) -> np.ndarray:
  """Returns each window's chance: classes are drawn alike, then people, then their walks.

  A walk whose windows are of two classes counts as two walks.
  """
  _, first, of_window, sizes = np.unique(
    walk * (labels.max() + 1) + labels, return_index=True, return_inverse=True, return_counts=True
  )
  _, person, counts = np.unique(people[first], return_inverse=True, return_counts=True)
  weights = 1 / counts[person]
  weights /= np.bincount(labels[first], weights)[labels[first]]
  return np.asarray((weights / sizes)[of_window] / weights.sum())

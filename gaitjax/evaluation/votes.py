"""From windows to walks, and from walks to subjects."""

from typing import NamedTuple

import numpy as np


class Pooled(NamedTuple):
  """The distinct groups, their mean [group, class] probabilities, and their classes."""

  groups: np.ndarray
  means: np.ndarray
  classes: np.ndarray


def pool(groups: np.ndarray, probabilities: np.ndarray, rule: str) -> Pooled:
  """Joins the rows of each group.

  Under the rule `majority` the class with the most votes wins, and a tie goes to the higher mean
  probability. Under `mean` the highest mean probability wins.
  """
  names, group, sizes = np.unique(groups, return_inverse=True, return_counts=True)
  means = np.zeros((len(names), probabilities.shape[1]))
  np.add.at(means, group, probabilities)
  means /= sizes[:, None]
  if rule == "mean":
    return Pooled(names, means, means.argmax(axis=1))
  votes = np.zeros(means.shape, int)
  np.add.at(votes, (group, probabilities.argmax(axis=1)), 1)
  leading = votes == votes.max(axis=1, keepdims=True)
  return Pooled(names, means, np.where(leading, means, -1).argmax(axis=1))

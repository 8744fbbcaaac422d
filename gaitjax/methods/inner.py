"""Folds inside a training fold, for a method that makes choices or calibrates."""

import numpy as np

from gaitjax.errors import GaitjaxError
from gaitjax.methods.base import Job
from gaitjax.methods.checks.heads import Split


def inner_folds(job: Job, labels: np.ndarray, count: int = 5) -> list[Split]:
  """Splits a job's examples, by person unless the protocol divides walks.

  Indices count among the job's training and validation examples.
  """
  chosen = job.train | job.validation
  units = np.arange(chosen.sum()) if job.is_by_window else job.people[chosen]
  _, first, unit = np.unique(units, return_index=True, return_inverse=True)
  order = np.random.default_rng([job.run.seed, job.fold]).permutation(len(first))
  # Dealt out in the order of their labels, so that each fold gets its share of each.
  shares = np.bincount(unit, labels[chosen]) / np.bincount(unit)
  fold = (np.argsort(order[np.argsort(shares[order], kind="stable")]) % count)[unit]
  splits = [
    Split(kept=np.flatnonzero(fold != index), held=np.flatnonzero(fold == index))
    for index in np.unique(fold)
  ]
  splits = [split for split in splits if len(np.unique(labels[chosen][split.kept])) > 1]
  if not splits:
    raise GaitjaxError(
      f"Fold {job.fold} has too few people of each class to make choices on. Add people."
    )
  return splits

"""The level and the spread of a signal."""

from collections.abc import Sequence

import numpy as np


def inverse_spread(spread: np.ndarray) -> np.ndarray:
  """Returns 1 / spread; but 0 for a constant, which would else be blown up into noise."""
  return np.divide(1, spread, out=np.zeros_like(spread), where=spread > 1e-6)


def quantiles(values: np.ndarray, shares: Sequence[float]) -> np.ndarray:
  """As `np.quantile` along the first axis, which is ten times slower on small arrays."""
  ordered = np.sort(values, axis=0)
  places = np.multiply(shares, len(values) - 1)
  below = places.astype(int)
  above = np.minimum(below + 1, len(values) - 1)
  weights = (places - below).reshape(-1, *[1] * (values.ndim - 1))
  return np.asarray(ordered[below] + weights * (ordered[above] - ordered[below]))

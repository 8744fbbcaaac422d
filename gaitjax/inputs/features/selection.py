"""Borzì, Varrecchia and Olmo 2019's two ways of choosing features, for two classes."""

import numpy as np
import scipy.spatial.distance
import scipy.stats

_ALPHA = 0.05


def is_normal(sample: np.ndarray) -> bool:
  """Lilliefors's test at the 5% level, by Stephens's approximation of its critical value."""
  if len(sample) < 4 or not np.ptp(sample):
    return False
  distance = scipy.stats.kstest(scipy.stats.zscore(sample, ddof=1), "norm").statistic
  root = np.sqrt(len(sample))
  return bool(distance * (root - 0.01 + 0.85 / root) <= 0.895)


def p_value(first: np.ndarray, second: np.ndarray) -> float:
  """For normal samples the F test picks the t test; for others, both rank tests must agree."""
  if is_normal(first) and is_normal(second):
    variance_ratio = first.var(ddof=1) / second.var(ddof=1)
    tail = scipy.stats.f.cdf(variance_ratio, len(first) - 1, len(second) - 1)
    has_equal_variances = _ALPHA / 2 < tail < 1 - _ALPHA / 2
    return float(scipy.stats.ttest_ind(first, second, equal_var=has_equal_variances).pvalue)
  by_distribution = scipy.stats.ks_2samp(first, second, method="asymp").pvalue
  by_ranks = scipy.stats.ranksums(first, second).pvalue
  return float(max(by_distribution, by_ranks))


def by_significance(features: np.ndarray, labels: np.ndarray) -> np.ndarray:
  """Marks the features that differ between the classes, or the best one if none does."""
  p_values = np.nan_to_num(
    [p_value(column[labels == 0], column[labels == 1]) for column in features.T], nan=1
  )
  return p_values <= max(_ALPHA, p_values.min())


def relieff_weights(features: np.ndarray, labels: np.ndarray, neighbours: int = 10) -> np.ndarray:
  """A feature gains by differing from a row's nearest misses, and loses for its nearest hits."""
  features = features / np.where(np.ptp(features, axis=0) > 0, np.ptp(features, axis=0), 1)
  weights = np.zeros(features.shape[1])
  for row, label in enumerate(labels):
    distances = scipy.spatial.distance.cdist(features[row, None], features, "cityblock")[0]
    nearest_first = np.argsort(distances, kind="stable")
    others = nearest_first[nearest_first != row]
    hits = others[labels[others] == label]
    misses = others[labels[others] != label]
    for sign, near in ((-1, hits), (1, misses)):
      if len(near):
        weights += sign * np.abs(features[near[:neighbours]] - features[row]).mean(axis=0)
  return weights / len(features)


def by_relieff(features: np.ndarray, labels: np.ndarray, count: int) -> np.ndarray:
  best_first = np.argsort(-relieff_weights(features, labels), kind="stable")
  return np.isin(np.arange(features.shape[1]), best_first[:count])

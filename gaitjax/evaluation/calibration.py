"""Turns logits into probabilities that mean what they say, and measures whether they do."""

import numpy as np

# In people. It keeps the fit finite where the classes do not overlap.
_PRIOR_WEIGHT = 1.0
_SHARPNESS_RANGE = (1e-2, 10.0)
# A tree may say 0, which no power would move.
_LEAST_PROBABILITY = 1e-6


def fit(logits: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> np.ndarray:
  """Returns a sharpness and a shift for each class, from logits of people not trained on."""
  import scipy.optimize  # Slow to import, and a prediction does not need it.
  import scipy.special

  start = np.eye(1 + logits.shape[1])[0]

  def loss(fitted: np.ndarray) -> float:
    log_probabilities = scipy.special.log_softmax(apply(fitted, logits), axis=1)
    cross_entropy = -weights @ log_probabilities[np.arange(len(labels)), labels]
    return float(cross_entropy + _PRIOR_WEIGHT * np.square(fitted - start).sum() / 2)

  # A negative sharpness would turn a model that knows nothing into one that is sure of noise.
  bounds = [(1e-2, None)] + [(None, None)] * logits.shape[1]
  return np.asarray(scipy.optimize.minimize(loss, start, bounds=bounds).x)


def fit_sharpness(probabilities: np.ndarray, labels: np.ndarray, weights: np.ndarray) -> float:
  """Temperature scaling (Guo et al. 2017). With no shift, the likeliest class stays so."""
  import scipy.optimize

  def loss(sharpness: float) -> float:
    of_the_label = sharpened(probabilities, sharpness)[np.arange(len(labels)), labels]
    return float(-weights @ np.log(of_the_label) + _PRIOR_WEIGHT * (sharpness - 1) ** 2 / 2)

  return float(scipy.optimize.minimize_scalar(loss, bounds=_SHARPNESS_RANGE).x)


def sharpened(probabilities: np.ndarray, sharpness: float) -> np.ndarray:
  if sharpness == 1:
    return probabilities
  powers = (probabilities + _LEAST_PROBABILITY) ** sharpness
  return np.asarray(powers / powers.sum(axis=-1, keepdims=True))


def sharpened_threshold(threshold: float, sharpness: float) -> float:
  """Takes a threshold on the second of two classes' probability to the calibrated scale."""
  return float(sharpened(np.array([1 - threshold, threshold]), sharpness)[1])


def fit_line(outputs: np.ndarray, numbers: np.ndarray, weights: np.ndarray) -> np.ndarray:
  """Returns the slope and the intercept that take outputs for people not trained on to numbers."""
  (variance, covariance), _ = np.cov(outputs, numbers, aweights=weights, bias=True)
  # As above, a model that knows nothing must say the mean, and not the opposite of its noise.
  slope = max(covariance, 0.0) / (variance or 1.0)
  return np.array([slope, np.average(numbers - slope * outputs, weights=weights)])


def apply(fitted: np.ndarray, logits: np.ndarray) -> np.ndarray:
  return fitted[0] * logits + fitted[1:]


def probabilities(fitted: np.ndarray, logits: np.ndarray) -> np.ndarray:
  logits = apply(fitted, logits)
  odds = np.exp(logits - logits.max(axis=-1, keepdims=True))
  return np.asarray(odds / odds.sum(axis=-1, keepdims=True))


def reliability(probabilities: np.ndarray, happened: np.ndarray, bins: int = 5) -> np.ndarray:
  """Returns the mean probability, the share that happened and the count, for each bin in use."""
  bin_of_each = np.minimum((probabilities * bins).astype(int), bins - 1)
  rows = []
  for index in np.unique(bin_of_each):
    is_inside = bin_of_each == index
    rows.append((probabilities[is_inside].mean(), happened[is_inside].mean(), is_inside.sum()))
  return np.array(rows).T

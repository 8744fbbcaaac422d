"""Linear prediction by the autocorrelation method."""

from collections.abc import Sequence

import numpy as np


def residual_taps(parts: Sequence[np.ndarray], order: int) -> np.ndarray:
  """Fits a predictor to each channel of some [row, channel] signals, with zeros between them.

  Returns:
    The [order + 1, channel] filter, oldest row first, that leaves the error of the prediction.
  """
  lags = np.zeros((order + 1, parts[0].shape[1]))
  for part in parts:
    signal = part.astype(np.float64)
    for lag in range(min(order + 1, len(signal))):
      lags[lag] += np.einsum("tc,tc->c", signal[lag:], signal[: len(signal) - lag])
  matrices = lags.T[:, np.abs(np.subtract.outer(np.arange(order), np.arange(order)))]
  # The pseudo-inverse gives a dead channel zeros instead of an error.
  weights = np.einsum("cij,jc->ic", np.linalg.pinv(matrices, hermitian=True), lags[1:])
  return np.vstack([-weights[::-1], np.ones_like(lags[:1])])

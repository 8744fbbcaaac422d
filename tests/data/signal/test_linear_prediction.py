import numpy as np
import scipy.linalg
import scipy.signal

from gaitjax.data.signal.linear_prediction import residual_taps
from gaitjax.inputs.scaling import InputFilter


def test_the_predictor_and_its_residual_match_scipy():
  rng = np.random.default_rng(0)
  parts = [
    scipy.signal.lfilter([1], [1, -1.2, 0.5], rng.normal(size=(n, 3)), axis=0) for n in (400, 300)
  ]
  taps = residual_taps(parts, 11)
  residual = InputFilter(taps, np.zeros(3))(parts[0][None])[0]
  for channel, joined in enumerate(np.vstack([parts[0], np.zeros((11, 3)), parts[1]]).T):
    lags = np.correlate(joined, joined, "full")[len(joined) - 1 :]
    error_filter = np.append(1, -scipy.linalg.solve_toeplitz(lags[:11], lags[1:12]))
    np.testing.assert_allclose(taps[::-1, channel], error_filter, atol=1e-9)
    expected = scipy.signal.lfilter(error_filter, 1, parts[0][:, channel])[11:]
    np.testing.assert_allclose(residual[:, channel], expected, atol=1e-4)


def test_a_dead_channel_predicts_nothing():
  assert residual_taps([np.zeros((50, 1))], 2).ravel().tolist() == [0, 0, 1]

import numpy as np
import pytest

from gaitjax.data.signal.scaling import quantiles


@pytest.mark.parametrize("shape", [(1,), (2, 3), (101,), (40, 2, 5)])
def test_quantiles_are_numpys(shape):
  values = np.random.default_rng(0).normal(size=shape)
  shares = (0, 0.03, 0.5, 0.97, 1)
  np.testing.assert_allclose(quantiles(values, shares), np.quantile(values, shares, axis=0))

import numpy as np

from gaitjax.data.signal.filters import scale_to_unit_variance


def test_scaling_divides_by_the_spread_of_all_parts_and_spares_a_constant():
  whole = np.random.default_rng(0).gamma(2, [1, 300, 0], (1000, 3)).astype(np.float32) + 7
  parts = [whole[:30].copy(), whole[30:].copy()]
  scale_to_unit_variance(parts)
  np.testing.assert_allclose(np.vstack(parts), whole / [*whole.std(axis=0)[:2], 1], rtol=1e-4)

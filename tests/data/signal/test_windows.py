import numpy as np

from gaitjax.data.signal import windows

STRETCHES = [np.arange(n, dtype=np.float32)[:, None] + 100 * i for i, n in enumerate((9, 3, 6))]


def test_no_window_spans_two_stretches():
  cut = windows.cut(STRETCHES, 4, 2)
  signals, starts = cut.joined()
  assert signals[starts, 0].tolist() == [0, 2, 4, 200, 202]
  assert cut.take(np.array([2, 3]))[..., 0].tolist() == [[4, 5, 6, 7], [200, 201, 202, 203]]


def test_statistics_count_each_covered_row_once():
  covered = windows.cut(STRETCHES, 4, 2).covered(np.array([True, True, False, False, True]))
  rows = np.array([0, 1, 2, 3, 4, 5, 202, 203, 204, 205])
  np.testing.assert_allclose(np.ravel(windows.mean_and_spread(covered)), [rows.mean(), rows.std()])

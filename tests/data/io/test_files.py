import gc
import time

import numpy as np

from gaitjax.data.io import files, threads


def test_threads_read_the_cache_while_the_collector_lets_them_take_turns(tmp_path):
  """JAX runs Python code in each collection, which may fall within NumPy's parsing of a header."""
  path = tmp_path / "entry.npz"
  files.write_cached(path, {"values": np.arange(3)})

  def let_another_thread_run(*_):
    time.sleep(1e-4)

  def read_at(depth):
    return read_at(depth - 1) if depth else files.read_cached(path)

  thresholds = gc.get_threshold()
  gc.callbacks.append(let_another_thread_run)
  gc.set_threshold(20, 10**6, 10**6)
  try:
    entries = list(threads.in_order(read_at, [0, 1, 2, 3] * 100))
  finally:
    gc.set_threshold(*thresholds)
    gc.callbacks.remove(let_another_thread_run)
  assert [entry["values"].tolist() for entry in entries] == [[0, 1, 2]] * 400

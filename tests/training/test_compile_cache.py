import jax
import numpy as np
import pytest
from jax.experimental.compilation_cache import compilation_cache

from gaitjax.training import compile_cache


@pytest.fixture
def cache(tmp_path):
  settings = {
    "jax_compilation_cache_dir": str(tmp_path),
    "jax_persistent_cache_min_compile_time_secs": 0,
  }
  before = {name: jax.config.values[name] for name in settings}
  for values in (settings, before):
    for name, value in values.items():
      jax.config.update(name, value)
    compilation_cache.reset_cache()
    if values is settings:
      yield tmp_path


@pytest.mark.filterwarnings("error")
def test_a_truncated_entry_is_made_again(cache):
  def compile_anew():
    return jax.jit(lambda x: 3 * x + 1)(np.float32(2))

  compile_anew()
  (entry,) = cache.glob("*-cache")
  entry.write_bytes(entry.read_bytes()[:100])
  assert compile_anew() == 7
  repaired = entry.stat()
  assert repaired.st_size > 100
  assert compile_anew() == 7
  assert entry.stat().st_mtime_ns == repaired.st_mtime_ns


def test_xlas_own_caches_stay_out_of_the_folder_that_jobs_share():
  compile_cache.enable()
  assert jax.config.values["jax_persistent_cache_enable_xla_caches"] == "none"

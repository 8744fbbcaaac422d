import os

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


def _alarm(feature):
  return f"E1225 cpu_aot_loader.cc:195] Target machine feature +{feature} is not  supported.\n"


@pytest.mark.parametrize("damaged", [False, True])
def test_a_load_passes_on_all_but_the_false_alarms(cache, monkeypatch, capfd, damaged):
  def read(key):
    os.write(2, "".join(map(_alarm, ["prefer-no-gather", "avx512f", "prefer-no-scatter"])).encode())
    if damaged:
      raise ValueError(key)
    return "program", 1

  assert compile_cache._read_or_drop(read, "key") == ((None, None) if damaged else ("program", 1))
  os.write(2, b"later\n")
  assert capfd.readouterr().err == _alarm("avx512f") + "later\n"


def test_an_entry_is_loaded_with_no_temporary_folder(cache, monkeypatch):
  monkeypatch.setattr("tempfile.tempdir", str(cache / "absent"))
  assert compile_cache._read_or_drop(lambda key: ("program", 1), "key") == ("program", 1)

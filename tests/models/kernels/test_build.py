"""Whatever befalls the build, `auto` trains; and other builds of the same source are sound."""

import concurrent.futures
import logging
import shutil
import subprocess
import sys
from pathlib import Path

import jax
import pytest

from gaitjax import GaitjaxError
from gaitjax.data.io import files
from gaitjax.models import fusion
from gaitjax.models.kernels import build, calls
from tests import support
from tests.support import exhaustive

pytestmark = pytest.mark.slow

STRICT = ["-Wall", "-Wextra", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all", "-O0"]
HAS_AVX512 = sys.platform == "linux" and "avx512f" in Path("/proc/cpuinfo").read_text()
# All other tests run the machine's own width.
OTHER_WIDTH = ["-mno-avx512f"] if HAS_AVX512 else ["-DGAITJAX_LANES=16", "-Wno-psabi"]


@pytest.fixture
def compiler(tmp_path, monkeypatch, caplog):
  """An empty cache, and a compiler that counts its calls and hands out the real build."""
  calls.load()
  builds = (files.cache_dir() / "kernels").glob(f"{build.cpu_recipe()}-*.so")
  real = shutil.copy(next(builds), tmp_path / "real.so")
  script = tmp_path / "c++"
  script.write_text(
    f"#!{sys.executable}\nimport shutil, sys\nshutil.copy({str(real)!r}, sys.argv[-1])\n"
    "open(sys.argv[0] + '.calls', 'a').write('.')\n"
  )
  script.chmod(0o755)
  monkeypatch.setenv("CXX", str(script))
  monkeypatch.setenv("GAITJAX_CACHE", str(tmp_path / "cache"))
  monkeypatch.setattr(calls, "_library", None)
  monkeypatch.setattr(calls, "register", lambda library: None)  # XLA has this process's build.
  monkeypatch.setattr(fusion._log, "handlers", [caplog.handler])
  monkeypatch.setattr(fusion._log, "propagate", False)
  caplog.set_level(logging.INFO, fusion._log.name)
  return script


def _builds(compiler):
  return len(compiler.with_suffix(".calls").read_text())


def test_the_kernels_are_built_once_and_again_for_another_processor(compiler, monkeypatch):
  assert [fusion.choose("auto", "float32") for _ in range(2)] == ["fused"] * 2
  assert _builds(compiler) == 1
  monkeypatch.setattr(build, "_processor", lambda: "another node")
  assert fusion.choose("auto", "float32") == "fused"
  assert _builds(compiler) == 2


def test_a_prediction_waits_for_no_build(compiler):
  assert fusion.at_hand("fused") == "jax"
  assert not compiler.with_suffix(".calls").exists()


def test_a_damaged_build_is_never_loaded_and_is_replaced(compiler, tmp_path):
  build.built(build.cpu_recipe(), build.compile_to)
  (entry,) = tmp_path.glob("cache/kernels/*")
  whole = entry.read_bytes()
  files.write_whole(entry, whole[:5000])
  assert fusion.choose("auto", "float32") == "fused"
  assert _builds(compiler) == 2
  assert entry.read_bytes() == whole


def test_a_cache_that_cannot_be_written_costs_only_time(compiler, tmp_path):
  (tmp_path / "cache").write_text("")  # Root ignores permissions, but no file can go in a file.
  assert fusion.choose("auto", "float32") == "fused"


def test_builds_at_the_same_time_leave_one_whole_entry(compiler, tmp_path):
  with concurrent.futures.ThreadPoolExecutor(4) as pool:
    libraries = list(
      pool.map(lambda _: build.built(build.cpu_recipe(), build.compile_to), range(4))
    )
  assert all(library.gaitjax_kernels for library in libraries)
  (entry,) = tmp_path.glob("cache/kernels/*")
  assert entry.read_bytes() == (tmp_path / "real.so").read_bytes()


@pytest.mark.parametrize(
  ("script", "dtype", "message"),
  [
    (None, "float32", "no C++ compiler. Install g++"),
    ("echo 'a.h:1: error: too old' >&2; exit 1", "float32", "(a.h:1: error: too old). Name a"),
    ('for last; do :; done; echo junk > "$last"', "float32", "cannot be loaded"),
    ("exit 0", "bfloat16", "Set it to float32"),
  ],
)
def test_without_kernels_auto_says_why_in_one_line_and_fused_refuses(
  script, dtype, message, compiler, monkeypatch, caplog
):
  if script:
    compiler.write_text(f"#!/bin/sh\n{script}\n")
  else:
    monkeypatch.delenv("CXX")
    monkeypatch.setenv("PATH", "")
  assert fusion.choose("auto", dtype) == "jax"
  (line,) = caplog.text.splitlines()
  assert "Layers: JAX" in line
  assert message in line
  with pytest.raises(GaitjaxError, match=r"train\.kernels is fused, but"):
    fusion.choose("fused", dtype)


@pytest.mark.parametrize("target", ["aarch64-macos", "x86_64-windows-gnu"])
@pytest.mark.exhaustive
def test_the_source_compiles_for_another_system_without_a_warning(target, tmp_path, monkeypatch):
  monkeypatch.setenv("ZIG_GLOBAL_CACHE_DIR", str(tmp_path))
  monkeypatch.setenv("ZIG_LOCAL_CACHE_DIR", str(tmp_path))
  command = [
    sys.executable,
    "-m",
    "ziglang",
    "c++",
    "-target",
    target,
    "-std=c++17",
    "-O0",
    "-g0",
    "-fno-sanitize=undefined",  # Zig adds these checks unasked, and they take long to compile.
    *STRICT,
  ]
  command += ["-isystem", jax.ffi.include_dir(), "-c", build.SOURCES / "bindings.cc"]
  done = subprocess.run([*command, "-o", tmp_path / "kernels.o"], capture_output=True, text=True)
  assert done.returncode == 0, done.stderr
  assert b"gaitjax_kernels" in (tmp_path / "kernels.o").read_bytes()


def _runtime(name):
  command = ["g++", f"-print-file-name={name}"]
  return subprocess.run(command, capture_output=True, text=True, check=True).stdout.strip()


@pytest.mark.skipif(sys.platform != "linux", reason="preloads GCC's sanitizers")
@pytest.mark.parametrize(
  ("flags", "preloaded"),
  [
    *exhaustive(([*OTHER_WIDTH, *SANITIZERS], ("libasan.so", "libstdc++.so"))),
    (["-DGAITJAX_LANES=4", "-O0"], ()),
  ],
  ids=["another width, with sanitizers", "NEON's width"],
)
def test_another_build_has_no_warning_and_agrees_with_jax(flags, preloaded, tmp_path, monkeypatch):
  monkeypatch.setenv("CXX", "g++")
  build.compile_to(tmp_path / "other.so", STRICT + flags)
  process = support.start(
    tmp_path / "other.so",
    *(1, 2),  # Seeds.
    program=("-m", "tests.models.kernels.cases"),
    LD_PRELOAD=" ".join(map(_runtime, preloaded)),
    ASAN_OPTIONS="detect_leaks=0:malloc_context_size=0:quarantine_size_mb=16",
  )
  assert "All agree." in support.finish(process)

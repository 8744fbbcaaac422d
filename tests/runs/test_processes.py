"""Real processes: kills, device counts, two hosts on loopback, and the installed package."""

import os
import shutil
import signal
import socket
import subprocess
import sys
import time
import zipfile

import pandas as pd
import pytest

from tests.support import COLLECT_SELDOM, ROOT, finish, flags, start

pytestmark = pytest.mark.slow

EAGER = {"engine.checkpoint_s": 0}
# Gloo would otherwise listen on the address that the machine's name resolves to.
ON_LOOPBACK = f"""
{COLLECT_SELDOM}
import functools, sys
from jax._src.lib import _jax
from gaitjax import cli
make = _jax.make_gloo_tcp_collectives
_jax.make_gloo_tcp_collectives = functools.partial(make, hostname="127.0.0.1")
sys.exit(cli.main(["train", "--distributed", *sys.argv[1:]]))
"""


def _wait_for(process, folder, pattern):
  while not any(folder.glob(pattern)):
    assert process.poll() is None, process.stdout.read()
    time.sleep(0.002)


def _assert_same_predictions(one, other):
  tables = [pd.read_csv(folder / "predictions.csv") for folder in (one, other)]
  pd.testing.assert_frame_equal(*tables, atol=2e-3)


@pytest.mark.exhaustive
def test_a_run_killed_again_and_again_ends_with_the_same_predictions(lab, trained, tmp_path):
  for pattern, how in [
    ("checkpoints/windows/[3-9]*tmp*", signal.SIGKILL),
    ("checkpoints/walks/1", signal.SIGINT),
    ("checkpoints/walks/[3-9]", signal.SIGKILL),
  ]:
    with start(*flags(lab, tmp_path, **EAGER)) as process:
      _wait_for(process, tmp_path, pattern)
      process.send_signal(how)
      output = process.communicate()[0]
    assert process.returncode == (-how if how == signal.SIGKILL else 128 + how), output
    assert "Traceback" not in output
  assert "Resuming" in finish(start(*flags(lab, tmp_path)))
  assert (tmp_path / "predictions.csv").read_bytes() == (trained / "predictions.csv").read_bytes()


@pytest.mark.exhaustive
def test_folds_sharded_over_eight_devices_predict_as_those_in_turn_on_two(lab, trained, tmp_path):
  finish(start(*flags(lab, tmp_path, **{"engine.strategy": "vmap"}), JAX_NUM_CPU_DEVICES="8"))
  _assert_same_predictions(tmp_path, trained)


def _hosts(*arguments):
  """Starts two hosts, each with its own flags."""
  with socket.socket() as probe:
    probe.bind(("127.0.0.1", 0))
    address = f"127.0.0.1:{probe.getsockname()[1]}"
  shared = {"JAX_COORDINATOR_ADDRESS": address, "JAX_COORDINATOR_BIND_ADDRESS": address}
  shared |= {"JAX_NUM_PROCESSES": "2", "JAX_NUM_CPU_DEVICES": "1", "no_proxy": "127.0.0.1"}
  return [
    start(*of_host, program=("-c", ON_LOOPBACK), JAX_PROCESS_ID=str(index), **shared)
    for index, of_host in enumerate(arguments)
  ]


def _ends(processes):
  try:
    return [(process.communicate(timeout=90)[0], process.returncode) for process in processes]
  finally:
    for process in processes:
      process.kill()


@pytest.mark.exhaustive
def test_an_error_on_one_host_ends_both_with_its_cause(lab, tmp_path):
  for output, status in _ends(_hosts(flags(lab, tmp_path), flags(tmp_path / "absent", tmp_path))):
    assert "absent: no such folder" in output, output
    assert status > 0, output


@pytest.mark.exhaustive
def test_two_hosts_save_on_sigterm_and_agree_with_one(lab, trained, tmp_path):
  def hosts():
    return _hosts(*[flags(lab, tmp_path, **EAGER)] * 2)

  both = hosts()
  try:
    _wait_for(both[0], tmp_path, "checkpoints/windows/[23]")
  finally:
    for process in both:
      process.terminate()
    ends = _ends(both)
  assert [status for _, status in ends] == [143, 143], ends
  assert not (tmp_path / "metrics.json").exists()
  first, second = hosts()
  try:
    outputs = [finish(process) for process in (first, second)]
  finally:
    second.kill()
  assert ["Resuming" in output and "Report:" in output for output in outputs] == [True, False]
  _assert_same_predictions(tmp_path, trained)


def test_the_example_trains_on_the_kernels_from_an_installed_wheel_in_an_empty_folder(tmp_path):
  build = [sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path]
  subprocess.run(build, cwd=ROOT, check=True, capture_output=True)
  zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(tmp_path / "site")
  shutil.copytree(ROOT / "examples", tmp_path / "mine")
  program = f"""
import os, sys
os.chdir({str(tmp_path / "mine")!r}); sys.path[0] = {str(tmp_path / "site")!r}
from gaitjax import cli, load_config
assert cli.__file__.startswith(sys.path[0]) and load_config("kinematic:svm")
sys.exit(cli.main())
"""
  as_users_have_it = {"program": ("-c", program), "XLA_FLAGS": ""}
  output = finish(start("train", "--config=my_config.py:demo", **as_users_have_it))
  assert "SYNTHETIC" in output
  assert "Layers: fused" in output
  assert len(list(tmp_path.glob("mine/runs/*/report.html"))) == 1
  sources = [
    sorted(os.listdir(root / "gaitjax/models/kernels/cpp")) for root in (ROOT, tmp_path / "site")
  ]
  assert sources[0] == sources[1]
  assert (tmp_path / "site/gaitjax/py.typed").is_file()


def test_a_disk_that_fills_during_a_checkpoint_gives_one_line_and_no_traceback(tmp_path):
  program = f"""
import pathlib, resource, sys, numpy
from gaitjax.cli import console
from gaitjax.training import checkpoints
sys.unraisablehook = console._report_unraisable  # As the command line sets it.
resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))
try:
  checkpoints.save(pathlib.Path({str(tmp_path)!r}), list(numpy.random.rand(40, 10_000)))
except checkpoints.GaitjaxError as error:
  print(error)
"""
  (line,) = finish(start(program=("-c", program))).splitlines()
  assert "cannot be written (File too large)" in line

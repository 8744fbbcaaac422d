import os
import signal
import tempfile
from pathlib import Path

import jax
import pytest

import gaitjax
from gaitjax import cli
from gaitjax.data import locate
from gaitjax.training import devices
from tests import support

_CACHE = tempfile.TemporaryDirectory(prefix="gaitjax-tests-")
os.environ["GAITJAX_CACHE"] = _CACHE.name
# Only tests that ask for the real data get it.
_DATA = os.environ.pop("GAITJAX_DATA", "")
# A shell's background job ignores Ctrl-C, and so would the processes that tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)
jax.config.update("jax_num_cpu_devices", 2)
devices.configure()


@pytest.fixture(autouse=True)
def no_real_download(monkeypatch):
  monkeypatch.setattr("gaitjax.config.PHYSIONET_URL", "")


@pytest.fixture(scope="session")
def physionet():
  for name in (f"{locate.PHYSIONET_NAME}.zip", locate.PHYSIONET_NAME):
    if _DATA and Path(_DATA, name).exists():
      return Path(_DATA, name)
  pytest.skip("GAITJAX_DATA does not hold the PhysioNet set")


@pytest.fixture
def command(capsys):
  """Runs the command line in this process; returns its status, output and errors."""

  def run(*arguments):
    status = cli.main([str(argument) for argument in arguments])
    return status, *capsys.readouterr()

  return run


@pytest.fixture(scope="session")
def lab(tmp_path_factory):
  """A user's own cohort. Tests that change it work on a copy."""
  return support.write_cohort(tmp_path_factory.mktemp("lab"))


@pytest.fixture(scope="session")
def trained(lab, tmp_path_factory):
  """A finished run of a small network on `lab`."""
  folder = tmp_path_factory.mktemp("trained")
  gaitjax.run(gaitjax.load_config(support.SMALL, support.small(lab)), folder)
  return folder

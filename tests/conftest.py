import functools
import gc
import os
import signal
import tempfile
from pathlib import Path

import huggingface_hub
import jax
import pytest

import gaitjax
from gaitjax import cli
from gaitjax.data.cohorts import load, locate
from gaitjax.methods.freezing.image_features import REVISIONS
from gaitjax.models.kernels import calls
from gaitjax.training import devices
from tests import support

# xdist's workers inherit the cache, so that they share the kernels and the compiled programs.
if "PYTEST_XDIST_WORKER" not in os.environ:
  _CACHE = tempfile.TemporaryDirectory(prefix="gaitjax-tests-")
  os.environ["GAITJAX_CACHE"] = os.environ.get("GAITJAX_TEST_CACHE", _CACHE.name)
  os.environ["JAX_PERSISTENT_CACHE_MIN_COMPILE_TIME_SECS"] = "0"
  # These tests mostly compile, so XLA is told to spend less on that.
  _FLAGS = [
    "--xla_backend_optimization_level=1",
    "--xla_llvm_disable_expensive_passes=true",
    "--xla_cpu_parallel_codegen_split_count=1",
  ]
  if jax.__version_info__ < (0, 11):
    _FLAGS.append("--xla_cpu_use_fusion_emitters=false")  # The older code generator.
  os.environ.setdefault("XLA_FLAGS", " ".join(_FLAGS))
# Only tests that ask for the real data get it; the second name carries it to xdist's workers.
_DATA = os.environ.setdefault("GAITJAX_TEST_DATA", os.environ.pop("GAITJAX_DATA", ""))
# A shell's background job ignores Ctrl-C, and so would the processes that tests start.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)
gc.set_threshold(50_000)
jax.config.update("jax_num_cpu_devices", 2)
devices.configure()


def pytest_sessionstart():
  calls.load()  # Before the workers start, or each would build its own.


@pytest.hookimpl(trylast=True)
def pytest_collection_modifyitems(items):
  """The long files start first, so that no worker is left alone with one at the end."""
  first = ("test_processes.py", "test_build.py")
  slow = {item.path for item in items if item.get_closest_marker("slow")}
  items.sort(key=lambda item: (item.path.name not in first, item.path not in slow))


def pytest_collection_finish():
  """Tracing makes many objects, and each full collection would walk all that was imported."""
  gc.freeze()


@pytest.fixture(autouse=True)
def no_real_download(monkeypatch):
  monkeypatch.setattr("gaitjax.config.PHYSIONET_URL", "")


@pytest.fixture(scope="session", autouse=True)
def shared_synthetic_cohorts():
  """A hundred runs share a few cohorts, and with them the strides that were found in those."""
  with pytest.MonkeyPatch.context() as patch:
    patch.setattr(load, "synthetic_cohort", functools.cache(load.synthetic_cohort))
    yield


@pytest.fixture
def no_figures(monkeypatch):
  """Runs in wider fixtures still draw theirs."""
  support.skip_rendering(monkeypatch)


@pytest.fixture(scope="session")
def real():
  """Finds a public set in $GAITJAX_DATA, or skips the test."""

  def find(name):
    for path in (Path(_DATA, f"{name}.zip"), Path(_DATA, name)):
      if _DATA and path.exists():
        return path
    pytest.skip(f"GAITJAX_DATA does not hold {name}")

  return find


@pytest.fixture(scope="session")
def physionet(real):
  return real(locate.PHYSIONET_NAME)


@pytest.fixture(scope="session")
def resnet18():
  """The file of the pretrained weights, from the Hugging Face hub or its cache."""
  place = "timm/resnet18.a1_in1k"
  try:
    return huggingface_hub.hf_hub_download(place, "model.safetensors", revision=REVISIONS[place])
  except OSError as error:
    pytest.skip(f"ResNet-18's weights are out of reach: {error}")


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
def example(tmp_path_factory):
  """What `gaitjax example` writes."""
  folder = tmp_path_factory.mktemp("example")
  assert cli.main(["example", str(folder)]) == 0
  return folder


@pytest.fixture(scope="session")
def trained(lab, tmp_path_factory):
  """A finished run of a small network on `lab`."""
  folder = tmp_path_factory.mktemp("trained")
  gaitjax.run(gaitjax.load_config(support.SMALL, support.small(lab)), folder)
  return folder

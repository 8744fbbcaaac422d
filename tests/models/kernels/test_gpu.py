"""The GPU's kernels compute what the layers define. Without a GPU, their source runs on the CPU."""

import ctypes
import functools

import jax
import numpy as np
import pytest

import gaitjax
from gaitjax import methods
from gaitjax.data.io import threads
from gaitjax.models import attention, fusion, layers, recurrent
from gaitjax.models.kernels import build, gpu_calls
from gaitjax.tasks.targets import Classes
from gaitjax.training import devices
from tests.models.kernels import cases

pytestmark = pytest.mark.slow

LAYERS = {
  "branch": (layers.ConvBlocks(), (100, 6)),
  "odd stack": (layers.ConvStack((5, 6), (True, False), 4, "relu", same=True), (3, 23, 9)),
  "temporal": (attention.Encoder(2), (16, 22, 5)),
  "spatial": (attention.Encoder(2), (10, 18, 8)),
  "lstm": (recurrent.LSTM(50), (7, 3, 6)),
}


@pytest.fixture(autouse=True)
def warnings_are_errors(monkeypatch):
  monkeypatch.setenv("CXX", " ".join([*build.cpp_compiler(), "-Wall", "-Wextra", "-Werror"]))


@pytest.mark.parametrize("name", LAYERS)
@devices.stated_precision()
def test_values_and_gradients_are_those_of_the_definition(name):
  cases.assert_agree(*LAYERS[name], path="gpu", seed=0)


@devices.stated_precision()
def test_each_sensor_gets_its_own_weights():
  cases.assert_agree(cases.Sensors(), (3, 100, 6), path="gpu", seed=2)


@pytest.mark.parametrize("name", LAYERS)
def test_a_nan_stays_in_its_window(name):
  layer, shape = LAYERS[name]
  variables, x = cases.inputs(layer, shape, 1)
  x[..., 0] = np.nan
  y, _ = cases.quickly_compiled(cases.forward(layer, "gpu"))(variables, x)
  assert np.isnan(y[..., 0]).all()
  assert np.isfinite(y[..., 1:]).all()


@pytest.mark.parametrize(
  ("layer", "shape"),
  [
    (layers.ConvBlocks(), (500, 4)),
    (attention.Encoder(2), (16, 122, 4)),
    (recurrent.LSTM(128), (3, 2, 4)),
  ],
)
def test_a_layer_too_large_for_shared_memory_stays_in_jax(layer, shape):
  with fusion.using("gpu"):
    assert "ffi_call" not in str(jax.make_jaxpr(layer.apply)(*cases.inputs(layer, shape, 0)))


@pytest.mark.exhaustive
def test_nvcc_builds_the_kernels_of_the_papers_networks_without_a_warning(tmp_path, monkeypatch):
  try:
    command = gpu_calls.nvcc_command("9.0")
  except build.UnavailableError:
    pytest.skip("There is no nvcc; the extra `compiled` installs one.")
  monkeypatch.setattr(gpu_calls, "_builds", {})
  monkeypatch.setattr(gpu_calls, "_add", lambda *_: None)
  for name in ("convformer", "lstm"):
    method = methods.build(gaitjax.load_config(name), Classes(2))
    windows = jax.ShapeDtypeStruct((16, method.input.rows, 18), "float32")
    init = functools.partial(method.network.init, train=False)
    variables = jax.eval_shape(init, jax.random.key(0), windows)
    apply = functools.partial(fusion.apply, "gpu", method.network, train=False)
    jax.eval_shape(apply, variables, windows)
  assert {kernel.name for kernel in gpu_calls._builds} == {"convolutions", "encoder", "lstm"}
  sources = {"handler.cc": '#include "handler.cc"'}
  sources |= {f"{at}.cu": kernel.source() for at, kernel in enumerate(gpu_calls._builds)}

  def built(name):
    path = tmp_path / f"built_{name}"
    path.write_text(sources[name])
    places = ["-I", gpu_calls.SOURCES, "-isystem", jax.ffi.include_dir(), "-o", f"{path}.so"]
    build.run_compiler([*command, "-Werror=all-warnings", str(path), *map(str, places)], "")
    return ctypes.CDLL(f"{path}.so")

  handler, *kernels = threads.in_order(built, sources)
  assert handler.gaitjax_on_gpu
  assert all(kernel.gaitjax_launch for kernel in kernels)

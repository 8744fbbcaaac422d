"""The GPU's kernels compute what the layers define. Without a GPU, their source runs on the CPU."""

import jax
import numpy as np
import pytest

from gaitjax.models import attention, fusion, layers, recurrent
from gaitjax.models.kernels import build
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

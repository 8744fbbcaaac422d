"""The backbones beside PyTorch modules that have the standard parameter names."""

import jax
import numpy as np
import pytest
import safetensors.numpy

from gaitjax import GaitjaxError
from gaitjax.methods.freezing.image_features import load_weights
from gaitjax.models.backbones import LAYERS, Backbone
from tests.references import stored
from tests.support import exhaustive

pytestmark = pytest.mark.slow


def _assert_matches_pytorch(network, weights_file, size):
  """Returns the number of values in each layer."""
  backbone = Backbone(network, LAYERS[network])
  params = load_weights(backbone, str(weights_file))
  activations = jax.jit(backbone.apply)({"params": params}, stored.picture(size))
  expected = stored.pytorch(f"{network}_{size}")
  for layer in LAYERS[network]:
    assert expected[layer].std() > 0.01
    np.testing.assert_allclose(stored.sampled(activations[layer]), expected[layer], atol=1e-4)
  return [activations[layer].size for layer in LAYERS[network]]


@pytest.mark.parametrize(
  ("network", "size", "sizes"),
  [
    ("alexnet", 224, [43_264, 4096, 4096]),
    ("alexnet", 150, [16_384, 4096, 4096]),
    *exhaustive(("vgg16", 224, [100_352, 4096, 4096])),
  ],
)
def test_the_papers_networks_match_pytorch_on_random_weights(network, size, sizes, tmp_path):
  shapes = stored.pytorch(f"{network}_shapes")
  path = tmp_path / "weights.safetensors"
  safetensors.numpy.save_file(stored.seeded_weights(shapes), path)
  assert _assert_matches_pytorch(network, path, size) == sizes
  with pytest.raises(GaitjaxError, match="not the weights of resnet18"):
    load_weights(Backbone("resnet18", ("pool",)), str(path))
  path.unlink()


@pytest.mark.parametrize("size", [224, 64])  # At 64 the last maps are smaller than their kernels.
def test_resnet18_matches_pytorch_on_its_real_weights(size, resnet18):
  _assert_matches_pytorch("resnet18", resnet18, size)

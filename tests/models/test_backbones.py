"""The backbones beside PyTorch modules that have the standard parameter names."""

import collections

import jax
import numpy as np
import pytest
import safetensors.torch
import torch
from torch import nn

from gaitjax import GaitjaxError
from gaitjax.methods.freezing.image_features import load_weights
from gaitjax.models.backbones import LAYERS, Backbone

pytestmark = pytest.mark.slow


def _named(**parts):
  return nn.Sequential(collections.OrderedDict(parts))


def _alexnet():
  features = []
  for *shape, pool in [
    (3, 64, 11, 4, 2, 1),
    (64, 192, 5, 1, 2, 1),
    (192, 384, 3, 1, 1, 0),
    (384, 256, 3, 1, 1, 0),
    (256, 256, 3, 1, 1, 1),
  ]:
    features += [nn.Conv2d(*shape), nn.ReLU(), *[nn.MaxPool2d(3, 2)] * pool]
  dense = [nn.Dropout(), nn.Linear(9216, 4096), nn.ReLU(), nn.Dropout(), nn.Linear(4096, 4096)]
  model = _named(
    features=nn.Sequential(*features),
    avgpool=nn.AdaptiveAvgPool2d(6),
    flat=nn.Flatten(),
    classifier=nn.Sequential(*dense),
  )
  return model, ["features.11", "classifier.1", "classifier.4"]


def _vgg16():
  features = []
  width = 3
  for step in (64, 64, 0, 128, 128, 0, 256, 256, 256, 0, 512, 512, 512, 0, 512, 512, 512, 0):
    if step:
      features += [nn.Conv2d(width, step, 3, padding=1), nn.ReLU()]
      width = step
    else:
      features.append(nn.MaxPool2d(2))
  dense = [nn.Linear(25088, 4096), nn.ReLU(), nn.Dropout(), nn.Linear(4096, 4096)]
  model = _named(
    features=nn.Sequential(*features),
    avgpool=nn.AdaptiveAvgPool2d(7),
    flat=nn.Flatten(),
    classifier=nn.Sequential(*dense),
  )
  return model, ["features.29", "classifier.0", "classifier.3"]


class _Block(nn.Module):
  def __init__(self, inputs, outputs):
    super().__init__()
    stride = outputs // inputs
    self.conv1 = nn.Conv2d(inputs, outputs, 3, stride, 1, bias=False)
    self.bn1 = nn.BatchNorm2d(outputs)
    self.conv2 = nn.Conv2d(outputs, outputs, 3, 1, 1, bias=False)
    self.bn2 = nn.BatchNorm2d(outputs)
    shortcut = [nn.Conv2d(inputs, outputs, 1, 2, bias=False), nn.BatchNorm2d(outputs)]
    self.downsample = nn.Sequential(*shortcut * (stride - 1))

  def forward(self, x):
    return (self.bn2(self.conv2(self.bn1(self.conv1(x)).relu())) + self.downsample(x)).relu()


def _resnet18():
  widths = [64, 64, 128, 256, 512]
  stages = {
    f"layer{n}": nn.Sequential(_Block(widths[n - 1], widths[n]), _Block(widths[n], widths[n]))
    for n in range(1, 5)
  }
  stem = {
    "conv1": nn.Conv2d(3, 64, 7, 2, 3, bias=False),
    "bn1": nn.BatchNorm2d(64),
    "relu": nn.ReLU(),
    "maxpool": nn.MaxPool2d(3, 2, 1),
  }
  return _named(**stem, **stages, pool=nn.AdaptiveAvgPool2d(1)), LAYERS["resnet18"]


def _assert_matches(network, peer, taps, place, size):
  colours = np.random.default_rng(0).random((1, size, size, 3), np.float32)
  seen = []
  for name in taps:
    peer.get_submodule(name).register_forward_hook(
      lambda _, __, output: seen.append(output.flatten(1))
    )
  with torch.no_grad():
    peer.eval()(
      torch.tensor((colours - [0.485, 0.456, 0.406]) / [0.229, 0.224, 0.225])
      .float()
      .permute(0, 3, 1, 2)
    )
  backbone = Backbone(network, LAYERS[network])
  ours = jax.jit(backbone.apply)({"params": load_weights(backbone, str(place))}, colours)
  for layer, expected in zip(LAYERS[network], seen, strict=True):
    assert expected.std() > 0.01
    np.testing.assert_allclose(ours[layer], expected, atol=1e-4)
  return [ours[layer].size for layer in LAYERS[network]]


@pytest.mark.parametrize(
  ("network", "build", "size", "sizes"),
  [
    ("alexnet", _alexnet, 224, [43_264, 4096, 4096]),
    ("alexnet", _alexnet, 150, [16_384, 4096, 4096]),
    ("vgg16", _vgg16, 224, [100_352, 4096, 4096]),
  ],
)
def test_the_papers_networks_match_pytorch_on_random_weights(network, build, size, sizes, tmp_path):
  torch.manual_seed(0)
  peer, taps = build()
  for parameter in peer.parameters():
    parameter.data *= 2.3  # PyTorch's default would let the signal fade to nothing.
  path = tmp_path / "weights.safetensors"
  safetensors.torch.save_file(peer.state_dict(), path)
  assert _assert_matches(network, peer, taps, path, size) == sizes
  with pytest.raises(GaitjaxError, match="not the weights of resnet18"):
    load_weights(Backbone("resnet18", ("pool",)), str(path))
  path.unlink()


@pytest.mark.parametrize("size", [224, 64])  # At 64 the last maps are smaller than their kernels.
def test_resnet18_matches_pytorch_on_its_real_weights(size, resnet18):
  peer, taps = _resnet18()
  assert not peer.load_state_dict(safetensors.torch.load_file(resnet18), strict=False).missing_keys
  _assert_matches("resnet18", peer, taps, resnet18, size)

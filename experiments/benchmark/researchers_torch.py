"""The twins of `researchers_flax`, on [batch, time, channel] windows.

Convolutions are two-dimensional, so that oneDNN's faster channels-last kernels can apply.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

from experiments.benchmark.workload import SENSORS


def _conv(inputs: int, outputs: int, taps: int, dilation: int = 1, **options: Any) -> nn.Module:
  options.setdefault("padding", (0, dilation * (taps // 2)))
  return nn.Conv2d(inputs, outputs, (1, taps), dilation=(1, dilation), **options)


class _Convolutional(nn.Module):
  """Some layers on [batch, feature, 1, time], their mean, and two logits."""

  def __init__(self, features: int, *layers: nn.Module) -> None:
    super().__init__()
    self.layers = nn.Sequential(*layers)
    self.head = nn.Linear(features, 2)

  def image(self, windows: Tensor) -> Tensor:
    return windows[:, None].permute(0, 3, 1, 2)

  def forward(self, windows: Tensor) -> Tensor:
    return self.head(self.layers(self.image(windows)).mean(dim=(2, 3)))


class _Residual(nn.Module):
  def __init__(self, dilation: int) -> None:
    super().__init__()
    self.block = nn.Sequential(_conv(32, 32, 3, dilation), nn.ReLU(), _conv(32, 32, 3, dilation))

  def forward(self, x: Tensor) -> Tensor:
    return torch.relu(x + self.block(x))


class _InceptionModule(nn.Module):
  def __init__(self, inputs: int) -> None:
    super().__init__()
    self.narrow = _conv(inputs, 32, 1, bias=False)
    self.branches = nn.ModuleList(_conv(32, 32, taps, bias=False) for taps in (39, 19, 9))
    self.pooled = nn.Sequential(nn.MaxPool2d((1, 3), 1, (0, 1)), _conv(inputs, 32, 1, bias=False))
    self.norm = nn.BatchNorm2d(128)

  def forward(self, x: Tensor) -> Tensor:
    narrow = self.narrow(x)
    branches = [*(branch(narrow) for branch in self.branches), self.pooled(x)]
    return torch.relu(self.norm(torch.cat(branches, dim=1)))


def _separable() -> nn.Module:
  layers = []
  for inputs in (SENSORS, 64, 64):
    layers += [_conv(inputs, inputs, 7, groups=inputs), _conv(inputs, 64, 1), nn.ReLU()]
  return _Convolutional(64, *layers)


class _Image(_Convolutional):
  def __init__(self) -> None:
    layers = []
    for inputs, outputs, stride in ((1, 16, 1), (16, 32, 2), (32, 32, 2)):
      layers += [nn.Conv2d(inputs, outputs, 3, stride, 1), nn.ReLU()]
    super().__init__(32, *layers)
    self.to(memory_format=torch.channels_last)

  def image(self, windows: Tensor) -> Tensor:
    return windows[..., None].permute(0, 3, 1, 2)


def _transposed() -> nn.Module:
  layers = []
  for inputs, outputs in ((SENSORS, 32), (32, 64)):
    layers += [_conv(inputs, outputs, 4, stride=(1, 2), padding=(0, 1)), nn.ReLU()]
  for inputs in (64, 32):
    layers += [nn.ConvTranspose2d(inputs, 32, (1, 4), (1, 2), (0, 1)), nn.ReLU()]
  return _Convolutional(32, *layers)


class _Patches(nn.Module):
  def __init__(self) -> None:
    super().__init__()
    self.embed = nn.Linear(10 * SENSORS, 64)
    self.positions = nn.Parameter(0.02 * torch.randn(10, 64))
    options = {"dropout": 0.0, "batch_first": True, "norm_first": True}
    self.blocks = nn.Sequential(
      *(nn.TransformerEncoderLayer(64, 4, 128, **options) for _ in range(2))
    )
    self.head = nn.Linear(64, 2)

  def forward(self, windows: Tensor) -> Tensor:
    x = self.embed(windows.reshape(len(windows), 10, -1)) + self.positions
    return self.head(self.blocks(x).mean(dim=1))


class _Recurrent(nn.Module):
  def __init__(self) -> None:
    super().__init__()
    self.cells = nn.GRU(SENSORS, 32, batch_first=True)
    self.head = nn.Linear(32, 2)

  def forward(self, windows: Tensor) -> Tensor:
    return self.head(self.cells(windows)[0].mean(dim=1))


NETWORKS: dict[str, Callable[[], nn.Module]] = {
  "Dilated": lambda: _Convolutional(32, _conv(SENSORS, 32, 1), *map(_Residual, (1, 2, 4, 8))),
  "Inception": lambda: _Convolutional(128, *map(_InceptionModule, (SENSORS, 128, 128))),
  "Separable": _separable,
  "Image": _Image,
  "Transposed": _transposed,
  "Patches": _Patches,
  "Recurrent": _Recurrent,
}

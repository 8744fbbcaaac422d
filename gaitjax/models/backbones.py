"""AlexNet, VGG-16 and ResNet-18 as feature extractors, on weights under their PyTorch names.

Each maps [batch, height, width, 3] colours from 0 to 1 to the layers that are asked for, and builds
nothing beyond the last of them. A layer comes flattened in PyTorch's order, channel first.
"""

from collections.abc import Iterator

import chex
import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.models.fir import stored

_IMAGENET_MEAN = (0.485, 0.456, 0.406)
_IMAGENET_SPREAD = (0.229, 0.224, 0.225)
LAYERS = {
  "alexnet": ("relu5", "fc6", "fc7"),
  "vgg16": ("relu5_3", "fc6", "fc7"),
  "resnet18": ("layer1", "layer2", "layer3", "layer4", "pool"),
}
Stages = Iterator[tuple[str, Array]]


def _flat(x: Array) -> Array:
  return jnp.moveaxis(x, -1, 1).reshape(len(x), -1)


def _adaptive_average(x: Array, size: int) -> Array:
  """PyTorch's adaptive pool; at 224 pixels it changes nothing."""
  length = x.shape[1]
  at = np.arange(size)[:, None]
  inside = (np.arange(length) >= at * length // size) & (
    np.arange(length) < -(-(at + 1) * length // size)
  )
  shares = (inside / inside.sum(axis=1, keepdims=True)).astype(np.float32)
  return jnp.einsum("ih,jw,bhwc->bijc", shares, shares, x)


class Backbone(nn.Module):
  """`fc6` and `fc7` are taken before their ReLU, as MATLAB's layers of those names are."""

  network: str
  layers: tuple[str, ...]

  @nn.compact
  def __call__(self, colours: Array) -> dict[str, Array]:
    chex.assert_shape(colours, (None, None, None, 3))
    x = (colours - jnp.array(_IMAGENET_MEAN)) / jnp.array(_IMAGENET_SPREAD)
    outputs = {}
    for name, value in getattr(self, f"_{self.network}")(x):
      if name in self.layers:
        outputs[name] = _flat(value)
      if len(outputs) == len(self.layers):
        break
    return outputs

  @nn.nowrap
  def _weight(self, name: str, *shape: int) -> Array:
    return self.param(name, nn.initializers.zeros, shape)

  @nn.nowrap
  def _conv(self, name: str, x: Array, features: int, size: int, stride: int = 1) -> Array:
    kernel = self._weight(f"{name}.weight", features, x.shape[-1], size, size).transpose(2, 3, 1, 0)
    padding = [(2, 2) if size == 11 else (size // 2, size // 2)] * 2
    if x.shape[1] < size:
      # XLA's CPU convolution is very slow on a map smaller than its kernel. Unless it is stored,
      # the padding would be folded back in.
      x = stored(jnp.pad(x, [(0, 0), *padding, (0, 0)]))
      padding = [(0, 0)] * 2
    return jax.lax.conv_general_dilated(
      x, kernel, (stride, stride), padding, dimension_numbers=("NHWC", "HWIO", "NHWC")
    )

  @nn.nowrap
  def _feature(self, index: int, x: Array, features: int, size: int, stride: int = 1) -> Array:
    name = f"features.{index}"
    return nn.relu(
      self._conv(name, x, features, size, stride) + self._weight(f"{name}.bias", features)
    )

  @nn.nowrap
  def _classifier(self, x: Array, indices: tuple[int, int]) -> Stages:
    x = _flat(x)
    for layer, index in zip(("fc6", "fc7"), indices, strict=True):
      kernel = self._weight(f"classifier.{index}.weight", 4096, x.shape[-1])
      x = x @ kernel.T + self._weight(f"classifier.{index}.bias", 4096)
      yield layer, x
      x = nn.relu(x)

  @nn.nowrap
  def _alexnet(self, x: Array) -> Stages:
    x = nn.max_pool(self._feature(0, x, 64, 11, 4), (3, 3), (2, 2))
    x = nn.max_pool(self._feature(3, x, 192, 5), (3, 3), (2, 2))
    for index, features in ((6, 384), (8, 256), (10, 256)):
      x = self._feature(index, x, features, 3)
    yield "relu5", x
    yield from self._classifier(_adaptive_average(nn.max_pool(x, (3, 3), (2, 2)), 6), (1, 4))

  @nn.nowrap
  def _vgg16(self, x: Array) -> Stages:
    index = 0
    for block, (features, depth) in enumerate(((64, 2), (128, 2), (256, 3), (512, 3), (512, 3)), 1):
      for _ in range(depth):
        x = self._feature(index, x, features, 3)
        index += 2
      yield f"relu{block}_{depth}", x
      x = nn.max_pool(x, (2, 2), (2, 2))
      index += 1
    yield from self._classifier(_adaptive_average(x, 7), (0, 3))

  @nn.nowrap
  def _norm(self, name: str, x: Array) -> Array:
    parts = ("weight", "bias", "running_mean", "running_var")
    scale, bias, mean, variance = (self._weight(f"{name}.{part}", x.shape[-1]) for part in parts)
    return (x - mean) * (scale * jax.lax.rsqrt(variance + 1e-5)) + bias

  @nn.nowrap
  def _resnet18(self, x: Array) -> Stages:
    x = nn.relu(self._norm("bn1", self._conv("conv1", x, 64, 7, 2)))
    x = nn.max_pool(x, (3, 3), (2, 2), [(1, 1), (1, 1)])
    for stage, features in enumerate((64, 128, 256, 512), 1):
      for name in (f"layer{stage}.0", f"layer{stage}.1"):
        stride = 1 if x.shape[-1] == features else 2
        y = nn.relu(self._norm(f"{name}.bn1", self._conv(f"{name}.conv1", x, features, 3, stride)))
        y = self._norm(f"{name}.bn2", self._conv(f"{name}.conv2", y, features, 3))
        if stride == 2:
          x = self._norm(
            f"{name}.downsample.1", self._conv(f"{name}.downsample.0", x, features, 1, 2)
          )
        x = nn.relu(x + y)
      yield f"layer{stage}", x
    yield "pool", x.mean(axis=(1, 2))

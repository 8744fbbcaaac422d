"""The kernels as differentiable functions of float32 arrays. Most have the batch last."""

import dataclasses
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import jax.numpy as jnp
from jax import Array

from gaitjax.models.kernels.calls import Kernel

ACTIVATIONS = ("linear", "relu", "elu", "selu")
_ENCODER_LAYERS = ("query", "key", "value", "mix", "LayerNorm_0", "expand", "reduce", "LayerNorm_1")


@dataclasses.dataclass(frozen=True)
class Stage:
  """A convolution along time, then perhaps the maximum of pairs, then an activation.

  Attributes:
    kernel: [tap, input, output]; with no bias, [tap, input, 1]: a filter for each feature.
    same: Whether the input is padded so that it keeps its length.
  """

  kernel: Array
  bias: Array | None
  same: bool = False
  pool: bool = False
  activation: str = "linear"


@dataclasses.dataclass(frozen=True)
class Block:
  """Stages, then batch normalisation, perhaps the maximum of pairs, and an activation."""

  stages: Sequence[Stage]
  scale: Array
  bias: Array
  pool: bool
  activation: str


def _stack(
  shape: tuple[int, ...], stages: Sequence[Stage]
) -> tuple[tuple[int, ...], list[int], list[Array]]:
  """Returns the shape after the stages, their settings and their parameters."""
  features, rows, batch = shape
  settings = [len(stages)]
  parameters = []
  for stage in stages:
    taps = len(stage.kernel)
    depthwise = stage.bias is None
    features = features if depthwise else stage.kernel.shape[-1]
    rows = (rows if stage.same else rows - taps + 1) // (1 + stage.pool)
    settings += [features, taps, stage.same, depthwise, stage.pool]
    settings.append(ACTIVATIONS.index(stage.activation))
    parameters += [stage.kernel] if stage.bias is None else [stage.kernel, stage.bias]
  return (features, rows, batch), settings, parameters


def convolutions(x: Array, stages: Sequence[Stage]) -> Array:
  """Applies the stages in turn to [feature, time, batch]."""
  shape, settings, parameters = _stack(x.shape, stages)
  return Kernel("convolutions", (*x.shape, *settings), (shape,))(x, *parameters)[0]


def blocks(x: Array, in_turn: Sequence[Block], epsilon: float) -> list[Array]:
  """Returns [feature, time, batch] after all blocks, then each one's batch mean and variance."""
  shape = x.shape
  settings = list(x.shape)
  parameters = [jnp.float32(epsilon)]
  moments = []
  for block in in_turn:
    (features, rows, batch), stage_settings, stage_parameters = _stack(shape, block.stages)
    shape = (features, rows // (1 + block.pool), batch)
    settings += [*stage_settings, block.pool, ACTIVATIONS.index(block.activation)]
    parameters += [*stage_parameters, block.scale, block.bias]
    moments += [(features,)] * 2
  return Kernel("blocks", tuple(settings), (shape, *moments))(x, *parameters)


def dense(x: Array, kernel: Array, bias: Array) -> Array:
  """Maps [input, batch] to [output, batch]."""
  inputs, batch = x.shape
  outputs = len(bias)
  return Kernel("dense", (inputs, outputs, batch), ((outputs, batch),))(x, kernel, bias)[0]


def encoder(x: Array, layers: Mapping[str, Mapping[str, Array]], heads: int) -> Array:
  """Applies an encoder block, given its parameters by layer, to [feature, token, batch]."""
  parameters = []
  for layer in (layers[name] for name in _ENCODER_LAYERS):
    parameters += [layer["kernel" if "kernel" in layer else "scale"], layer["bias"]]
  settings = (*x.shape, heads, len(layers["expand"]["bias"]))
  return Kernel("encoder", settings, (x.shape,))(x, *parameters)[0]


def lstm(x: Array, kernel: Array, bias: Array) -> Array:
  """Maps [time, input, batch] to [time, unit, batch]; the kernel is [input + unit, 4 * unit]."""
  steps, _, batch = x.shape
  units = len(bias) // 4
  return Kernel("lstm", (*x.shape, units), ((steps, units, batch),))(x, kernel, bias)[0]


def batch_norm(
  x: Array, scale: Array, bias: Array, epsilon: float, pool: bool, activation: str
) -> list[Array]:
  """Returns [feature, time, batch] normalised, pooled and activated; its mean; its variance."""
  features, rows, batch = x.shape
  shapes = ((features, rows // (1 + pool), batch), (features,), (features,))
  kernel = Kernel("batch_norm", (*x.shape, pool, ACTIVATIONS.index(activation)), shapes)
  return kernel(x, scale, bias, jnp.float32(epsilon))


class Slide(NamedTuple):
  """How a kernel slides along one axis; `before` and `after` are the zeros around it."""

  stride: int = 1
  dilation: int = 1
  before: int = 0
  after: int = 0

  def outputs(self, length: int, taps: int) -> int:
    reach = (taps - 1) * self.dilation
    return (self.before + length + self.after - reach - 1) // self.stride + 1


def image_convolution(x: Array, kernel: Array, slides: Sequence[Slide]) -> Array:
  """Convolves [batch, height, width, feature], as Flax lays it out.

  The kernel is [height, width, input, output]; or [height, width, 1, feature], a filter for each.
  """
  batch, *lengths, inputs = x.shape
  *sizes, kernel_inputs, outputs = kernel.shape
  settings: list[int] = []
  shape = [batch]
  for length, taps, slide in zip(lengths, sizes, slides, strict=True):
    settings += [length, taps, *slide]
    shape.append(slide.outputs(length, taps))
  shapes = ((*shape, outputs),)
  if kernel_inputs == inputs:
    return Kernel("image_convolution", (batch, inputs, outputs, *settings), shapes)(x, kernel)[0]
  return Kernel("image_filter", (batch, inputs, *settings), shapes)(x, kernel)[0]

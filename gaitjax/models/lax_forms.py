"""Forms of `lax`'s convolution and pools that are fast on a CPU, also inside a loop.

There XLA's own convolution takes a path that is some twenty times slower than outside of one.
"""

import functools
import itertools
from collections.abc import Sequence
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

from gaitjax.models.kernels import primitives
from gaitjax.models.kernels.primitives import Slide


def convolution(
  x: Array,
  kernel: Array,
  *,
  fused: bool,
  window_strides: Sequence[int],
  padding: Sequence[tuple[int, int]],
  lhs_dilation: Sequence[int],
  rhs_dilation: Sequence[int],
  dimension_numbers: jax.lax.ConvDimensionNumbers,
  feature_group_count: int,
  preferred_element_type: Any,
  **_: Any,
) -> Array:
  """Takes what `lax.conv_general_dilated_p` does, with one group of the batch."""
  batch_axis, feature_axis, *axes = dimension_numbers.lhs_spec
  output_axis, input_axis, *tap_axes = dimension_numbers.rhs_spec
  images = x.transpose(batch_axis, *axes, feature_axis).astype(jnp.float32)
  taps = kernel.transpose(*tap_axes, input_axis, output_axis).astype(jnp.float32)
  slides = [
    Slide(stride, dilation, *zeros)
    for stride, dilation, zeros in zip(window_strides, rhs_dilation, padding, strict=True)
  ]
  y = _spread_out(images, taps, slides, list(lhs_dilation), feature_group_count, fused)
  batch_axis, feature_axis, *axes = dimension_numbers.out_spec
  y = y.transpose(np.argsort([batch_axis, *axes, feature_axis]))
  return y.astype(preferred_element_type or x.dtype)


def _spread_out(
  x: Array, kernel: Array, slides: list[Slide], spreads: list[int], groups: int, fused: bool
) -> Array:
  """A transposed convolution spreads its input out with zeros, which need not be multiplied.

  Every `spread`-th output meets the input with the same taps, so it is an ordinary convolution's.
  """
  if set(spreads) <= {1}:
    return _grouped(x, kernel, slides, groups, fused)
  axis = int(np.argmax(spreads))
  spread = spreads[axis]
  slide = slides[axis]
  length = x.shape[1 + axis]
  count = slide._replace(stride=1).outputs((length - 1) * spread + 1, kernel.shape[axis])
  per_phase = -(-count // spread)
  other_spreads = [*spreads[:axis], 1, *spreads[axis + 1 :]]
  phases = []
  for phase in range(spread):
    places = phase + slide.dilation * np.arange(kernel.shape[axis]) - slide.before
    (met,) = np.nonzero(places % spread == 0)
    if len(met):
      step = int(met[1] - met[0]) if len(met) > 1 else 1
      its_kernel = jax.lax.slice_in_dim(kernel, met[0], met[-1] + 1, step, axis)
      rows = (places[met] // spread).tolist()
    else:  # These outputs meet only zeros.
      its_kernel = 0 * jax.lax.slice_in_dim(kernel, 0, 1, 1, axis)
      rows = [0]
    dilation = rows[1] - rows[0] if len(rows) > 1 else 1
    its_slide = Slide(1, dilation, -rows[0], per_phase + rows[-1] - length)
    its_slides = [*slides[:axis], its_slide, *slides[axis + 1 :]]
    phases.append(_spread_out(x, its_kernel, its_slides, other_spreads, groups, fused))
  y = jax.lax.collapse(jnp.stack(phases, axis=2 + axis), 1 + axis, 3 + axis)
  return jax.lax.slice_in_dim(y, 0, count, slide.stride, 1 + axis)


def _grouped(x: Array, kernel: Array, slides: list[Slide], groups: int, fused: bool) -> Array:
  if groups == 1:
    return _slid(x, kernel, slides, fused)
  if groups == x.shape[-1]:  # Each feature has filters of its own.
    return _slid(jnp.repeat(x, kernel.shape[-1] // groups, axis=-1), kernel, slides, fused)
  x = x.reshape(*x.shape[:-1], groups, -1)
  kernel = kernel.reshape(*kernel.shape[:-1], groups, -1)
  of_one_group = functools.partial(_slid, slides=slides, fused=fused)
  y = jax.vmap(of_one_group, in_axes=-2, out_axes=-2)(x, kernel)
  return jax.lax.collapse(y, y.ndim - 2)


def _slid(x: Array, kernel: Array, slides: list[Slide], fused: bool) -> Array:
  """The kernel has an input for each feature of `x`; or one, and is then a filter for each."""
  has_a_kernel = fused and len(slides) in (1, 2)
  cuts_the_input = any(slide.before < 0 or slide.after < 0 for slide in slides)
  if cuts_the_input or not has_a_kernel:
    zeros = [(slide.before, slide.after, 0) for slide in slides]
    x = jax.lax.pad(x, np.float32(0), [(0, 0, 0), *zeros, (0, 0, 0)])
    slides = [slide._replace(before=0, after=0) for slide in slides]
  if not has_a_kernel:
    return _as_products(x, kernel, slides)
  if len(slides) == 2:
    return primitives.image_convolution(x, kernel, slides)
  return primitives.image_convolution(x[:, None], kernel[None], [Slide(), *slides])[:, 0]


def _as_products(x: Array, kernel: Array, slides: list[Slide]) -> Array:
  seen = _shifts(x, (1, *kernel.shape[:-2], 1), [Slide(), *slides, Slide()])
  if kernel.shape[-2] == x.shape[-1]:
    return jnp.concatenate(seen, axis=-1) @ kernel.reshape(-1, kernel.shape[-1])
  return functools.reduce(jnp.add, map(jnp.multiply, seen, kernel.reshape(len(seen), -1)))


def _shifts(x: Array, size: Sequence[int], slides: Sequence[Slide]) -> list[Array]:
  """Returns what each tap of a window sees of `x`, which is padded already."""
  strides = [slide.stride for slide in slides]
  spans = [
    (slide.outputs(length, taps) - 1) * slide.stride + 1
    for length, taps, slide in zip(x.shape, size, slides, strict=True)
  ]
  shifts = []
  for tap in itertools.product(*map(range, size)):
    starts = np.multiply(tap, [slide.dilation for slide in slides])
    shifts.append(jax.lax.slice(x, starts.tolist(), (starts + spans).tolist(), strides))
  return shifts


def max_pool(
  x: Array,
  *,
  window_dimensions: Sequence[int],
  window_strides: Sequence[int],
  padding: Sequence[tuple[int, int]],
  window_dilation: Sequence[int],
  **_: Any,
) -> Array:
  """Takes what `lax.reduce_window_max_p` does. As there, the first of equals gets the gradient."""
  x = jax.lax.pad(x, jnp.array(-jnp.inf, x.dtype), [(*zeros, 0) for zeros in padding])
  slides = list(map(Slide, window_strides, window_dilation))

  def larger(so_far: Array, other: Array) -> Array:
    return jnp.where((other > so_far) | jnp.isnan(other), other, so_far)

  return functools.reduce(larger, _shifts(x, window_dimensions, slides))

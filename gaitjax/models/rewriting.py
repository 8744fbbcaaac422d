"""Gives any network the CPU's fast forms, with no change to its code.

The network is traced, and each slow operation in its jaxpr is replaced by a call of its form in
`lax_forms`. That reaches linen, NNX and plain `lax` alike, also inside a `jit` or a `scan`.
"""

import functools
import math
from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
from jax.extend import core

from gaitjax.models import lax_forms

# Each tap of a pool becomes an operation, which takes time to compile.
_MOST_POOLED = 9


def call(function: Callable[[], Any], *, fused: bool) -> Any:
  """Returns what `function` does. `fused` says whether the C++ kernels may be used."""
  traced, shapes = jax.make_jaxpr(function, return_shape=True)()
  results = core.jaxpr_as_fun(_rewritten(traced, fused))()
  return jax.tree.unflatten(jax.tree.structure(shapes), results)


def _rewritten(value: Any, fused: bool) -> Any:
  """Takes a jaxpr, or any parameter of an equation, which may hold some."""
  if isinstance(value, core.Jaxpr):
    equations = [_equation(equation, fused) for equation in value.eqns]
    return value if _are_same(equations, value.eqns) else value.replace(eqns=equations)
  if isinstance(value, core.ClosedJaxpr):  # From JAX 0.11 on, this is a `Jaxpr` too.
    inner = _rewritten(value.jaxpr, fused)
    return value if inner is value.jaxpr else core.ClosedJaxpr(inner, value.consts)
  if type(value) is tuple:  # The branches of a `cond`.
    items = tuple(_rewritten(item, fused) for item in value)
    return value if _are_same(items, value) else items
  return value


def _are_same(first: Any, second: Any) -> bool:
  """What is unchanged stays the same object, so that JAX's caches still know it."""
  return all(a is b for a, b in zip(first, second, strict=True))


def _equation(equation: core.JaxprEqn, fused: bool) -> core.JaxprEqn:
  form = _form_of(equation, fused)
  if form:
    shapes = [variable.aval for variable in equation.invars]
    (its_call,) = jax.make_jaxpr(jax.jit(form))(*shapes).eqns
    return equation.replace(primitive=its_call.primitive, params=its_call.params)
  params = {name: _rewritten(value, fused) for name, value in equation.params.items()}
  is_same = _are_same(params.values(), equation.params.values())
  return equation if is_same else equation.replace(params=params)


def _form_of(equation: core.JaxprEqn, fused: bool) -> Callable[..., jax.Array] | None:
  params = equation.params
  arrays: list[Any] = [variable.aval for variable in (*equation.invars, *equation.outvars)]
  name = equation.primitive.name
  if name == "conv_general_dilated" and params["batch_group_count"] == 1:
    form = functools.partial(lax_forms.convolution, fused=fused, **params)
  elif name == "reduce_window_max" and _is_a_small_pool(**params):
    form = functools.partial(lax_forms.max_pool, **params)
  else:
    return None
  is_served = all(array.size and array.dtype in (jnp.float32, jnp.bfloat16) for array in arrays)
  return form if is_served else None


def _is_a_small_pool(window_dimensions: Any, base_dilation: Any, **_: Any) -> bool:
  return math.prod(window_dimensions) <= _MOST_POOLED and set(base_dilation) <= {1}

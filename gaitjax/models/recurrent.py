"""An LSTM layer on [time, feature, batch] activations."""

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import Array

from gaitjax.models import cpu_forms, fusion
from gaitjax.models.kernels import gpu, primitives
from gaitjax.models.layers import glorot

_UNROLLED_STEPS = 10


@fusion.on_a_cpu(cpu_forms.lstm)
def lstm(inputs: Array, kernel: Array, recurrent: Array, bias: Array) -> Array:
  """Returns every step's output. Both kernels have a column for each gate, in the order ifgo."""
  # What is summed over time is float32: the cell, and the gradients of these two.
  bias = bias.astype(jnp.float32)
  recurrent = recurrent.astype(jnp.float32)

  def step(state: tuple[Array, Array], from_input: Array) -> tuple[tuple[Array, Array], Array]:
    output, cell = state
    i, f, g, o = jnp.split(from_input + recurrent.astype(output.dtype).T @ output, 4)
    cell = nn.sigmoid(f) * cell + nn.sigmoid(i) * jnp.tanh(g)
    output = (nn.sigmoid(o) * jnp.tanh(cell)).astype(output.dtype)
    return (output, cell), output

  from_inputs = jnp.einsum("ig,tib->tgb", kernel, inputs) + bias[:, None]
  cell = jnp.zeros((len(recurrent), inputs.shape[-1]), jnp.float32)
  start = (cell.astype(inputs.dtype), cell)
  return jax.lax.scan(step, start, from_inputs, unroll=_UNROLLED_STEPS)[1]


class LSTM(nn.Module):
  """Starts as Keras's does: an orthogonal recurrent kernel, and the forget gate's bias at 1."""

  units: int

  @nn.compact
  def __call__(self, inputs: Array) -> Array:
    gates = 4 * self.units
    kernel = self.param("kernel", glorot, (inputs.shape[1], gates))
    recurrent = self.param("recurrent_kernel", nn.initializers.orthogonal(), (self.units, gates))
    bias = self.param("bias", lambda _: jnp.repeat(jnp.array([0.0, 1.0, 0.0, 0.0]), self.units))
    if fusion.applies(self, inputs):
      return primitives.lstm(inputs, jnp.concatenate([kernel, recurrent]), bias)
    if fusion.applies_on_gpu(self, inputs) and gpu.lstm_fits(self.units):
      return gpu.lstm(inputs, kernel, recurrent, bias)
    return lstm(inputs, kernel, recurrent, bias)

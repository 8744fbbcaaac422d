"""Bai, Kolter and Koltun 2018, An empirical evaluation of generic convolutional and recurrent
networks for sequence modeling.
"""

import flax.linen as nn
from jax import Array

from gaitjax.settings import positive, setting, share


class TCN(nn.Module):
  """Residual blocks of two causal convolutions, whose dilation doubles from block to block.

  The paper sizes it anew for each task. These sizes let the last row see 121 rows.

  Departures from the paper:
    - The head reads the mean over all rows, and not the last row alone, so that it suits windows
      of any length.
    - The weights start as Flax draws them.
  """

  classes: int
  depth: int = setting(4, "The number of residual blocks.", positive)
  filters: int = setting(32, "The width of each.", positive)
  kernel_rows: int = setting(5, "The length of a convolution's kernel.", positive)
  dropout: float = setting(0.1, "The share of the channels that dropout zeroes.", share)

  @nn.compact
  def __call__(self, windows: Array, *, train: bool) -> dict[str, Array]:
    x = windows
    for level in range(self.depth):
      hidden = self._layer(x, 2**level, train)
      hidden = self._layer(hidden, 2**level, train)
      if x.shape[-1] != self.filters:
        x = nn.Conv(self.filters, (1,))(x)
      x = nn.relu(x + hidden)
    return {"features": x, "logits": nn.Dense(self.classes, name="head")(x.mean(axis=1))}

  def _layer(self, x: Array, dilation: int, train: bool) -> Array:
    causal = nn.Conv(self.filters, (self.kernel_rows,), kernel_dilation=dilation, padding="CAUSAL")
    x = nn.relu(nn.WeightNorm(causal)(x))
    return nn.Dropout(self.dropout, broadcast_dims=(1,), deterministic=not train)(x)

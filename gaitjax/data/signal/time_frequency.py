"""Scalograms and spectrograms of a batch of signals, and the images that a backbone reads."""

import jax
import jax.numpy as jnp
import numpy as np
from jax import Array

_MORLET_CYCLES = 6.0
_BAND_HZ = (0.5, 20.0)
_SCALES = 64
_FRAME_S = 1.28
_HOP_S = 0.08
_RANGE_DB = 60.0


def scalogram(signals: Array, rate_hz: float, frequencies_hz: np.ndarray) -> Array:
  """Returns the [batch, frequency, time] magnitudes of the analytic Morlet transform.

  A sine of amplitude 1 has the magnitude 1 at its own frequency. The ends are mirrored.
  """
  rows = signals.shape[-1]
  spectrum = jnp.fft.fft(jnp.concatenate([signals, signals[:, ::-1]], axis=-1))
  ratio = np.fft.fftfreq(2 * rows, 1 / rate_hz) / frequencies_hz[:, None]
  wavelets = 2 * np.exp(-((_MORLET_CYCLES * (ratio - 1)) ** 2) / 2) * (ratio > 0)
  return jnp.abs(jnp.fft.ifft(spectrum[:, None] * wavelets.astype(np.float32))[..., :rows])


def spectrogram(signals: Array, frame_rows: int, hop_rows: int, bins: int) -> Array:
  """Returns the [batch, frequency, time] magnitudes of Hann-windowed frames, padded to `bins`."""
  starts = np.arange(0, signals.shape[-1] - frame_rows + 1, hop_rows)
  taper = np.hanning(frame_rows + 1)[:-1].astype(np.float32)
  frames = signals[:, starts[:, None] + np.arange(frame_rows)] * taper
  return jnp.abs(jnp.fft.rfft(frames, bins)).swapaxes(1, 2) / taper.sum()


def images(signals: Array, rate_hz: float, kind: str, size: int) -> Array:
  """Returns [batch, size, size, 3] colours from 0 to 1, with high frequencies at the top.

  Each image is scaled to its own peak, as a plot is: a scalogram linearly, a spectrogram in dB.
  """
  if kind == "cwt":
    level = scalogram(signals, rate_hz, np.geomspace(*_BAND_HZ, _SCALES))
  else:
    frame_rows = round(_FRAME_S * rate_hz)
    level = spectrogram(signals, frame_rows, round(_HOP_S * rate_hz), 4 * frame_rows)
    level = level[:, : round(_BAND_HZ[1] * 4 * _FRAME_S) + 1]
  level /= level.max(axis=(1, 2), keepdims=True) + 1e-12
  if kind == "fft":
    level = jnp.clip(1 + 20 * jnp.log10(level + 1e-12) / _RANGE_DB, 0, 1)
  level = jax.image.resize(level[:, ::-1], (len(signals), size, size), "linear")
  # From blue through green to red, like the "jet" colours of such plots.
  return jnp.clip(1.5 - jnp.abs(4 * level[..., None] - jnp.array([3, 2, 1])), 0, 1)

"""Ertuğrul et al. 2016's local binary patterns, as El Maachi, Bilodeau and Bouachir 2020 give them.

Departures:
  - The histogram holds shares, not counts, which would tell how long a recording is.
  - The description defines none of its statistics. `correlation` is that of neighbouring bins.
"""

import numpy as np

from gaitjax.data.sensors.recording import Recording

NEIGHBOURS = 8
STATISTICS = ("skewness", "kurtosis", "entropy", "energy", "variation", "correlation")


def patterns(signal: np.ndarray) -> np.ndarray:
  """Sets a bit for each of a row's neighbours that is at least as high; the earliest is bit 7."""
  half = NEIGHBOURS // 2
  rows = max(len(signal) - NEIGHBOURS, 0)
  codes = np.zeros(rows, np.uint8)
  for at in (*range(half), *range(half + 1, NEIGHBOURS + 1)):
    codes <<= 1
    codes |= signal[at : at + rows] >= signal[half : half + rows]
  return codes


def statistics(counts: np.ndarray) -> np.ndarray:
  """Returns the `STATISTICS` of a histogram; the moments are those of the codes that it counts."""
  shares = counts / counts.sum()
  codes = np.arange(len(counts))
  mean = shares @ codes
  spread = np.sqrt(shares @ (codes - mean) ** 2)
  standard = (codes - mean) / (spread or 1)
  seen = shares[shares > 0]
  centred = shares - shares.mean()
  return np.array(
    [
      shares @ standard**3,
      shares @ standard**4,
      -seen @ np.log2(seen),
      shares @ shares,
      spread / (mean or 1),
      centred[1:] @ centred[:-1] / (centred @ centred or 1),
    ]
  )


def extract(recording: Recording) -> np.ndarray:
  """Returns the statistics of each channel in turn."""
  features = []
  for signal in recording.values.T:
    # Rounding keeps a tie a tie, in whatever form the file was saved.
    parts = [
      patterns(np.rint(signal[segment.start : segment.stop] * 100))
      for segment in recording.segments
    ]
    features.append(statistics(np.bincount(np.concatenate(parts), minlength=2**NEIGHBOURS)))
  return np.concatenate(features)

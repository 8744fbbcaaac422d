"""PyTorch's results, as `write.py` stored them, and the inputs that are too large to store."""

import math
from pathlib import Path

import numpy as np

FOLDER = Path(__file__).parent
_SAMPLED_VALUES = 2000


def pytorch(name):
  """The arrays of one reference, by name and in PyTorch's layout."""
  with np.load(FOLDER / f"{name}.npz") as arrays:
    return {key: array for key, array in arrays.items() if key != "pytorch_version"}


def picture(size):
  """[1, size, size, 3] colours. Unlike `default_rng`, `RandomState` promises a lasting stream."""
  return np.random.RandomState(0).rand(1, size, size, 3).astype(np.float32)


def seeded_weights(shapes):
  """Random weights by name, scaled so that a picture neither fades nor grows through ReLUs."""
  # VGG-16 has 134 million. They repeat a million draws, a prime count that fits no layer's rows.
  draws = np.random.RandomState(1).uniform(-1, 1, 1_000_003).astype(np.float32)
  weights = {}
  for index, (name, shape) in enumerate(shapes.items()):
    is_bias = len(shape) == 1
    limit = 0.1 if is_bias else 2.3 / math.sqrt(math.prod(shape[1:]))
    weights[name] = np.resize(limit * np.roll(draws, 1000 * index), shape)
  return weights


def sampled(activations):
  """The same scattered values of a layer each time, or all those of a small layer."""
  flat = np.ravel(activations)
  places = np.random.RandomState(2).permutation(flat.size)
  return flat[places[:_SAMPLED_VALUES]]

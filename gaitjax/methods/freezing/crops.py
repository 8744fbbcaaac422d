"""The pooled detector's training data: each person's moments end to end, and crops of them."""

import collections
import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from gaitjax.data.sensors.inertial.channels import MOMENT_ROWS
from gaitjax.data.signal.filters import resample
from gaitjax.inputs.features import disturbances, motion
from gaitjax.methods.freezing import moments
from gaitjax.methods.freezing.moments import FROZEN, Inputs
from gaitjax.methods.freezing.pooled_settings import Pooled
from gaitjax.tasks.targets import NO_LABEL

_HOP = 8
# Neighbouring stretches need different numbers, which bfloat16 must hold exactly.
_NUMBERS = 100
_LOG_PACE = 0.2
_LOG_GAIN = 0.35


@dataclasses.dataclass(frozen=True)
class Crops:
  """A crop lies within one person's moments, so a fold has all of it or none.

  Attributes:
    features: [moment, feature], with each stretch's number last; 0 marks padding.
    states: Each moment's label, or `NO_LABEL`.
    starts: Each crop's first moment.
    example: For each crop, one of the examples of its person and lab.
    frozen: Whether each crop holds a freeze.
  """

  features: np.ndarray
  states: np.ndarray
  starts: np.ndarray
  example: np.ndarray
  frozen: np.ndarray


class LabelledStretch(NamedTuple):
  features: np.ndarray
  states: np.ndarray


def numbered(features: Sequence[np.ndarray]) -> np.ndarray:
  """Lays stretches end to end, each with its number as the last feature."""
  numbers = np.repeat(np.arange(len(features)) % _NUMBERS + 1, list(map(len, features)))
  return np.c_[np.concatenate(features), numbers.astype(np.float32)]


def varied(
  values: np.ndarray, noise_mps2: float, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
  """Returns the accelerations at another pace, gain and noise, and each moment's origin."""
  pace = round(20 * np.exp(rng.uniform(-_LOG_PACE, _LOG_PACE))) / 20
  paced = resample(values[:, :3], pace, 1.0).astype(np.float32)
  gravity = motion.slow_part(paced.T).T
  varied = gravity + (paced - gravity) * np.float32(np.exp(rng.uniform(-_LOG_GAIN, _LOG_GAIN)))
  varied += rng.uniform(0, noise_mps2) * rng.standard_normal(varied.shape, np.float32)
  origins = ((np.arange(len(varied) // MOMENT_ROWS) + 0.5) * pace).astype(int)
  return varied, np.minimum(origins, len(values) // MOMENT_ROWS - 1)


def of(
  inputs: Inputs,
  frozen: np.ndarray,
  owners: pd.DataFrame,
  options: Pooled,
) -> Crops:
  """`frozen` is [example, moment], and `owners` has each example's person and lab."""
  owner_of_example = owners.groupby(list(owners)).ngroup().to_numpy()
  blocks = _blocks(inputs, frozen, owner_of_example, options)
  examples = [int(np.argmax(owner_of_example == owner)) for owner, _ in blocks]
  return of_blocks(list(blocks.values()), examples, options.crop_moments)


def of_blocks(
  blocks: Sequence[Sequence[LabelledStretch]], of_each: Sequence[int], length: int
) -> Crops:
  """A block is one person's stretches. `of_each` has one of that person's examples for each."""
  features = []
  labels = []
  starts = []
  examples = []
  # Half a crop at each end lets the first and last moments be drawn about as often as the rest.
  margin = (length // 2, length - length // 2)
  first = 0
  for stretches, example in zip(blocks, of_each, strict=True):
    block = numbered([stretch.features for stretch in stretches])
    block_states = np.concatenate([stretch.states for stretch in stretches])
    features.append(np.pad(block, [margin, (0, 0)]))
    labels.append(np.pad(block_states, margin, constant_values=NO_LABEL))
    starts.append(first + np.arange(0, len(block), _HOP))
    examples.append(np.full(len(starts[-1]), example))
    first += len(features[-1])
  states = np.concatenate(labels).astype(np.int32)
  crop_starts = np.concatenate(starts).astype(np.int32)
  frozen_so_far = np.r_[0, np.cumsum(states == FROZEN)]
  return Crops(
    features=np.concatenate(features),
    states=states,
    starts=crop_starts,
    example=np.concatenate(examples),
    frozen=frozen_so_far[crop_starts + length] > frozen_so_far[crop_starts],
  )


def joined(parts: Sequence[Crops]) -> Crops:
  firsts = np.cumsum([0, *(len(part.features) for part in parts)])
  starts = [part.starts + first for part, first in zip(parts, firsts[:-1], strict=True)]
  return Crops(
    features=np.concatenate([part.features for part in parts]),
    states=np.concatenate([part.states for part in parts]),
    starts=np.concatenate(starts),
    example=np.concatenate([part.example for part in parts]),
    frozen=np.concatenate([part.frozen for part in parts]),
  )


def _blocks(
  inputs: Inputs,
  frozen: np.ndarray,
  owner_of_example: np.ndarray,
  options: Pooled,
) -> dict[tuple[int, int], list[LabelledStretch]]:
  """Returns the stretches of each owner and copy. Copy 0 is what was recorded."""
  copies = 1 + options.copies + options.shaken_copies
  example, is_frozen = inputs.by_row(frozen)
  blocks = collections.defaultdict(list)
  for stretch in inputs.stretches:
    rows = stretch.first + np.arange(len(stretch.values) // MOMENT_ROWS)
    owner = owner_of_example[example[rows[0]]]
    rng = stretch.random_generator()
    for copy in range(copies):
      values = stretch.values
      source = rows
      features = inputs.features[rows]
      if copy:
        values, origins = varied(values, options.noise_mps2, rng)
        source = rows[origins]
        if copy > options.copies:
          is_free = (example[source] >= 0) & ~is_frozen[source]
          whole_moments = values[: len(source) * MOMENT_ROWS]
          values, origins = disturbances.disturbed(whole_moments, is_free, rng)
          source = source[origins]
        features = motion.of_stretch(values, options.families)
      states = np.where(example[source] < 0, NO_LABEL, moments.states(values, is_frozen[source]))
      blocks[owner, copy].append(LabelledStretch(features, states))
  return blocks


def chances(owners: pd.DataFrame, frozen: np.ndarray, calm_share: float) -> np.ndarray:
  """Returns each crop's chance to be drawn, given its person and lab.

  The labs in which nobody freezes get `calm_share` together, and the other labs the rest. Within
  each of the two groups, a lab's weight is the square root of its number of people. Within a lab, a
  person's weight is the fourth root of their recorded time.
  """
  crops = owners.assign(frozen=frozen)
  weights = crops.groupby(["lab", "person"]).frozen.transform("size") ** -0.75
  by_lab = crops.groupby("lab")
  lab_totals = weights.groupby(crops.lab).transform("sum")
  weights *= np.sqrt(by_lab.person.transform("nunique")) / lab_totals
  lab_freezes = by_lab.frozen.transform("any")
  group_totals = weights.groupby(lab_freezes).transform("sum")
  weights *= np.where(lab_freezes, 1 - calm_share, calm_share) / group_totals
  return np.asarray(weights / weights.sum())

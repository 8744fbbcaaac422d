"""The pooled detector's training data: each person's moments end to end, and crops of them."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitjax.features import motion
from gaitjax.methods.freezing import moments
from gaitjax.methods.freezing.moments import FROZEN, Inputs
from gaitjax.sensors.inertial.channels import MOMENT_ROWS
from gaitjax.signal.filters import resample
from gaitjax.training.step import NO_LABEL

_HOP = 8
# Neighbouring stretches need different numbers, which bfloat16 must hold exactly.
_NUMBERS = 100
_LOG_PACE, _LOG_GAIN, _NOISE_MPS2 = 0.2, 0.35, 0.2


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


def numbered(features: Sequence[np.ndarray]) -> np.ndarray:
  """Lays stretches end to end, each with its number as the last feature."""
  numbers = np.repeat(np.arange(len(features)) % _NUMBERS + 1, list(map(len, features)))
  return np.c_[np.concatenate(features), numbers.astype(np.float32)]


def _varied(values: np.ndarray, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
  """Returns the accelerations at another pace, gain and noise, and each moment's origin."""
  pace = round(20 * np.exp(rng.uniform(-_LOG_PACE, _LOG_PACE))) / 20
  paced = resample(values[:, :3], pace, 1.0).astype(np.float32)
  gravity = motion.slow_part(paced.T).T
  varied = gravity + (paced - gravity) * np.float32(np.exp(rng.uniform(-_LOG_GAIN, _LOG_GAIN)))
  varied += rng.uniform(0, _NOISE_MPS2) * rng.standard_normal(varied.shape, np.float32)
  origins = ((np.arange(len(varied) // MOMENT_ROWS) + 0.5) * pace).astype(int)
  return varied, np.minimum(origins, len(values) // MOMENT_ROWS - 1)


def of(
  inputs: Inputs,
  frozen: np.ndarray,
  owners: pd.DataFrame,
  families: Sequence[str],
  copies: int,
  length: int,
) -> Crops:
  """`frozen` is [example, moment], and `owners` has each example's person and lab."""
  example, marked = inputs.by_row(frozen)
  owner = owners.groupby(list(owners)).ngroup().to_numpy()
  blocks: dict[tuple[int, int], list[tuple[np.ndarray, np.ndarray]]] = {}
  for stretch in inputs.stretches:
    rows = stretch.first + np.arange(len(stretch.values) // MOMENT_ROWS)
    # From the signals, so that a stretch's copies do not depend on the rest of the cohort.
    rng = np.random.default_rng(np.frombuffer(stretch.values[:8].tobytes(), np.uint32))
    for copy in range(1 + copies):
      values, source, features = stretch.values, rows, inputs.features[rows]
      if copy:
        values, origins = _varied(values, rng)
        source, features = rows[origins], motion.of_stretch(values, families)
      states = np.where(example[source] < 0, NO_LABEL, moments.states(values, marked[source]))
      blocks.setdefault((owner[example[rows[0]]], copy), []).append((features, states))
  laid, labels, starts, examples, first = [], [], [], [], 0
  for (own, _), stretches in blocks.items():
    block = numbered([features for features, _ in stretches])
    # Half a crop at each end lets the first and last moments be drawn about as often as the rest.
    margin = (length // 2, length - length // 2)
    laid.append(np.pad(block, [margin, (0, 0)]))
    states = np.concatenate([states for _, states in stretches])
    labels.append(np.pad(states, margin, constant_values=NO_LABEL))
    starts.append(first + np.arange(0, len(block), _HOP))
    examples.append(np.full(len(starts[-1]), np.argmax(owner == own)))
    first += len(laid[-1])
  states, at = np.concatenate(labels).astype(np.int32), np.concatenate(starts).astype(np.int32)
  so_far = np.r_[0, np.cumsum(states == FROZEN)]
  holds_a_freeze = so_far[at + length] > so_far[at]
  return Crops(np.concatenate(laid), states, at, np.concatenate(examples), holds_a_freeze)


def chances(owners: pd.DataFrame, frozen: np.ndarray, calm_share: float) -> np.ndarray:
  """Returns each crop's chance to be drawn, given its person and lab.

  The labs in which nobody freezes get `calm_share` together. Among its like, a lab counts by the
  root of its number of people. Within a lab, a person counts by the fourth root of their time.
  """
  crops = owners.assign(frozen=frozen)
  weights = crops.groupby(["lab", "person"]).frozen.transform("size") ** -0.75
  by_lab = crops.groupby("lab")
  weights *= np.sqrt(by_lab.person.transform("nunique")) / weights.groupby(crops.lab).transform(
    "sum"
  )
  freezes = by_lab.frozen.transform("any")
  weights *= np.where(freezes, 1 - calm_share, calm_share) / weights.groupby(freezes).transform(
    "sum"
  )
  return np.asarray(weights / weights.sum())

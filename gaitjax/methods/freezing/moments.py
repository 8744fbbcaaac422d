"""The freezing detector's data: each moment's features, and the labelled moments to learn from."""

import dataclasses
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import models as networks
from gaitjax import settings
from gaitjax.data.sensors.inertial.channels import (
  FREEZE_WINDOW_S,
  MOMENT_ROWS,
  MOMENT_S,
  STATES,
  WINDOW_MOMENTS,
)
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.inputs import refusals
from gaitjax.inputs.features import motion, variations
from gaitjax.methods import base
from gaitjax.methods.applier import Applier
from gaitjax.methods.base import ExampleProbabilities, Examples
from gaitjax.methods.freezing import waist
from gaitjax.settings import one_of
from gaitjax.tasks import windows
from gaitjax.tasks.targets import Targets

STILL, MOVING, FROZEN = range(len(STATES))
# The activity below which a moment is still.
_STILL_MPS2 = 0.2
_LEAST_S = 2.0
# The families that `Layout.may_freeze` reads, whether or not a network does.
GUARDS = ("amid", "tilt")
_LEAST_STEPPING = 0.1
_MOST_TILT_RAD = np.pi / 4
_WITHOUT_GYROSCOPE_EVERY = 4


class Detector(base.Moments):
  """What our two detectors share. Their features are such that no rotation changes them."""

  fits_validation = True
  layout: "Layout"

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    settings.enforce("data.labels", config.data.labels, one_of(["episodes"]))
    if not config.episodes.families:
      raise GaitjaxError("episodes.families is empty. Name some, such as likeness,level.")
    self.network = networks.build(config.model.to_dict(), len(STATES), config.code_folder)
    self._applier = Applier(self.network)

  def admit(self, recording: Recording) -> Recording:
    waist.require_channels(recording, self.config)
    if recording.longest_s < _LEAST_S:
      raise refusals.too_short(recording, f"{_LEAST_S:g} s")
    return recording

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    return examples(recordings, self.layout)

  def logits_by_member(
    self, model: base.Model, chunks: Iterable[np.ndarray], **options: bool
  ) -> list[np.ndarray]:
    """Returns [member, moment, state] for each chunk of [moment, feature]."""
    batches = (chunk[None] for chunk in chunks)
    return [logits[:, 0] for logits in self._applier.by_member(model, batches, **options)]


def chunk(features: np.ndarray, first: int, size: int, reach: int) -> np.ndarray:
  """Returns `size` moments and `reach` more on each side. Chunks of one shape compile once."""
  around = np.arange(first - reach, first + size + reach)
  taken = features.take(around, axis=0, mode="clip")
  taken[(around < 0) | (around >= len(features))] = 0
  return taken


@dataclasses.dataclass(frozen=True)
class Layout:
  """The families of features, and how many moments a network looks to either side."""

  families: tuple[str, ...]
  reach: int

  def padded(self, values: np.ndarray) -> np.ndarray:
    features = motion.of_stretch(values, self.families)
    return np.pad(features, [(self.reach,) * 2, (0, 0)], "symmetric")

  def mask(self, kept: Sequence[str]) -> np.ndarray:
    is_kept = [name in kept for name in self.families]
    return np.repeat(is_kept, list(map(motion.width, self.families)))

  def may_freeze(self, features: np.ndarray) -> np.ndarray:
    """A freeze has steps within 6 s on both sides, and is no change of posture or of the sensor."""
    steps_around, tilt = (features[:, self.mask([name])] for name in GUARDS)
    return (steps_around[:, 1] > _LEAST_STEPPING) & (tilt[:, 0] < _MOST_TILT_RAD)


@dataclasses.dataclass(frozen=True)
class Stretch:
  """[row, channel] values with no gap, and the row of its first moment among the features."""

  values: np.ndarray
  first: int

  def random_generator(self) -> np.random.Generator:
    """It is seeded by the signals, so that its copies do not depend on the rest of the cohort."""
    return np.random.default_rng(np.frombuffer(self.values[:8].tobytes(), np.uint32))


@dataclasses.dataclass(frozen=True)
class Inputs:
  """`features` is [moment, feature], padded around each stretch; `rows` has each example's."""

  stretches: list[Stretch]
  features: np.ndarray
  rows: np.ndarray

  def by_row(self, moment_labels: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Returns the example of each row of the features, or -1, and whether the row is frozen."""
    example = np.full(len(self.features), -1)
    frozen = np.zeros(len(self.features), bool)
    example[self.rows] = np.arange(len(self.rows))[:, None]
    frozen[self.rows] = moment_labels
    return example, frozen


@dataclasses.dataclass(frozen=True)
class LabelledMoments:
  """Labelled moments, as recorded and varied: their rows among `features`, and their examples."""

  features: np.ndarray
  rows: np.ndarray
  states: np.ndarray
  example: np.ndarray
  recorded: np.ndarray


def examples(recordings: Sequence[Recording], layout: Layout) -> Examples:
  """An example is a cohort's window, or a new recording's moment."""
  stretches = []
  features = []
  rows = []
  walk = []
  centre_s = []
  first = layout.reach
  for index, recording in enumerate(recordings):
    size = WINDOW_MOMENTS if isinstance(recording, windows.Windows) else 1
    uncut = windows.uncut(recording)
    before = 0
    for start, stop, _ in uncut.segments:
      count = (stop - start) // MOMENT_ROWS // size
      if not count:
        continue
      values = uncut.values[start:stop]
      if np.isnan(values).any():  # A gyroscope that has stopped is as none, which reads 0.
        values = np.nan_to_num(values)
      stretches.append(Stretch(values, first))
      features.append(layout.padded(values))
      rows.append(first + np.arange(count * size).reshape(count, size))
      walk.append(np.full(count, index))
      # A cohort's windows lie end to end, without the rest of each stretch.
      begin_s = before * FREEZE_WINDOW_S if size > 1 else start / uncut.rate_hz
      centre_s.append(begin_s + (np.arange(count) + 0.5) * size * MOMENT_S)
      first += len(features[-1])
      before += count
  inputs = Inputs(stretches, np.concatenate(features), np.concatenate(rows))
  return Examples(np.concatenate(walk), np.concatenate(centre_s), inputs)


def states(values: np.ndarray, frozen: np.ndarray) -> np.ndarray:
  """Labels mark freezes only; of the other moments, the signal says which are still."""
  still = motion.activity_mps2(values)[: len(frozen)] < _STILL_MPS2
  return np.where(frozen, FROZEN, np.where(still, STILL, MOVING))


def scores(probabilities: np.ndarray) -> ExampleProbabilities:
  """From [example, moment, state] probabilities. An example's is the mean of its moments'."""
  frozen = probabilities[..., FROZEN].mean(axis=1, dtype=float)
  return ExampleProbabilities(np.c_[1 - frozen, frozen], np.c_[1 - frozen, frozen], probabilities)


def labelled(
  inputs: Inputs, moment_labels: np.ndarray, layout: Layout, views: int
) -> LabelledMoments:
  example, frozen = inputs.by_row(moment_labels)
  features = [inputs.features]
  columns = []
  first = len(inputs.features) + layout.reach
  for stretch in inputs.stretches:
    recorded_rows = stretch.first + np.arange(len(stretch.values) // MOMENT_ROWS)
    recorded_rows = recorded_rows[example[recorded_rows] >= 0]
    rng = stretch.random_generator()
    for view in range(1 + views):
      values = stretch.values
      source = recorded_rows
      rows = recorded_rows
      if view:
        values, origins = variations.varied(values, ~frozen[recorded_rows], rng)
        values = values[:, : 6 if view % _WITHOUT_GYROSCOPE_EVERY else 3]
        features.append(layout.padded(values))
        source = recorded_rows[origins]
        rows = first + np.arange(len(origins))
        first += len(features[-1])
      labels = states(values, frozen[source])
      columns.append(np.c_[rows, labels, example[source], np.full(len(rows), not view)])
  rows, labels, example, recorded = np.concatenate(columns).astype(np.int32).T
  return LabelledMoments(np.concatenate(features), rows, labels, example, recorded > 0)

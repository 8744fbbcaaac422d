"""What the stride model reads of a walk, and the variations of a walk that it trains on."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd

from gaitjax.data.sensors.recording import Recording
from gaitjax.inputs.features import stride_profiles
from gaitjax.inputs.features.stride_tokens import Foot
from gaitjax.methods.stride.settings import Stride

# The families of features that a few strides still give.
_SHORT_FAMILIES = ("profile", "shape", "loading", "swing")


@dataclasses.dataclass(frozen=True)
class Walk:
  recording: Recording
  feet: tuple[Foot, ...]
  features: np.ndarray

  @property
  def seed(self) -> int:
    """It comes from the signals, so a walk's views do not depend on the rest of the cohort."""
    return int(self.recording.original.digest[:8], 16)

  @property
  def strides(self) -> int:
    """The steady ones, of the foot that has fewer."""
    return min(int(foot.steady.sum()) for foot in self.feet)


class Features:
  """Those that a config's `stride` section asks for.

  Attributes:
    short_families: What the model for short walks reads; none without such a model.
    family_sizes: The number of features in each family; then again for the feet's difference.
    usual_views: The views whose mean and spread make the z-scores.
    has_sensors: Whether the single sensors are read, in body weights.
  """

  usual_views = slice(1)
  has_sensors = True

  def __init__(self, options: Stride) -> None:
    self.options = options
    self._halves = 2 if options.foot_difference else 1
    self.families = tuple(options.families)
    wanted = _SHORT_FAMILIES if options.short_walks else ()
    self.short_families = tuple(name for name in self.families if name in wanted)
    sizes = tuple(len(stride_profiles.cells(name)) for name in self.families)
    self.family_sizes = sizes * self._halves
    self.least_strides = stride_profiles.LEAST_STRIDES
    if self.short_families:
      self.least_strides = stride_profiles.LEAST_OF_A_SHORT_WALK

  def legend(self, families: tuple[str, ...]) -> pd.DataFrame:
    return stride_profiles.legend(families, self._halves)

  def pool(self, feet: Sequence[Foot], families: Sequence[str]) -> np.ndarray:
    return stride_profiles.pool(feet, families)[: self._halves].ravel().astype(np.float32)

  def walk(self, recording: Recording) -> Walk:
    feet = stride_profiles.feet_of(recording, self.least_strides)
    return Walk(recording, feet, self.pool(feet, self.families))

  def views(self, walk: Walk) -> list[np.ndarray]:
    """Returns the walk, and then stretches of it as a slightly different insole would feel them."""
    rng = np.random.default_rng(walk.seed)
    views = [walk.features]
    for _ in range(self.options.views):
      place = rng.uniform()
      feet = []
      for foot in walk.feet:
        part = _stretch(foot, max(foot.steady.sum() // 2, stride_profiles.LEAST_STRIDES), place)
        gain = np.exp(rng.normal(0, self.options.gain_spread, 8))
        feet.append(dataclasses.replace(part, stance=part.stance * gain, swing=part.swing * gain))
      views.append(self.pool(feet, self.families))
    return views

  def crops(self, walk: Walk, lengths: Sequence[int], places: int, seed: int) -> np.ndarray:
    """Returns [length, place, feature] for stretches of so many strides a foot."""
    starts = np.random.default_rng(seed).uniform(size=(len(lengths), places))

    def crop(strides: int, place: float) -> np.ndarray:
      return self.pool([_stretch(foot, strides, place) for foot in walk.feet], self.short_families)

    by_length = zip(lengths, starts, strict=True)
    return np.array([[crop(strides, place) for place in row] for strides, row in by_length])


def _stretch(foot: Foot, count: int, place: float) -> Foot:
  """Returns so many steady strides and those between them, from `place` (0 to 1) along the walk."""
  steady = np.flatnonzero(foot.steady)
  count = min(count, len(steady))
  first = round(place * (len(steady) - count))
  return foot.where(slice(steady[first], steady[first + count - 1] + 1))

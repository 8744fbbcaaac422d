"""The settings of our freezing detector for several labs."""

import dataclasses

from gaitjax.inputs.features import motion
from gaitjax.settings import (
  Needs,
  Section,
  at_least,
  one_of,
  positive,
  positive_share,
  setting,
  share,
)
from gaitjax.training.settings import OF_SIGNALS, Engine, Train

_FAMILIES = [
  name for name, family in motion.FAMILIES.items() if family.sensor == motion.ACCELEROMETER
]
_ADAPTS = Needs("train.init_from is set", lambda _, config: config.train.init_from)
_STARTS_ANEW = Needs(
  "train.init_from is unset, since the section adapt takes its place",
  lambda train, _: not train.init_from,
)
# It has no validation people.
_OF_VALIDATION = (
  "monitor",
  "patience",
  "rounds",
  "plateau",
  "plateau_factor",
  "validation_windows",
)


@dataclasses.dataclass(frozen=True)
class Pooled:
  """The `episodes` section of its config."""

  families: tuple[str, ...] = setting(
    ("likeness", "level", "quiet", "amid", "tilting", "fine_bands", "brief_bands"),
    "The families of features that are read.",
    one_of(_FAMILIES),
  )
  copies: int = setting(
    2, "The copies of each recording with another pace, gain and noise.", at_least(0)
  )
  shaken_copies: int = setting(
    1, "Further copies, with made-up tremor and vibration over the rests.", at_least(0)
  )
  noise_mps2: float = setting(0.07, "The most white noise that a copy gets.", at_least(0))
  paused_share: float = setting(
    0.2, "The share of the draws that goes to walks with real stops and rides put in.", share
  )
  crop_moments: int = setting(128, "The half seconds in a training example.", positive)
  calm_share: float = setting(
    0.23, "The share of the draws that goes to labs in which nobody freezes.", positive_share
  )
  members: int = setting(3, "The networks in a fold's ensemble.", positive)
  smoothing_s: float = setting(
    0.6, "The standard deviation of the Gaussian that smooths their logits.", at_least(0)
  )
  threshold: float = setting(0.3, "A moment is frozen above this probability.", positive_share)
  bridged_s: float = setting(1.5, "Frozen moments are joined across such a break.", at_least(0))
  least_s: float = setting(1.0, "The shortest episode.", at_least(0))


@dataclasses.dataclass(frozen=True)
class PooledTrain(Train):
  epochs: float = setting(6.0, "How many times `draws` crops are drawn.", positive, _STARTS_ANEW)
  draws: int = setting(3200, "The crops in an epoch.", positive)
  learning_rate: float = setting(
    3e-3, "The optimiser's highest rate.", positive, _STARTS_ANEW, by_replica=True, compare=False
  )
  monitor: str = setting("none", "The last weights are kept.")


@dataclasses.dataclass(frozen=True)
class Adapt:
  """The `adapt` section of its config."""

  epochs: float = setting(0.75, "Takes the place of `train.epochs`.", positive)
  learning_rate: float = setting(2e-3, "Takes the place of `train.learning_rate`.", positive)


SECTIONS = (
  Section("episodes", Pooled),
  Section("train", PooledTrain, without=(*OF_SIGNALS, *_OF_VALIDATION)),
  Section("adapt", Adapt, needs=(_ADAPTS,)),
  Section("engine", Engine),
)

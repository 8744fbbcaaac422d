"""The `stride` section of a config."""

import dataclasses

from gaitjax.inputs.features import stride_profiles
from gaitjax.settings import OF_CLASSES, Section, at_least, one_of, setting
from gaitjax.training.settings import OF_SIGNALS, Engine, Train


@dataclasses.dataclass(frozen=True)
class Stride:
  families: tuple[str, ...] = setting(
    ("profile", "shape", "loading", "rhythm", "swing", "tails", "succession"),
    "The families of features that are read.",
    one_of(stride_profiles.FAMILIES),
  )
  foot_difference: bool = setting(
    True, "Whether the two feet's absolute difference is read beside their mean."
  )
  views: int = setting(8, "The augmented copies of each training walk.", at_least(0))
  gain_spread: float = setting(
    0.1, "The standard deviation of the sensors' log gains in those copies.", at_least(0)
  )
  weigh_people: bool = setting(True, "Whether each person counts once, or else each walk.")
  members: int = setting(5, "The regressions in a fold's ensemble.", at_least(2))
  grade_l2: float = setting(
    5e-3, "Replaces `train.l2` for more than two classes, or a number.", at_least(0)
  )
  second_opinions: bool = setting(
    True, "Whether smaller regressions check each answer.", None, OF_CLASSES
  )
  short_walks: bool = setting(
    True, "Whether a smaller regression scores walks with few strides.", None, OF_CLASSES
  )


@dataclasses.dataclass(frozen=True)
class OnTotals(Stride):
  families: tuple[str, ...] = setting(
    ("rhythm", "loading", "wavering"),
    "The families of features that are read.",
    one_of(stride_profiles.TOTAL_FAMILIES),
  )
  views: int = setting(2, "The copies of each walk, as saturating sensors feel it.", at_least(0))


TRAINING = (Section("train", Train, without=(*OF_SIGNALS, "init_from")), Section("engine", Engine))

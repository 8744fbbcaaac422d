"""Reasons to doubt a result. Code goes by a doubt's kind, and only people read its text."""

import dataclasses
import enum


class DoubtKind(enum.StrEnum):
  # A fault of the recording.
  MISSING_CELLS = enum.auto()
  SPARSE_GYROSCOPE = enum.auto()
  WRONG_COLUMNS = enum.auto()
  DEAD_SENSOR = enum.auto()
  SATURATED = enum.auto()
  SHORT_STANCE = enum.auto()
  DRIFT = enum.auto()
  FEET_OUT_OF_STEP = enum.auto()
  UNEVEN_GAIN = enum.auto()
  FADING_GAIN = enum.auto()
  CROSSED_STEPS = enum.auto()
  WRONG_RATE = enum.auto()
  SENSOR_TURNED = enum.auto()
  LOW_RATE = enum.auto()
  LITTLE_WALKING = enum.auto()
  # A recording that does not suit the model.
  OUT_OF_RANGE = enum.auto()
  UNLIKE_TRAINING = enum.auto()
  DISAGREEMENT = enum.auto()
  OTHER_RESPONSE = enum.auto()
  SHORT_WALK = enum.auto()
  OTHER_DEVICE = enum.auto()
  OTHER_PLACEMENT = enum.auto()
  MISSING_INPUT = enum.auto()
  RESAMPLED = enum.auto()
  # The circumstances of a prediction.
  READERS_NOTE = enum.auto()
  SYNTHETIC_MODEL = enum.auto()
  AT_CHANCE = enum.auto()
  TRAINED_ON = enum.auto()


# These are the equipment's doing. The other faults may also be an unusual gait.
OF_THE_EQUIPMENT = (DoubtKind.DEAD_SENSOR, DoubtKind.SATURATED, DoubtKind.WRONG_COLUMNS)


@dataclasses.dataclass(frozen=True)
class Doubt:
  """A warning. A fatal one makes a result not reliable."""

  kind: DoubtKind
  text: str
  fatal: bool = False


def fault(kind: DoubtKind, text: str) -> Doubt:
  return Doubt(kind, text, fatal=True)

"""Whether a recording is unlike those that a model was trained on."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from gaitjax.data.sensors.doubts import Doubt, DoubtKind, fault
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.methods.checks import lab_profiles, typical

UNLIKE_SHARE = 0.025


class Usual(NamedTuple):
  """What a saved model keeps of its training people's traits, in the types of JSON.

  Attributes:
    typical: The fields of `typical.Typical`; None if no recording had traits.
    lab_profiles: Where there are any, they take `typical`'s place.
  """

  typical: Mapping[str, Any] | None
  lab_profiles: Sequence[dict[str, Any]]


@dataclasses.dataclass(frozen=True)
class Outliers:
  """A check on some traits of a recording.

  Attributes:
    traits: Returns a recording's [part, measure] values, or raises if it is too short for them.
    unlike_share: The share of new people like the training ones who may be called unlike them.
    by_lab: Whether a recording is held against each training lab, and not against all at once.
    unknown: Marks the measures that a new recording cannot tell, given its `Examples.inputs`.
  """

  traits: Callable[[Recording], np.ndarray]
  unlike_share: float = UNLIKE_SHARE
  by_lab: bool = False
  unknown: Callable[[Any], np.ndarray] | None = None

  def traits_of(self, recording: Recording) -> np.ndarray | None:
    try:
      return self.traits(recording)
    except GaitjaxError:
      return None

  def fit(
    self, traits: Sequence[np.ndarray | None], people: np.ndarray, labs: np.ndarray
  ) -> tuple[Usual, np.ndarray]:
    """Also marks the training recordings that are themselves unlike the other people's."""
    profiles = lab_profiles.fit(traits, people, labs) if self.by_lab else []
    fitted, is_unlike = typical.fit(traits, people, self.unlike_share)
    return Usual(dataclasses.asdict(fitted) if fitted else None, profiles), is_unlike

  def doubts(self, usual: Usual, recording: Recording, inputs: Any) -> list[Doubt]:
    traits = self.traits_of(recording) if usual.typical else None
    if traits is None or not usual.typical:
      return []
    if self.unknown:
      traits = np.where(self.unknown(inputs), np.nan, traits)
    if usual.lab_profiles:
      is_unlike = lab_profiles.unlike_all(usual.lab_profiles, traits)[0]
      text = (
        "its movement is unlike that of every training lab; check the sensor's place and rate, or "
        "adapt the detector to your lab with train.init_from"
      )
    else:
      fitted = typical.Typical(**usual.typical)
      share = fitted.share_far(traits)
      is_unlike = share > fitted.cut
      text = (
        f"it is unlike the training walks: {share:.1%} of its measures lie over 3 standard "
        f"deviations from theirs, where few people pass {fitted.cut:.1%}; check the sensors"
      )
    return [fault(DoubtKind.UNLIKE_TRAINING, text)] if is_unlike else []

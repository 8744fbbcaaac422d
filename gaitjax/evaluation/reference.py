"""Places a score among a laboratory's own healthy walkers.

From one device to another, a model keeps its order of people but not its threshold.
"""

import dataclasses
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from gaitjax.errors import GaitjaxError

# A score above this share of the healthy walkers' counts as not healthy.
HEALTHY_SHARE = 0.85
LEAST_PEOPLE = 5


def abnormality(probabilities: np.ndarray) -> np.ndarray:
  """The first class is the unaffected one."""
  return np.asarray(probabilities[..., 1:].sum(axis=-1))


class Rank(NamedTuple):
  """The class that follows from a score's place, above `share_below` of so many healthy people."""

  predicted: int
  share_below: float
  people: int


@dataclasses.dataclass(frozen=True)
class Reference:
  """`people` and `scores` have an entry for each healthy walk."""

  name: str
  people: Sequence[str]
  scores: Sequence[float]

  def others_than(self, person: str | None) -> np.ndarray:
    """Returns the mean score of each other person."""
    people = np.array(self.people, object)
    scores = np.array(self.scores)
    others = [
      scores[people == name].mean() for name in dict.fromkeys(self.people) if name != person
    ]
    if len(others) < LEAST_PEOPLE:
      raise GaitjaxError(
        f"{self.name}: {len(others)} healthy walkers are too few for a reference. Give "
        f"{LEAST_PEOPLE} at least, and 20 or more if you can."
      )
    return np.array(others)

  def place(self, probabilities: np.ndarray, person: str | None) -> Rank:
    """Nobody is compared with themselves."""
    others = self.others_than(person)
    share_below = float((others < abnormality(probabilities)).mean())
    predicted = 1 + int(probabilities[1:].argmax()) if share_below > HEALTHY_SHARE else 0
    return Rank(predicted, share_below, len(others))

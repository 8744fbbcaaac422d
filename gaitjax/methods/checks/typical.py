"""How far a recording lies from the training people, with a cut set on people who were held out."""

import dataclasses
from collections.abc import Sequence

import numpy as np

_FAR_SD = 3.0
_FOLDS = 10
# Even among very alike people, one measure in a hundred may be far off.
_LEAST_CUT = 0.01


@dataclasses.dataclass(frozen=True)
class Typical:
  """The mean and spread of some traits; `cut` is the most that may lie far from them."""

  mean: list[float]
  spread: list[float]
  cut: float

  def share_far(self, traits: np.ndarray) -> float:
    far = np.abs(traits - self.mean) > _FAR_SD * np.array(self.spread)
    return float(far.sum() / np.isfinite(traits).sum())


def _of(traits: Sequence[np.ndarray], cut: float = 1.0) -> Typical:
  rows = np.concatenate(traits).astype(float)
  return Typical(rows.mean(axis=0).tolist(), (rows.std(axis=0) + 1e-6).tolist(), cut)


def _held_out_shares(traits: Sequence[np.ndarray | None], people: np.ndarray) -> np.ndarray:
  """Returns each walk's `share_far` from other people; NaN for a walk with no traits."""
  fold = np.unique(people, return_inverse=True)[1] % _FOLDS
  shares = np.full(len(traits), np.nan)
  known = {walk: of_walk for walk, of_walk in enumerate(traits) if of_walk is not None}
  for held in np.unique(fold):
    others = [of_walk for walk, of_walk in known.items() if fold[walk] != held]
    if others:
      typical = _of(others)
      for walk in (walk for walk in known if fold[walk] == held):
        shares[walk] = typical.share_far(known[walk])
  return shares


def fit(
  traits: Sequence[np.ndarray | None], people: np.ndarray, unlike_share: float
) -> tuple[Typical | None, np.ndarray]:
  """Also marks the walks that are themselves unlike the other people's."""
  shares = _held_out_shares(traits, people)
  if np.isnan(shares).all():
    return None, np.zeros(len(traits), bool)
  cut = max(float(np.nanquantile(shares, 1 - unlike_share, method="higher")), _LEAST_CUT)
  return _of([of_walk for of_walk in traits if of_walk is not None], cut), shares > cut

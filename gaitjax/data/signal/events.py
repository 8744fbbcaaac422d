"""Heel strikes, toe-offs and strides from the total force under each foot."""

import dataclasses
from collections.abc import Callable, Sequence

import numpy as np

from gaitjax.data.signal.filters import runs
from gaitjax.data.signal.scaling import quantiles

# Shares of a foot's own load range, so that an offset or a dead sensor moves no threshold.
_CONTACT_SHARE = 0.05
_FULL_LOAD_SHARE = 0.4
_MIN_LOAD_RANGE_N = 100.0
_FLANK_SHARE = 0.25
_LEAST_SLOPE_PER_S = 0.5
_LEAST_RANGE_SHARE = 0.2
_BLOCK_S = 30.0
_MIN_SWING_S = 0.1
_STRIDE_RANGE_S = (0.5, 3.0)
_STEADY_TOLERANCE = 0.25
_OUTLIER_MADS = 3.0
_SD_A_MAD = 1.4826
# The first row of each contact with the ground, and the first row after it.
Contacts = tuple[np.ndarray, np.ndarray]


@dataclasses.dataclass(frozen=True)
class Strides:
  """The strides of both feet in order of time; events are rows of the recording.

  Attributes:
    foot: 0 for left, 1 for right.
    other_strike: The other foot's heel strike within the stride.
    steady: False for the strides of turns and hesitations, whose stride or swing time is over a
      quarter off the walk's median.
  """

  foot: np.ndarray
  strike: np.ndarray
  other_strike: np.ndarray
  toe_off: np.ndarray
  next_strike: np.ndarray
  steady: np.ndarray

  def __len__(self) -> int:
    return len(self.foot)

  def where(self, keep: np.ndarray) -> "Strides":
    return Strides(*(getattr(self, field.name)[keep] for field in dataclasses.fields(self)))


def _shares(force: np.ndarray, rate_hz: float, least_range: float) -> np.ndarray:
  """Returns the force as a share of its own range; a foot that stays put is all on the ground."""
  shares = []
  for block in np.array_split(force, max(1, round(len(force) / rate_hz / _BLOCK_S))):
    unloaded, loaded = quantiles(block, (0.03, 0.97))
    still = loaded - unloaded < least_range
    shares.append(np.ones_like(block) if still else (block - unloaded) / float(loaded - unloaded))
  return np.concatenate(shares)


def _above(share: np.ndarray, level: float, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
  strikes, offs = runs(share > level)
  # A foot that brushes the ground in mid-swing has not landed.
  landed = np.maximum.reduceat(share, strikes) > _FULL_LOAD_SHARE
  return _without_dips(strikes[landed], offs[landed], rate_hz)


def _without_dips(
  strikes: np.ndarray, offs: np.ndarray, rate_hz: float
) -> tuple[np.ndarray, np.ndarray]:
  """A foot whose force dips for an instant has not left the ground."""
  dips = np.flatnonzero(strikes[1:] - offs[:-1] < _MIN_SWING_S * rate_hz)
  return np.delete(strikes, dips + 1), np.delete(offs, dips)


def contacts(force_n: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
  """Returns the first row of each of one foot's ground contacts, and the first row after it."""
  return _above(_shares(force_n, rate_hz, _MIN_LOAD_RANGE_N), _CONTACT_SHARE, rate_hz)


def contacts_of_any_sensor(force: np.ndarray, rate_hz: float) -> tuple[np.ndarray, np.ndarray]:
  """As `contacts`, for a signal in any unit, whose swing may creep or be noisy.

  A contact is found well above the noise, and then followed down both flanks while they are steep.
  """
  full_range = np.ptp(np.percentile(force, [0.5, 99.5]))
  share = _shares(force, rate_hz, least_range=max(_LEAST_RANGE_SHARE * full_range, 1e-12))
  strikes, offs = _above(share, _FLANK_SHARE, rate_hz)
  rise = np.gradient(share) * rate_hz if len(share) > 1 else share
  is_low = (share > _CONTACT_SHARE) & (share <= _FLANK_SHARE)
  strikes = _down_the_flank(strikes, is_low & (rise > _LEAST_SLOPE_PER_S), direction=-1)
  offs = _down_the_flank(offs, is_low & (rise < -_LEAST_SLOPE_PER_S), direction=1)
  return _without_dips(strikes, offs, rate_hz)


def _down_the_flank(edges: np.ndarray, is_flank: np.ndarray, direction: int) -> np.ndarray:
  """Moves each edge of a contact back (-1) or on (1), for as long as it passes rows of a flank."""
  is_flank = np.append(is_flank, False)
  while True:
    moves = is_flank[edges + min(direction, 0)]
    if not moves.any():
      return edges
    edges = edges + direction * moves


def find_strides(
  totals: np.ndarray,
  rate_hz: float,
  spans: Sequence[tuple[int, int]] | None = None,
  rule: Callable[[np.ndarray, float], Contacts] = contacts,
) -> Strides:
  spans = spans or [(0, len(totals))]
  contacts_by_span = [
    [rule(force, rate_hz) for force in totals[start:stop].T] for start, stop in spans
  ]
  return strides_among(contacts_by_span, spans, rate_hz)


def strides_among(
  contacts_by_span: Sequence[Sequence[Contacts]], spans: Sequence[tuple[int, int]], rate_hz: float
) -> Strides:
  """Finds the strides among each span's contacts of each foot; none crosses into the next span.

  A stride runs from a heel strike to the same foot's next, lasts 0.5 to 3 s, and holds exactly one
  heel strike of the other foot. Pauses therefore make no strides. A foot may be alone; its
  `other_strike` means nothing.
  """
  by_foot = [np.empty((5, 0), int)]
  for feet, (start, _) in zip(contacts_by_span, spans, strict=True):
    for foot, (strikes, offs) in enumerate(feet):
      other_strikes = feet[-1 - foot][0]
      following = np.searchsorted(other_strikes, strikes)
      stride_s = np.diff(strikes) / rate_hz
      valid = (np.diff(following) == 1) & (strikes[:-1] > 0)
      at = np.flatnonzero(
        valid & (stride_s >= _STRIDE_RANGE_S[0]) & (stride_s <= _STRIDE_RANGE_S[1])
      )
      rows = (
        np.stack([strikes[at], other_strikes[following[at]], offs[at], strikes[at + 1]]) + start
      )
      by_foot.append(np.vstack([np.full(len(at), foot), rows]))
  table = np.hstack(by_foot)
  side, strike, other_strike, toe_off, next_strike = table[:, np.argsort(table[1], kind="stable")]
  steady = _near_median(next_strike - strike)
  for foot in (0, 1):
    steady[side == foot] &= _near_median((next_strike - toe_off)[side == foot])
  return Strides(side, strike, other_strike, toe_off, next_strike, steady)


def _near_median(values: np.ndarray) -> np.ndarray:
  median = np.median(values) if len(values) else 0.0
  return np.abs(values - median) <= _STEADY_TOLERANCE * median


def variability_percent(times_s: np.ndarray, least_mad_s: float = 0.0) -> float:
  """Returns the coefficient of variation, without what lies over 3 scaled MADs from the median.

  Those are the strides of turns. Where times are whole rows, `least_mad_s` keeps the MAD from 0.
  """
  off_s = np.abs(times_s - np.median(times_s))
  kept_s = times_s[off_s <= _OUTLIER_MADS * _SD_A_MAD * max(np.median(off_s), least_mad_s)]
  return float(100 * kept_s.std() / kept_s.mean())

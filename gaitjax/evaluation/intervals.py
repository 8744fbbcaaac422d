"""The 95% interval of any score and of any paired difference, from a jackknife over people.

A score is computed once with everyone, and once without each person. The spread of those values
gives its variance (Efron and Stein 1981, The jackknife estimate of variance). Under
cross-validation, that is multiplied by `protocols.allowance`, since the folds' models share people.

Each function takes a score's values for the rows of `counts`. With several seeds, they are
[seed, row]; the score is then the seeds' mean, and their spread is added to its variance.
"""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

import numpy as np
from scipy import special

LEAST_PEOPLE = 5
_TAIL = 0.025
# More people than this are left out in groups.
_MOST_GROUPS = 500
_NIL = 1e-12
_SHARE = re.compile(
  r".*(accuracy|auc|f1|recall|found).*|.*_share|sensitivity|specificity|precision|npv|calm_trials"
)
Scores = Mapping[str, np.ndarray]


def _as_if_normal(squares: np.ndarray) -> float:
  return len(squares) - 1


def _by_kurtosis(squares: np.ndarray) -> float:
  """A variance that rests on a few people has few degrees of freedom, by Satterthwaite's rule."""
  return float(2 * len(squares) * squares.mean() ** 2 / (squares.var() + _NIL**4))


def _by_largest_squares(squares: np.ndarray) -> float:
  """The same rule, if each person's square may stray as far as its own size. It gives fewer."""
  return float(squares.sum() ** 2 / (squares**2).sum())


class _Scale(NamedTuple):
  """A scale on which a score's errors are about normal, and that keeps it within its range.

  `degrees` gives the degrees of freedom, from the people's squared effects. Each scale has the
  mildest rule with which it keeps its coverage in `experiments.checks.coverage`.
  """

  names: str
  to: Callable[[Any], Any]
  back: Callable[[Any], Any]
  degrees: Callable[[np.ndarray], float] = _as_if_normal


_SCALES = (
  _Scale(".*icc|mcc|kappa", np.arctanh, np.tanh, _by_kurtosis),
  _Scale(".*correlation|pearson|spearman", np.arctanh, np.tanh, _by_largest_squares),
  _Scale("r2", lambda r2: -np.log1p(-r2), lambda value: -np.expm1(-value), _by_largest_squares),
  _Scale("mae.*|rmse|brier|false_per_hour", np.log, np.exp),
  _Scale(".*", np.positive, np.positive),
)


def _scale_of(name: str) -> _Scale:
  return next(scale for scale in _SCALES if re.fullmatch(scale.names, name))


def counts(people: int) -> np.ndarray:
  """Returns [row, person] counts: the first row has everyone, and each other lacks one person."""
  groups = min(people, _MOST_GROUPS)
  is_kept = np.arange(people) % groups != np.arange(groups)[:, None]
  return np.vstack([np.ones(people), is_kept])


class _Spread(NamedTuple):
  """`people` are those whose absence changes the score."""

  value: float
  variance: float
  people: int
  degrees_of_freedom: float

  @property
  def half_width(self) -> float:
    return float(special.stdtrit(self.degrees_of_freedom, 1 - _TAIL) * np.sqrt(self.variance))


def _spread(values: np.ndarray, rule: Callable[[np.ndarray], float] = _as_if_normal) -> _Spread:
  by_seed = np.atleast_2d(values)
  value, *without_each = by_seed.mean(axis=0)
  moved = np.array([other for other in without_each if abs(other - value) > _NIL])
  people = len(moved)
  of_people = (people - 1) * moved.var() if people else 0.0
  seeds = len(by_seed)
  of_seeds = by_seed[:, 0].var(ddof=1) / seeds if seeds > 1 else 0.0
  variance = of_people + of_seeds
  degrees = min(rule((moved - moved.mean()) ** 2), people - 1) if of_people else 1.0
  if of_seeds:  # Those of a sum of two variances, as in Welch's test.
    degrees = min(degrees, variance**2 / (of_people**2 / degrees + of_seeds**2 / (seeds - 1)))
  return _Spread(float(value), float(variance), people, degrees)


def of(scores: Scores, allowance: float, most: Mapping[str, float] | None = None) -> dict[str, Any]:
  """Returns the scores, with their intervals under `ci`. What is undefined is None.

  Args:
    most: For some shares, the most independent trials that each can be worth.
  """
  most = most or {}
  bounds = {
    name: _interval(name, values, allowance, most.get(name)) for name, values in scores.items()
  }
  return first_values(scores) | {"ci": bounds}


def first_values(scores: Scores) -> dict[str, Any]:
  """Returns the scores themselves, with everyone counted once."""
  means = {name: np.atleast_2d(values)[:, 0].mean() for name, values in scores.items()}
  return {name: None if np.isnan(mean) else float(mean) for name, mean in means.items()}


def _interval(
  name: str, values: np.ndarray, allowance: float, most: float | None
) -> list[float] | None:
  if np.isnan(values).any():  # It rests on one person.
    return None
  if _SHARE.fullmatch(name):
    return _of_a_share(_spread(values), allowance, most)
  scale = _scale_of(name)
  spread = _on_a_scale(values, scale)
  if spread is None or spread.people < LEAST_PEOPLE:
    return None
  with np.errstate(over="ignore"):
    bounds = scale.back(spread.value + np.array([-1, 1]) * spread.half_width * np.sqrt(allowance))
  return list(map(float, bounds)) if np.isfinite(bounds).all() else None


def _on_a_scale(values: np.ndarray, scale: _Scale) -> _Spread | None:
  with np.errstate(invalid="ignore", divide="ignore"):
    scaled = scale.to(np.round(values, 12))
    if np.isfinite(scaled).all():
      return _spread(scaled, scale.degrees)
    # Without some person, the score is at the end of its range. So the scale's slope must do.
    plain = _spread(values, scale.degrees)
    value, beside = scale.to(np.array([plain.value, plain.value + 1e-7]).round(12))
    slope = (beside - value) / 1e-7
  if not np.isfinite(slope):
    return None
  return plain._replace(value=value, variance=plain.variance * slope**2)


def _of_a_share(spread: _Spread, allowance: float, most: float | None) -> list[float] | None:
  """Clopper and Pearson's interval, for as many trials as would give this variance.

  That is exact where each person is one trial. See Korn and Graubard 1998, Confidence intervals for
  proportions with small expected number of positive counts estimated from survey data.
  """
  share = min(max(spread.value, 0.0), 1.0)
  people = spread.people
  if people < 2 or spread.variance < _NIL**2:
    return _binomial(share * most / allowance, (1 - share) * most / allowance) if most else None
  trials = share * (1 - share) / spread.variance * people / (people - 1)
  if people < LEAST_PEOPLE and not np.isclose(trials, people):
    return None
  # Where the variance is below the binomial one, it was estimated, so Student's t allows for that.
  by_students_t = share * (1 - share) * (special.ndtri(1 - _TAIL) / spread.half_width) ** 2
  trials = min(max(min(trials, people), by_students_t), most or np.inf) / allowance
  return _binomial(share * trials, (1 - share) * trials)


def _binomial(hits: float, misses: float) -> list[float]:
  low = special.betaincinv(hits, misses + 1, _TAIL) if hits > _NIL else 0
  high = special.betaincinv(hits + 1, misses, 1 - _TAIL) if misses > _NIL else 1
  return [float(low), float(high)]


def of_no_event(hours: float, allowance: float) -> list[float]:
  """The exact interval of a Poisson rate an hour, when nothing has happened."""
  return [0.0, float(-np.log(_TAIL) * allowance / hours)]


def of_differences(gaps: Scores, allowance: float) -> dict[str, Any]:
  """Returns paired differences, with intervals under `ci` and two-sided p-values under `p`."""
  tests = {name: _paired(name, values, allowance) for name, values in gaps.items()}
  return first_values(gaps) | {
    "ci": {name: test.bounds for name, test in tests.items()},
    "p": {name: test.p_value for name, test in tests.items()},
  }


class _Test(NamedTuple):
  bounds: list[float] | None = None
  p_value: float | None = None


def _paired(name: str, values: np.ndarray, allowance: float) -> _Test:
  """A difference of shares must pass both tests, as Student's is too sure of a few counts."""
  if np.isnan(values).any() or values.shape[-1] <= LEAST_PEOPLE:
    return _Test()
  if np.abs(values).max() < _NIL:
    return _Test(None, 1.0)
  by_t = _students(_spread(values, _scale_of(name).degrees), allowance)
  if not _SHARE.fullmatch(name):
    return by_t
  by_sign = _mcnemars(np.atleast_2d(values).mean(axis=0), allowance)
  ends = np.clip([*(by_t.bounds or []), *(by_sign.bounds or [])], -1, 1)
  p_value = max(by_t.p_value or 0, by_sign.p_value or 0)
  return _Test([float(ends.min()), float(ends.max())], p_value) if len(ends) else _Test()


def _students(spread: _Spread, allowance: float) -> _Test:
  if spread.people < 2 or spread.variance < _NIL**2:
    return _Test()
  spread = spread._replace(variance=spread.variance * allowance)
  t = abs(spread.value) / np.sqrt(spread.variance)
  p_value = 2 * special.stdtr(spread.degrees_of_freedom, -t)
  return _Test([spread.value - spread.half_width, spread.value + spread.half_width], float(p_value))


def _mcnemars(values: np.ndarray, allowance: float) -> _Test:
  """McNemar's exact test, on each person's own part of the difference: its pseudo-value.

  For an accuracy, that is 1, 0 or -1. For another share, the parts are counted in their usual size.
  """
  people = len(values) - 1
  parts = values[0] + (people - 1) * (values[1:].mean() - values[1:])
  total = np.abs(parts).sum()
  if total < _NIL:
    return _Test()
  usual_size = (parts**2).sum() / total
  wins = parts.clip(min=0).sum() / usual_size / allowance
  losses = -parts.clip(max=0).sum() / usual_size / allowance
  p_value = min(2 * special.betainc(max(wins, losses), min(wins, losses) + 1, 0.5), 1)
  bounds = [(2 * share - 1) * total / people for share in _binomial(wins, losses)]
  return _Test(bounds, float(p_value))


def holm(p_values: list[float | None]) -> list[float | None]:
  """Corrects for the number of tests, as in Holm 1979."""
  ordered = np.sort([p for p in p_values if p is not None])
  corrected = np.maximum.accumulate(ordered * np.arange(len(ordered), 0, -1)).clip(max=1)
  return [p and float(corrected[np.searchsorted(ordered, p)]) for p in p_values]

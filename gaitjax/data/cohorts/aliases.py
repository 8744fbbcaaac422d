"""Subjects who are probably one person, by their IDs or by their bodies and scores."""

import itertools
import re
import unicodedata
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pandas as pd

# How far one person's figures may drift between two studies.
_DRIFT = {"age": 1.0, "height_m": 0.05, "weight_kg": 5.0}
# More subjects than this with the very same body are a placeholder, not a person.
_MAX_EQUAL_BODIES = 4
# How many people a whole cohort may expect to be joined by chance.
_CHANCE_MATCHES = 10.0
# The width on each side of a score over which its density is taken.
_SCORE_WINDOWS = {"tug_s": 1.0, "updrs": 3.0}
# A lone v or t is no word's last letter: site2_pt1 and site2_pt2 are two people.
_VISIT = re.compile(
  r"(.*\d.*?)[_\-. /]*(?:(?:visit|session|ses|trial|walk|run|rep|test|day|week|month|year|fu"
  r"|(?<![a-z])[vt])[_\-. ]?\d+[a-z]?|pre|post|on|off|baseline|bl|follow[_\- ]?up\d*|retest)"
)
_NUMBERED = re.compile(r"(.*\d)(?:[_\-. /]\d{1,2}|[_\-. /]?[a-d])")


def plain_id(subject: str) -> str:
  """A spreadsheet drops leading zeros, or adds a point and a zero, without a word."""
  squeezed = re.sub(r"\s", "", unicodedata.normalize("NFKC", subject).casefold())
  return re.sub(r"(?<![\d.])0+(?=\d)", "", re.sub(r"^(\d+)\.0$", r"\1", squeezed))


def person_id(subject: str, *, pooled: bool) -> str:
  """Returns what stays the same of an ID between visits and between spreadsheets.

  In a `pooled` cohort, an ID begins with its path's stem.
  """
  return _without_ending(subject.partition("/")[2] if pooled else subject, _VISIT)


def visits(table: pd.DataFrame) -> list[set[str]]:
  """Returns the IDs that differ only in an ending such as `_visit2`, unless their rows disagree.

  A bare number may count a site's people too, so with that the bodies must be known and alike.
  """
  people = table.groupby("subject").first()
  same_person = []
  for pattern in (_VISIT, _NUMBERED):
    stems = np.array([_without_ending(name, pattern) for name in people.index], object)
    is_shared = pd.Series(stems).duplicated(keep=False).to_numpy()
    by_stem = people[is_shared].groupby(stems[is_shared])
    alike = (by_stem[["diagnosis", "gender"]].nunique() < 2).all(axis=1)
    if pattern is _NUMBERED:
      bodies = by_stem[list(_DRIFT)]
      spans = bodies.max() - bodies.min()
      known = bodies.count().eq(by_stem.size(), axis=0)
      alike &= ~(spans > pd.Series(_DRIFT)).any(axis=1) & known.all(axis=1)
    same_person += [set(by_stem.groups[stem]) for stem in alike.index[alike]]
  return same_person


def _without_ending(subject: str, pattern: re.Pattern[str]) -> str:
  match = pattern.fullmatch(subject.casefold())
  return plain_id(match[1] if match else subject).rstrip("_-./")


def by_body(table: pd.DataFrame, *, beyond_chance: bool) -> list[set[str]]:
  """Pairs subjects of different studies with an equal body, or a near one and equal scores."""
  people = table.groupby("subject").first().dropna(subset=list(_DRIFT))
  people = people[people.groupby(list(_DRIFT)).walk.transform("size") <= _MAX_EQUAL_BODIES]
  if len(people) < 2:
    return []
  # Most controls score 0 on the UPDRS, so only a patient's score is evidence.
  scores = {"tug_s": people.tug_s, "updrs": people.updrs.where(people.updrs >= 5)}

  # For each person, how many others would match by chance.
  most_by_chance = _CHANCE_MATCHES / len(people) if beyond_chance else np.inf
  others = len(people) - 2
  near_bodies = others * np.prod([_share_near(people[c], _DRIFT[c]) for c in _DRIFT], axis=0)
  equal_bodies = others * np.prod([_share_equal(people[c], _DRIFT[c]) for c in _DRIFT], axis=0)
  score_chances = {name: _share_equal(scores[name], _SCORE_WINDOWS[name]) for name in scores}

  # Those who would match somebody by chance anyway are not searched, which keeps this near linear.
  has_rare_body = equal_bodies <= most_by_chance
  may_match = near_bodies * np.prod(list(score_chances.values()), axis=0) <= most_by_chance
  body_codes = people.groupby(list(_DRIFT)).ngroup()
  candidates = [_near_pairs(people, has_rare_body, body_codes)]
  for score in scores.values():
    candidates.append(_near_pairs(people, may_match & score.notna().to_numpy(), score))
  pairs = _Pairs(*np.unique(np.concatenate(candidates), axis=0).T)

  chances = [
    np.where(pairs.agree(scores[name]), score_chances[name][pairs.first], 1) for name in scores
  ]
  is_unlikely = near_bodies[pairs.first] * np.prod(chances, axis=0) <= most_by_chance
  same_scores = (pairs.agree(scores["tug_s"]) | pairs.agree(scores["updrs"])) & is_unlikely
  same_scores &= ~pairs.differ(people[["tug_s", "updrs", "hoehn_yahr"]])
  same_body = pairs.agree(body_codes) & has_rare_body[pairs.first]
  is_alias = same_body | same_scores
  is_alias &= ~pairs.agree(people.study) & ~pairs.differ(people[["gender", "diagnosis"]])
  return [set(people.index[pair]) for pair in np.c_[pairs.first, pairs.second][is_alias]]


class _Pairs(NamedTuple):
  """Pairs of people, as their rows in a table."""

  first: np.ndarray
  second: np.ndarray

  def agree(self, column: pd.Series) -> np.ndarray:
    """Whether both have a value, and the same one."""
    codes = pd.factorize(column)[0]
    return np.asarray((codes[self.first] == codes[self.second]) & (codes[self.first] >= 0))

  def differ(self, columns: pd.DataFrame) -> np.ndarray:
    """Whether both have a value in any of the columns, but not the same one."""
    differ = np.zeros(len(self.first), bool)
    for _, column in columns.items():
      is_known = column.notna().to_numpy()
      differ |= is_known[self.first] & is_known[self.second] & ~self.agree(column)
    return differ


def _near_pairs(people: pd.DataFrame, searched: np.ndarray, key: pd.Series) -> np.ndarray:
  """Returns the [pair, 2] rows of searched people with a near body and an equal key."""
  from scipy.spatial import KDTree  # Slow to import.

  rows = np.flatnonzero(searched)
  bodies = people[list(_DRIFT)].to_numpy(float) / list(_DRIFT.values())
  key_codes = pd.factorize(key)[0]
  tree = KDTree(np.c_[bodies[rows], 3.0 * key_codes[rows]])
  return np.asarray(rows[tree.query_pairs(1 + 1e-7, np.inf, output_type="ndarray")])


def _share_near(column: pd.Series, width: float) -> np.ndarray:
  """For each person, the share of the others, a supposed double aside, who lie within `width`."""
  values = column.to_numpy(float)
  ordered = np.sort(column.dropna().to_numpy(float))
  reach = width + 1e-9
  count = np.searchsorted(ordered, values + reach) - np.searchsorted(ordered, values - reach)
  return np.where(np.isnan(values), 1.0, np.maximum(count - 2, 0) / max(len(values) - 2, 1))


def _share_equal(column: pd.Series, width: float) -> np.ndarray:
  """As `_share_near`, for the very same value. That is likelier the rounder the number is."""
  values = column.to_numpy(float)
  steps = [1.0, 0.5, 0.1, 0.01] if width >= 1 else [0.01]
  step = np.select(
    [np.abs(values / s - np.rint(values / s)) < 1e-6 for s in steps], steps, steps[-1] / 10
  )
  spread = _share_near(column, width) * step / (2 * width + step)
  return np.where(np.isnan(values), 1.0, spread)


def merged(links: Iterable[set[str]]) -> list[tuple[str, ...]]:
  """Joins the sets that share a name."""
  from scipy.cluster.hierarchy import DisjointSet  # Slow to import.

  people = DisjointSet()
  for link in links:
    for name in link:
      people.add(name)
    for first, second in itertools.pairwise(link):
      people.merge(first, second)
  return sorted(tuple(sorted(names)) for names in people.subsets() if len(names) > 1)

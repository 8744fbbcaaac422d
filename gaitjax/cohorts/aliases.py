"""Subjects who are probably one person, by their IDs or by their bodies and scores."""

import itertools
import re
import unicodedata
from collections.abc import Iterable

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
_VISIT = re.compile(
  r"(.*\d.*?)[_\-. /]*(?:(?:visit|session|ses|trial|walk|run|rep|test|day|week|month|year|fu|v|t)"
  r"[_\-. ]?\d+[a-z]?|pre|post|on|off|baseline|bl|follow[_\- ]?up\d*|retest)"
)
_NUMBERED = re.compile(r"(.*\d)(?:[_\-. /]\d{1,2}|[_\-. /]?[a-d])")


def plain_id(subject: str) -> str:
  """A spreadsheet drops leading zeros, or adds a point and a zero, without a word."""
  squeezed = re.sub(r"\s", "", unicodedata.normalize("NFKC", subject).casefold())
  return re.sub(r"(?<![\d.])0+(?=\d)", "", re.sub(r"^(\d+)\.0$", r"\1", squeezed))


def visits(table: pd.DataFrame) -> list[set[str]]:
  """Returns the IDs that differ only in an ending such as `_visit2`, unless their rows disagree.

  A bare number may count a site's people too, so with that the bodies must be known and alike.
  """
  people, found = table.groupby("subject").first(), []
  for pattern in (_VISIT, _NUMBERED):
    stems = [
      (own[1] if (own := pattern.fullmatch(name.casefold())) else name) for name in people.index
    ]
    keys = np.array([plain_id(stem).rstrip("_-./") for stem in stems], object)
    shared = pd.Series(keys).duplicated(keep=False).to_numpy()
    same = people[shared].groupby(keys[shared])
    alike = (same[["diagnosis", "gender"]].nunique() < 2).all(axis=1)
    if pattern is _NUMBERED:
      spans = same[list(_DRIFT)].max() - same[list(_DRIFT)].min()
      known = same[list(_DRIFT)].count().eq(same.size(), axis=0)
      alike &= ~(spans > pd.Series(_DRIFT)).any(axis=1) & known.all(axis=1)
    found += [set(same.groups[key]) for key in alike.index[alike]]
  return found


def by_body(table: pd.DataFrame, *, beyond_chance: bool) -> list[set[str]]:
  """Pairs subjects of different studies with an equal body, or a near one and equal scores."""
  people = table.groupby("subject").first().dropna(subset=list(_DRIFT))
  people = people[people.groupby(list(_DRIFT)).walk.transform("size") <= _MAX_EQUAL_BODIES]
  if len(people) < 2:
    return []
  from scipy.spatial import KDTree  # Slow to import.

  bodies = people[list(_DRIFT)].to_numpy(float) / list(_DRIFT.values())
  # Most controls score 0 on the UPDRS, so only a patient's score is evidence.
  scores = {"tug_s": people.tug_s, "updrs": people.updrs.where(people.updrs >= 5)}
  most = _CHANCE_MATCHES / len(people) if beyond_chance else np.inf
  near = (len(people) - 2) * np.prod([_share_near(people[c], _DRIFT[c]) for c in _DRIFT], axis=0)
  equal = (len(people) - 2) * np.prod([_share_equal(people[c], _DRIFT[c]) for c in _DRIFT], axis=0)
  chances = {name: _share_equal(own, _SCORE_WINDOWS[name]) for name, own in scores.items()}
  # Those who would match somebody by chance anyway are not searched, which keeps this near linear.
  may_match = near * np.prod(list(chances.values()), axis=0) <= most
  codes = people.groupby(list(_DRIFT)).ngroup().to_numpy()
  searches = [(equal <= most, codes)]
  searches += [
    (may_match & own.notna().to_numpy(), pd.factorize(own)[0]) for own in scores.values()
  ]
  pairs = []
  for searched, keys in searches:
    at = np.flatnonzero(searched)
    tree = KDTree(np.c_[bodies[at], 3.0 * keys[at]])
    pairs.append(at[tree.query_pairs(1 + 1e-7, np.inf, output_type="ndarray")])
  first, second = np.unique(np.concatenate(pairs), axis=0).T

  def agree(column: pd.Series) -> np.ndarray:
    codes = pd.factorize(column)[0]
    return np.asarray((codes[first] == codes[second]) & (codes[first] >= 0))

  def differ(*names: str) -> np.ndarray:
    known = [people[name].notna().to_numpy() for name in names]
    each = (k[first] & k[second] & ~agree(people[n]) for k, n in zip(known, names, strict=True))
    return np.asarray(np.any(list(each), axis=0))

  by_chance = near[first] * np.prod(
    [np.where(agree(scores[n]), chances[n][first], 1) for n in scores], axis=0
  )
  same_scores = (agree(scores["tug_s"]) | agree(scores["updrs"])) & (by_chance <= most)
  same_body = (codes[first] == codes[second]) & (equal[first] <= most)
  kept = same_body | (same_scores & ~differ("tug_s", "updrs", "hoehn_yahr"))
  kept &= ~agree(people.study) & ~differ("gender", "diagnosis")
  names = people.index.to_numpy()
  return [{a, b} for a, b in zip(names[first[kept]], names[second[kept]], strict=True)]


def _share_near(column: pd.Series, width: float) -> np.ndarray:
  """For each person, the share of the others, a supposed double aside, who lie within `width`."""
  values, ordered = column.to_numpy(float), np.sort(column.dropna().to_numpy(float))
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

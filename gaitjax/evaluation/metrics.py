"""The scores of classes.

Each score is a function of how often each person is counted, which is all that `intervals` needs.
Leaving out every person in turn then costs a few matrix products.
"""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from gaitjax.evaluation import intervals
from gaitjax.results import OF_THE_POSITIVE_CLASS

_ROC_POINTS = 200
_CHUNK_CELLS = 2_000_000
# With more rows, as of windows, a person's share is a measure and no longer a hit or a miss.
_FEW_ROWS_A_PERSON = 5


@dataclasses.dataclass(frozen=True)
class LabelsAndPredictions:
  """A row for each window, walk or subject.

  Attributes:
    person: Indexes the people of the whole cohort.
    site: Numbers each row's lab and study, if there are any.
    is_repeated: Marks the rows that an earlier repeat has tested too.
  """

  person: np.ndarray
  label: np.ndarray
  predicted: np.ndarray
  probabilities: np.ndarray
  site: np.ndarray | None = None
  is_repeated: np.ndarray | None = None

  @property
  def distinct_labels(self) -> np.ndarray:
    """Each window's, walk's or subject's, once however many repeats there are."""
    return self.label if self.is_repeated is None else self.label[~self.is_repeated]

  def scores(self, counts: np.ndarray) -> dict[str, np.ndarray]:
    """Returns the plain scores for each row of [row, person] counts."""
    return weighted_scores(self, counts, ordered=False).plain

  def most_trials(self) -> dict[str, float]:
    """Returns what `intervals.of` takes as `most`, for the plain scores."""
    return _most_trials(self, _plain_classes(self, 1)) if _has_few_rows(self) else {}

  def where(self, keep: np.ndarray) -> "LabelsAndPredictions":
    kept = {name: values[keep] for name, values in vars(self).items() if values is not None}
    return LabelsAndPredictions(**kept)


class ByCounts(NamedTuple):
  """Scores by their name, with a value for each row of counts.

  Attributes:
    plain: The scores of the whole task.
    by_class: [row, class] scores of each class against the rest.
    macro: Their mean over the classes that occur; `weighted` weighs the classes by their size.
    confusion: [row, label, predicted] counts.
  """

  plain: dict[str, np.ndarray]
  by_class: dict[str, np.ndarray]
  macro: dict[str, np.ndarray]
  weighted: dict[str, np.ndarray]
  confusion: np.ndarray


def weighted_scores(
  outcomes: LabelsAndPredictions, counts: np.ndarray, *, ordered: bool
) -> ByCounts:
  """Returns each score for each row of `counts`, or NaN where it is undefined.

  With two classes, a plain name such as `sensitivity` is the second class's score; with more, it
  is the mean over the classes that occur, as under `macro`.
  """
  classes = outcomes.probabilities.shape[1]
  by_person = np.zeros((counts.shape[1], classes, classes))
  np.add.at(by_person, (outcomes.person, outcomes.label, outcomes.predicted), 1)
  confusion = np.tensordot(counts, by_person, 1)
  actual = confusion.sum(axis=2)
  called = confusion.sum(axis=1)
  total = actual.sum(axis=1)
  with np.errstate(invalid="ignore", divide="ignore"):
    by_class = _against_the_rest(np.einsum("rcc->rc", confusion), actual, called)
    by_class["auc"] = np.divide(*_wins_and_pairs(outcomes, counts))
    occurring = {name: np.where(actual > 0, value, 0) for name, value in by_class.items()}
    macro = {
      name: value.sum(axis=1) / (actual > 0).sum(axis=1) for name, value in occurring.items()
    }
    weighted = {name: (value * actual).sum(axis=1) / total for name, value in occurring.items()}
    right = np.einsum("rcc->r", confusion)
    spread = (total**2 - (called**2).sum(axis=1)) * (total**2 - (actual**2).sum(axis=1))
    errors = ((outcomes.probabilities - np.eye(classes)[outcomes.label]) ** 2).sum(axis=1)
    brier = counts @ np.bincount(outcomes.person, errors, counts.shape[1]) / total
    plain = {
      "accuracy": right / total,
      "balanced_accuracy": macro["sensitivity"],
      **{
        name: by_class[name][:, 1] if classes == 2 else macro[name]
        for name in ("auc", *OF_THE_POSITIVE_CLASS)
      },
      "mcc": (right * total - (actual * called).sum(axis=1)) / np.sqrt(spread),
      "brier": brier / 2 if classes == 2 else brier,
    }
    if outcomes.site is not None and len(set(outcomes.site)) > 1:
      plain["auc_within_sites"] = _auc_within_sites(outcomes, outcomes.site, counts)
    if ordered:
      penalty = np.subtract.outer(np.arange(classes), np.arange(classes)) ** 2
      by_chance = np.einsum("ri,rj,ij->r", actual, called, penalty) / total
      plain["kappa"] = 1 - np.einsum("rij,ij->r", confusion, penalty) / by_chance
  return ByCounts(plain, by_class, macro, weighted, confusion)


def summarise(
  outcomes: LabelsAndPredictions,
  classes: tuple[str, ...],
  allowance: float,
  *,
  ordered: bool,
  positive: int | None = 1,
) -> dict[str, Any]:
  """Returns one level of `metrics.json`. A score that is undefined is None.

  Of two classes, `positive` is the one that a plain sensitivity is of. With None, there is none.
  """
  person = np.unique(outcomes.person, return_inverse=True)[1]
  outcomes = dataclasses.replace(outcomes, person=person)
  counts = intervals.counts(person.max() + 1)
  scores = weighted_scores(outcomes, counts, ordered=ordered)
  if len(classes) == 2:
    for name in OF_THE_POSITIVE_CLASS:
      undefined = np.full(len(counts), np.nan)
      scores.plain[name] = undefined if positive is None else scores.by_class[name][:, positive]
  labels = outcomes.distinct_labels
  per_class = {}
  for index, name in enumerate(classes):
    of_class = {score: values[:, index] for score, values in scores.by_class.items()}
    per_class[name] = _with_intervals(of_class, outcomes, [index], allowance)
    per_class[name] |= {"count": int((labels == index).sum()), "roc": _roc(outcomes, index)}
  occurring = np.unique(labels).tolist()
  return {
    "count": len(labels),
    **_with_intervals(scores.plain, outcomes, _plain_classes(outcomes, positive or 0), allowance),
    "macro": _with_intervals(scores.macro, outcomes, occurring, allowance),
    "weighted": _with_intervals(scores.weighted, outcomes, occurring, allowance),
    "per_class": per_class,
    "confusion": scores.confusion[0].astype(int).tolist(),
  }


def _plain_classes(outcomes: LabelsAndPredictions, positive: int) -> list[int]:
  """Returns those that a plain name, such as `sensitivity`, is the mean of."""
  return [positive] if outcomes.probabilities.shape[1] == 2 else np.unique(outcomes.label).tolist()


def _with_intervals(
  scores: dict[str, np.ndarray],
  outcomes: LabelsAndPredictions,
  classes: Sequence[int],
  allowance: float,
) -> dict[str, Any]:
  most = _most_trials(outcomes, classes)
  if not _has_few_rows(outcomes):  # A share of 0 or 1 has no variance to go by.
    most = {name: most[name] for name in most.keys() & scores if scores[name][0] in (0, 1)}
  return intervals.of(scores, allowance, most)


def _has_few_rows(outcomes: LabelsAndPredictions) -> bool:
  return len(outcomes.distinct_labels) <= _FEW_ROWS_A_PERSON * len(set(outcomes.person))


def _most_trials(outcomes: LabelsAndPredictions, classes: Sequence[int]) -> dict[str, float]:
  """No share is worth more trials than it has people. The scores are means over `classes`."""
  people = len(set(outcomes.person))
  of_classes = [_people_behind(outcomes, index) for index in classes]
  most = {name: _of_a_mean([sizes[name] for sizes in of_classes], people) for name in of_classes[0]}
  members = [len(set(outcomes.person[outcomes.label == label])) for label in set(outcomes.label)]
  most |= {"accuracy": people, "balanced_accuracy": _of_a_mean(members, people)}
  if outcomes.site is not None:
    sites = [outcomes.where(outcomes.site == site) for site in np.unique(outcomes.site)]
    of_sites = [sum(_people_behind(site, index)["auc"] for site in sites) for index in classes]
    most["auc_within_sites"] = _of_a_mean([trials for trials in of_sites if trials], people)
  return most


def _of_a_mean(trials: Sequence[float], people: int) -> float:
  """Returns how many trials the mean of several shares is worth."""
  if not (trials and all(trials)):
    return 0.0
  return min(len(trials) ** 2 / sum(1 / count for count in trials), max(people, *trials))


def _people_behind(outcomes: LabelsAndPredictions, index: int) -> dict[str, float]:
  is_member = outcomes.label == index
  is_called = outcomes.predicted == index
  rows = {"sensitivity": is_member, "specificity": ~is_member, "f1": is_member | is_called}
  rows |= {"precision": is_called, "npv": ~is_called}
  people: dict[str, float] = {name: len(set(outcomes.person[rows[name]])) for name in rows}
  # From Hanley and McNeil's variance at an AUC of 1, in the form of Newcombe 2006.
  pairs = people["sensitivity"] * people["specificity"]
  mean_class = (people["sensitivity"] + people["specificity"]) / 2
  return people | {"auc": pairs / (1 + (mean_class - 1) / 2)}


def _against_the_rest(
  hits: np.ndarray, actual: np.ndarray, called: np.ndarray
) -> dict[str, np.ndarray]:
  total = actual.sum(axis=1, keepdims=True)
  rejections = total - actual - called + hits
  spread = actual * called * (total - actual) * (total - called)
  of_the_calls = {
    "precision": hits / called,
    "npv": rejections / (total - called),
    "f1": 2 * hits / (actual + called),
    "mcc": (hits * total - actual * called) / np.sqrt(spread),
  }
  # With nobody on one side, these would follow from the cohort and not from the model.
  has_both_sides = (actual > 0) & (actual < total)
  return {
    "accuracy": (hits + rejections) / total,
    "sensitivity": hits / actual,
    "specificity": rejections / (total - actual),
    **{name: np.where(has_both_sides, values, np.nan) for name, values in of_the_calls.items()},
  }


def _auc_within_sites(
  outcomes: LabelsAndPredictions, site: np.ndarray, counts: np.ndarray
) -> np.ndarray:
  """The AUC over the pairs that are from one site, so that knowing the site is of no use."""
  by_site = [_wins_and_pairs(outcomes.where(site == one), counts) for one in np.unique(site)]
  wins, pairs = np.sum(by_site, axis=0)
  return np.asarray(np.nansum(wins / pairs, axis=1) / (pairs > 0).sum(axis=1))


def _wins_and_pairs(outcomes: LabelsAndPredictions, counts: np.ndarray) -> np.ndarray:
  """Returns [2, row, class]: how often a member outranks a non-member, and of how many pairs."""
  classes = range(outcomes.probabilities.shape[1])
  return np.stack([_of_one_class(outcomes, index, counts) for index in classes], axis=2)


def _of_one_class(outcomes: LabelsAndPredictions, index: int, counts: np.ndarray) -> np.ndarray:
  """A tie counts half."""
  levels, rank = np.unique(outcomes.probabilities[:, index], return_inverse=True)
  member = outcomes.label == index
  positives, negatives = (
    scipy.sparse.csr_array(
      (side.astype(float), (rank, outcomes.person)), (len(levels), counts.shape[1])
    )
    for side in (member, ~member)
  )
  parts = []
  chunks = min(len(counts), 1 + len(levels) * len(counts) // _CHUNK_CELLS)
  for chunk in np.array_split(counts, chunks):
    above = positives @ chunk.T
    below = negatives @ chunk.T
    wins = np.einsum("lr,lr->r", above, below.cumsum(axis=0) - below / 2)
    parts.append([wins, above.sum(axis=0) * below.sum(axis=0)])
  return np.concatenate(parts, axis=1)


def _roc(outcomes: LabelsAndPredictions, index: int) -> dict[str, list[float]] | None:
  from sklearn.metrics import roc_curve  # Slow to import.

  member = outcomes.label == index
  if member.all() or not member.any():
    return None
  false_rate, true_rate, _ = roc_curve(member, outcomes.probabilities[:, index])
  kept = np.linspace(0, len(true_rate) - 1, min(len(true_rate), _ROC_POINTS), dtype=int)
  return {"fpr": false_rate[kept].round(4).tolist(), "tpr": true_rate[kept].round(4).tolist()}

"""Scores, with intervals from a bootstrap over people.

Each score is a function of how often each person is counted. All ones give the score itself and
random counts its bootstrap, so a thousand resamples cost a few matrix products.
"""

import dataclasses
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

RESAMPLES = 1000
OF_THE_POSITIVE_CLASS = ("sensitivity", "specificity", "precision", "npv", "f1")
_ROC_POINTS = 200
_CHUNK_CELLS = 2_000_000


@dataclasses.dataclass(frozen=True)
class LabelsAndPredictions:
  """A row for each window, walk or subject. `person` indexes the people of the whole cohort."""

  person: np.ndarray
  label: np.ndarray
  predicted: np.ndarray
  probabilities: np.ndarray

  def scores(self, counts: np.ndarray) -> dict[str, np.ndarray]:
    """Returns the plain scores for each row of [resample, person] counts."""
    return weighted_scores(self, counts, ordered=False).plain

  def where(self, keep: np.ndarray) -> "LabelsAndPredictions":
    return LabelsAndPredictions(
      *(getattr(self, field.name)[keep] for field in dataclasses.fields(self))
    )


def bootstrap_counts(people: int, resamples: int = RESAMPLES) -> np.ndarray:
  """Returns [1 + resample, person] counts; the first row counts everyone once."""
  drawn = np.random.default_rng(0).multinomial(people, np.full(people, 1 / people), resamples)
  return np.vstack([np.ones(people), drawn])


def interval(resampled: np.ndarray) -> list[float] | None:
  """Returns the middle 95% of the resamples in which a score is defined.

  Where all people are scored alike, as when all are right, that has no width and says nothing.
  """
  defined = resampled[~np.isnan(resampled)]
  if not len(defined):
    return None
  low, high = np.percentile(defined, [2.5, 97.5]).tolist()
  return [low, high] if high - low > 1e-12 else None


def _exact_interval(share: float, people: int) -> list[float]:
  """For a share of 0 or 1, as in Clopper and Pearson 1934."""
  bound = 0.025 ** (1 / people)
  return [bound, 1.0] if share else [0.0, 1 - bound]


def no_event_interval(hours: float) -> list[float]:
  """The exact interval of a Poisson rate an hour, when nothing has happened."""
  return [0.0, float(-np.log(0.025) / hours)]


def p_value(differences: np.ndarray) -> float | None:
  """Returns the two-sided p-value of a difference's bootstrap, against no difference."""
  defined = differences[~np.isnan(differences)]
  if not len(defined):
    return None
  beyond = min((defined <= 1e-12).sum(), (defined >= -1e-12).sum())
  return float(min(1, 2 * (beyond + 1) / (len(defined) + 1)))


def is_at_the_floor(differences: np.ndarray) -> bool:
  """Whether all resamples agree, so that `p_value` is only a bound."""
  defined = differences[~np.isnan(differences)]
  return len(defined) > 0 and bool((defined > 1e-12).all() or (defined < -1e-12).all())


def holm(p_values: list[float | None]) -> list[float | None]:
  """Corrects for the number of tests, as in Holm 1979."""
  ordered = np.sort([p for p in p_values if p is not None])
  corrected = np.maximum.accumulate(ordered * np.arange(len(ordered), 0, -1)).clip(max=1)
  return [p and float(corrected[np.searchsorted(ordered, p)]) for p in p_values]


class Resampled(NamedTuple):
  """Scores by their name, with a row for each resample.

  Attributes:
    plain: The scores of the whole task.
    by_class: [resample, class] scores of each class against the rest.
    macro: Their mean over the classes that occur; `weighted` weighs the classes by their size.
    confusion: [resample, label, predicted] counts.
  """

  plain: dict[str, np.ndarray]
  by_class: dict[str, np.ndarray]
  macro: dict[str, np.ndarray]
  weighted: dict[str, np.ndarray]
  confusion: np.ndarray


def weighted_scores(
  outcomes: LabelsAndPredictions, counts: np.ndarray, *, ordered: bool
) -> Resampled:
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
    by_class["auc"] = np.stack([_auc(outcomes, index, counts) for index in range(classes)], axis=1)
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
    if ordered:
      penalty = np.subtract.outer(np.arange(classes), np.arange(classes)) ** 2
      by_chance = np.einsum("ri,rj,ij->r", actual, called, penalty) / total
      plain["kappa"] = 1 - np.einsum("rij,ij->r", confusion, penalty) / by_chance
  return Resampled(plain, by_class, macro, weighted, confusion)


def summarise(
  outcomes: LabelsAndPredictions,
  classes: tuple[str, ...],
  counts: np.ndarray,
  *,
  ordered: bool,
  positive: int | None = 1,
) -> dict[str, Any]:
  """Returns one level of `metrics.json`. A score that is undefined is None.

  Of two classes, `positive` is the one that a plain sensitivity is of. With None, there is none.
  """
  scores = weighted_scores(outcomes, counts, ordered=ordered)
  if len(classes) == 2:
    for name in OF_THE_POSITIVE_CLASS:
      undefined = np.full(len(counts), np.nan)
      scores.plain[name] = undefined if positive is None else scores.by_class[name][:, positive]
  per_class = {}
  for index, name in enumerate(classes):
    of_class = {score: values[:, index] for score, values in scores.by_class.items()}
    count = int((outcomes.label == index).sum())
    per_class[name] = _never_certain(with_intervals(of_class), outcomes, index)
    per_class[name] |= {"count": count, "roc": _roc(outcomes, index)}
  return {
    "count": len(outcomes.label),
    **_never_certain(
      with_intervals(scores.plain), outcomes, positive if len(classes) == 2 else None
    ),
    "macro": with_intervals(scores.macro),
    "weighted": with_intervals(scores.weighted),
    "per_class": per_class,
    "confusion": scores.confusion[0].astype(int).tolist(),
  }


def _never_certain(
  scores: dict[str, Any], outcomes: LabelsAndPredictions, positive: int | None
) -> dict[str, Any]:
  """Gives each share that is 0 or 1 its exact interval, by the people whom it counts."""
  counted = {"accuracy": np.ones(len(outcomes.label), bool)}
  if positive is not None:
    is_member = outcomes.label == positive
    is_called = outcomes.predicted == positive
    counted |= {"sensitivity": is_member, "specificity": ~is_member}
    counted |= {"precision": is_called, "npv": ~is_called}
  for name, rows in counted.items():
    if scores[name] in (0, 1):
      scores["ci"][name] = _exact_interval(scores[name], len(set(outcomes.person[rows])))
  return scores


def with_intervals(scores: dict[str, np.ndarray]) -> dict[str, Any]:
  intervals = {name: interval(values[1:]) for name, values in scores.items()}
  return first_values(scores) | {"ci": intervals}


def first_values(scores: dict[str, np.ndarray]) -> dict[str, Any]:
  """Returns the scores themselves, with everyone counted once."""
  return {
    name: None if np.isnan(values[0]) else float(values[0]) for name, values in scores.items()
  }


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


def _auc(outcomes: LabelsAndPredictions, index: int, counts: np.ndarray) -> np.ndarray:
  """The chance that a member of the class outranks a non-member; a tie counts half."""
  levels, rank = np.unique(outcomes.probabilities[:, index], return_inverse=True)
  member = outcomes.label == index
  positives, negatives = (
    scipy.sparse.csr_array(
      (side.astype(float), (rank, outcomes.person)), (len(levels), counts.shape[1])
    )
    for side in (member, ~member)
  )
  areas = []
  chunks = min(len(counts), 1 + len(levels) * len(counts) // _CHUNK_CELLS)
  for chunk in np.array_split(counts, chunks):
    above = positives @ chunk.T
    below = negatives @ chunk.T
    wins = np.einsum("lr,lr->r", above, below.cumsum(axis=0) - below / 2)
    areas.append(wins / (above.sum(axis=0) * below.sum(axis=0)))
  return np.concatenate(areas)


def _roc(outcomes: LabelsAndPredictions, index: int) -> dict[str, list[float]] | None:
  from sklearn.metrics import roc_curve  # Slow to import.

  member = outcomes.label == index
  if member.all() or not member.any():
    return None
  false_rate, true_rate, _ = roc_curve(member, outcomes.probabilities[:, index])
  kept = np.linspace(0, len(true_rate) - 1, min(len(true_rate), _ROC_POINTS), dtype=int)
  return {"fpr": false_rate[kept].round(4).tolist(), "tpr": true_rate[kept].round(4).tolist()}

"""Scores of freezing episodes, as functions of how often each person is counted."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from gaitjax.data.sensors.inertial.channels import MOMENT_S
from gaitjax.evaluation import metrics, spans
from gaitjax.evaluation.metrics import LabelsAndPredictions

_LEAST_OVERLAP = 0.5
_LENGTHS_S = {"short": (0, 2), "medium": (2, 5), "long": (5, np.inf)}


@dataclasses.dataclass(frozen=True)
class Timelines:
  """A row for each tested window; `labelled` and `called` say which of its moments are frozen.

  Attributes:
    shares: The share of each moment's samples that are labelled frozen.
    off: 1 off medication, 0 on it, and NaN if that is not known.
  """

  trial: np.ndarray
  start_s: np.ndarray
  walking: np.ndarray
  labelled: np.ndarray
  called: np.ndarray
  shares: np.ndarray
  off: np.ndarray

  def where(self, keep: np.ndarray) -> "Timelines":
    return Timelines(*(getattr(self, field.name)[keep] for field in dataclasses.fields(self)))


def matches(labelled_s: np.ndarray, called_s: np.ndarray) -> dict[str, int]:
  """Counts episodes, given as [episode, (start, end)].

  `found` and `false` go by any overlap. A `matched` pair shares half of its union, and no episode
  is in two pairs (Lea et al. 2017, Temporal convolutional networks for action segmentation).
  """
  first = labelled_s[:, None]
  other = called_s[None]
  shared_s = np.minimum(first, other)[..., 1] - np.maximum(first, other)[..., 0]
  union_s = np.maximum(first, other)[..., 1] - np.minimum(first, other)[..., 0]
  touching = shared_s > 1e-6
  return {
    "labelled": len(labelled_s),
    "called": len(called_s),
    "found": int(touching.any(axis=1).sum()),
    "false": int((~touching.any(axis=0)).sum()),
    # Two episodes cannot each share half with a third, as a gap lies between them.
    "matched": int((shared_s >= _LEAST_OVERLAP * union_s - 1e-6).sum()),
  }


def icc(first: np.ndarray, second: np.ndarray, weights: np.ndarray) -> np.ndarray:
  """Returns Shrout and Fleiss's ICC(2,1), absolute agreement, for each row of weights."""
  count = weights.sum(axis=1)

  def mean_and_variance(values: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    mean = weights @ values / count
    return mean, (weights * (values - mean[:, None]) ** 2).sum(axis=1) / (count - 1)

  between = mean_and_variance(first + second)[1] / 2
  bias, spread = mean_and_variance(first - second)
  error = spread / 2
  raters = count * bias**2 / 2
  agreement = (between - error) / (between + error + 2 * (raters - error) / count)
  # Labels that are all alike leave nothing to agree on.
  return np.where(np.isfinite(agreement) & (mean_and_variance(first)[1] > 1e-12), agreement, np.nan)


def _of_trial(trial: Timelines, rule: spans.Rule) -> dict[str, float]:
  """Counts the episodes and the frozen time of one trial, whose windows are in order."""
  starts_s = trial.start_s[:, None] + np.arange(trial.labelled.shape[1]) * MOMENT_S
  labelled_s = spans.joined(starts_s[trial.labelled], MOMENT_S)
  called_s = spans.episodes_s(starts_s[trial.called], rule)
  is_in_episode = np.searchsorted(called_s.ravel(), starts_s + MOMENT_S / 2) % 2 == 1
  row: dict[str, float] = {
    **matches(labelled_s, called_s),
    "standing": not (len(labelled_s) or trial.walking.any()),
    "off": trial.off[0],
    "duration_s": starts_s.size * MOMENT_S,
    "called_s": np.diff(called_s).sum(),
    "sampled_s": trial.shares.sum() * MOMENT_S,
    "shared_s": trial.shares[is_in_episode].sum() * MOMENT_S,
  }
  lengths_s = labelled_s[:, 1] - labelled_s[:, 0]
  # An episode that the scored time cuts off is not known to be short.
  is_cut = np.isin(labelled_s, spans.joined(starts_s.ravel(), MOMENT_S)).any(axis=1)
  lengths_s[is_cut & (lengths_s < _LENGTHS_S["short"][1])] = np.nan
  for name, (least_s, below_s) in _LENGTHS_S.items():
    of_length_s = labelled_s[(lengths_s >= least_s) & (lengths_s < below_s)]
    is_within = np.searchsorted(of_length_s.ravel(), starts_s + MOMENT_S / 2) % 2 == 1
    row[f"sampled_{name}_s"] = trial.shares[is_within].sum() * MOMENT_S
    row[f"shared_{name}_s"] = trial.shares[is_within & is_in_episode].sum() * MOMENT_S
    counts = matches(of_length_s, called_s)
    row[f"labelled_{name}"] = counts["labelled"]
    row[f"found_{name}"] = counts["found"]
  return row


def by_trial(timelines: Timelines, person: np.ndarray, rule: spans.Rule) -> dict[str, np.ndarray]:
  rows = []
  for trial in np.unique(timelines.trial):
    windows = np.flatnonzero(timelines.trial == trial)
    windows = windows[np.argsort(timelines.start_s[windows])]
    rows.append(_of_trial(timelines.where(windows), rule) | {"person": person[windows[0]]})
  return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def by_person(trials: dict[str, np.ndarray]) -> pd.DataFrame:
  """Returns each person's frozen time, and its share of the trials that are not of standing."""
  table = pd.DataFrame(trials)
  seconds = table.groupby("person")[["sampled_s", "called_s", "shared_s"]].sum()
  active = table[~table.standing].groupby("person").sum()
  return seconds.rename(columns={"sampled_s": "labelled_s"}).assign(
    labelled_share=active.sampled_s / active.duration_s,
    called_share=active.called_s / active.duration_s,
  )


def stored_by_person(scores: dict[str, Any]) -> pd.DataFrame | None:
  """Returns the table of `by_person`, by name, if these scores of `metrics.json` have it."""
  patients = pd.DataFrame(scores.get("patients", {})).T
  return patients.astype(float) if "shared_s" in patients else None


def of_people(people: pd.DataFrame, counts: np.ndarray) -> dict[str, np.ndarray]:
  """Returns the scores that follow from the table of `by_person`, for each row of `counts`."""
  labelled_s, called_s, shared_s = people[["labelled_s", "called_s", "shared_s"]].to_numpy(float).T
  labelled, called = people[["labelled_share", "called_share"]].to_numpy(float).T
  freezes = labelled_s > 0
  with np.errstate(invalid="ignore", divide="ignore"):
    own_f1 = np.where(freezes, 2 * shared_s / (labelled_s + called_s), 0)
    f1 = 2 * (counts @ shared_s) / (counts @ (labelled_s + called_s))
    return {
      "sample_f1": np.where(counts @ labelled_s > 0, f1, np.nan),
      "person_f1": counts @ own_f1 / (counts @ freezes),
      "precision": np.where(
        counts @ labelled_s > 0, counts @ shared_s / (counts @ called_s), np.nan
      ),
      "recall": counts @ shared_s / (counts @ labelled_s),
      "person_icc": icc(np.nan_to_num(labelled), np.nan_to_num(called), counts * ~np.isnan(called)),
    }


def scores(
  timelines: Timelines,
  windows: LabelsAndPredictions,
  counts: np.ndarray,
  trials: dict[str, np.ndarray],
) -> dict[str, np.ndarray]:
  """Returns each score for each row of `counts`, or NaN where it is undefined.

  A trial with neither a freeze nor any walking is one of standing. Such trials are easy to agree
  on, so they count only among the false alarms and in the scores by sample.
  """
  weights = counts[:, trials["person"]]
  standing = trials["standing"]
  has_no_freeze = trials["labelled"] == 0

  def ratio(top: np.ndarray, bottom: np.ndarray, among: Any = ~standing) -> np.ndarray:
    return (weights @ (top * among)) / (weights @ (bottom * among))

  def auc(among: np.ndarray) -> np.ndarray:
    if not among.any():
      return np.full(len(counts), np.nan)
    return metrics.weighted_scores(windows.where(among), counts, ordered=False).plain["auc"]

  labelled_share = trials["sampled_s"] / trials["duration_s"]
  called_share = trials["called_s"] / trials["duration_s"]
  with np.errstate(invalid="ignore", divide="ignore"):
    return {
      "auc": auc(~standing[np.unique(timelines.trial, return_inverse=True)[1]]),
      "walking_auc": auc(timelines.walking),
      "found": ratio(trials["found"], trials["labelled"]),
      "false_per_hour": ratio(trials["false"], trials["duration_s"] / 3600, True),
      **{
        f"found_{length}": ratio(trials[f"found_{length}"], trials[f"labelled_{length}"])
        for length in _LENGTHS_S
      },
      **of_people(by_person(trials), counts),
      **{
        f"recall_{length}": ratio(trials[f"shared_{length}_s"], trials[f"sampled_{length}_s"])
        for length in _LENGTHS_S
      },
      "segment_f1": ratio(2 * trials["matched"], trials["labelled"] + trials["called"]),
      "share_icc": icc(labelled_share, called_share, weights * ~standing),
      "count_icc": icc(trials["labelled"], trials["called"], weights * ~standing),
      "calm_share": ratio(trials["called_s"], trials["duration_s"], has_no_freeze),
      "calm_trials": ratio(trials["called"] > 0, np.ones(len(has_no_freeze)), has_no_freeze),
      "standing_share": ratio(trials["called_s"], trials["duration_s"], standing),
    }

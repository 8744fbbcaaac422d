"""Trains the stride model: an ensemble on the replica axis, and the small models beside it."""

import dataclasses
from collections.abc import Sequence
from typing import Any

import numpy as np
from ml_collections import ConfigDict

from gaitjax.evaluation import intervals, metrics, votes
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods import members
from gaitjax.methods.base import Fitted, HeldOut, Job
from gaitjax.methods.checks.heads import Fold, Split
from gaitjax.methods.inner import inner_folds
from gaitjax.methods.stride import side_models
from gaitjax.methods.stride.features import Features, Walk
from gaitjax.methods.stride.head import Members
from gaitjax.methods.stride.settings import Stride
from gaitjax.tasks.targets import Classes, Targets
from gaitjax.training import engine
from gaitjax.training.batch import Data
from gaitjax.training.trainer import Trainer

_EPOCH_DRAWS = 4096


def fit(
  config: ConfigDict,
  features: Features,
  head: Members,
  walks: Sequence[Walk],
  labels: np.ndarray,
  jobs: Sequence[Job],
) -> list[Fitted]:
  targets = head.targets
  views = np.array([features.views(walk) for walk in walks])
  folds = [_fold(job, labels, features.options, targets) for job in jobs]
  replicas = []
  for job, fold in zip(jobs, folds, strict=True):
    for number, split in enumerate(fold.splits):
      replicas.append(_replica(job, number, split, features, views, labels, targets))
  trainer = Trainer(head.network, members.schedule(config), targets, rows=1)
  data = _data(views, labels, targets, jobs[0].people)
  trained = iter(members.train(config, trainer, data, replicas))
  ensembles = []
  for job, fold in zip(jobs, folds, strict=True):
    ensemble = members.stacked([next(trained) for _ in fold.splits])
    ensembles.append(_calibrated(head, ensemble, fold, views[:, 0], labels, job))
  return side_models.added(features, walks, views, labels, folds, ensembles)


def _fold(job: Job, labels: np.ndarray, options: Stride, targets: Targets) -> Fold:
  walks = np.flatnonzero(job.train | job.validation)
  inner = inner_folds(job, labels, options.members)
  fold = Fold([Split(walks[kept], walks[held]) for kept, held in inner], np.zeros(len(labels)))
  fold.weights[fold.walks] = _weights(job, fold.walks, labels, options, targets)
  return fold


def _weights(
  job: Job, walks: np.ndarray, labels: np.ndarray, options: Stride, targets: Targets
) -> np.ndarray:
  """Counts each person once. Grades count alike, as the rare ones would else never be named."""
  _, person, counts = np.unique(job.people[walks], return_inverse=True, return_counts=True)
  weights = 1 / counts[person] if options.weigh_people else np.ones(len(walks))
  if targets.outputs > 2:
    weights /= np.bincount(labels[walks], weights)[labels[walks]]
  return np.asarray(weights * len(counts) / weights.sum())


def _data(views: np.ndarray, labels: np.ndarray, targets: Targets, people: np.ndarray) -> Data:
  """The engine's tables are as long as its starts, and an epoch draws a row more than once."""
  walk_count, view_count, width = views.shape
  rows = np.arange(walk_count * view_count)
  rows = np.resize(rows, max(_EPOCH_DRAWS, len(rows)))
  walk = rows // view_count
  return members.data(views.reshape(-1, width), rows, labels[walk], targets, walk, people[walk])


def _replica(
  job: Job,
  number: int,
  split: Split,
  features: Features,
  views: np.ndarray,
  labels: np.ndarray,
  targets: Targets,
) -> engine.Replica:
  _, view_count, width = views.shape
  usual = views[split.kept, features.usual_views].reshape(-1, width).astype(float)
  scaling = InputFilter.z_score(usual.mean(axis=0), usual.std(axis=0))
  rows = (split.kept[:, None] * view_count + np.arange(view_count)).ravel()
  weights = _weights(job, split.kept, labels, features.options, targets)
  # Evenly spaced draws give each row its weight to within one draw, with no noise.
  bounds = np.cumsum(np.repeat(weights, view_count))
  draws = max(_EPOCH_DRAWS, len(rows))
  drawn = rows[np.searchsorted(bounds, (np.arange(draws) + 0.5) * bounds[-1] / draws)]
  replica = members.replica(job, scaling, drawn, split.held * view_count, number)
  scalars = dict(replica.scalars)
  if targets.outputs != 2:
    scalars["l2"] = features.options.grade_l2
  # All members share one scale, so that their outputs can be averaged.
  target_scale = targets.fit_scale(labels[job.train | job.validation])
  return dataclasses.replace(replica, scalars=scalars, target_scale=target_scale)


def _calibrated(
  head: Members, ensemble: Fitted, fold: Fold, features: np.ndarray, labels: np.ndarray, job: Job
) -> Fitted:
  """Calibrates a fold's members on the walks that each left out."""
  walks = fold.walks
  member = np.repeat(np.arange(len(fold.splits)), [len(split.held) for split in fold.splits])
  logits = head.logits(ensemble.model, features[walks])[member, np.arange(len(walks))]

  def calibrated_on(kept: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    curve = head.fit_calibration(logits[kept], labels[walks[kept]], fold.weights[walks[kept]])
    return curve, head.calibrated(curve, logits)

  fitted, answers = calibrated_on(np.ones(len(walks), bool))
  is_validation = job.validation[walks]
  _, unseen = calibrated_on(~is_validation)
  scores = {}
  if isinstance(head.targets, Classes):
    scores = _held_out_scores(answers, labels[walks], job.people[walks])
  return dataclasses.replace(
    ensemble,
    model=ensemble.model | {"calibration": fitted},
    details=ensemble.details | scores,
    held_out=HeldOut(walks, answers),
    validation=HeldOut(walks[is_validation], unseen[is_validation]),
  )


def _held_out_scores(
  probabilities: np.ndarray, labels: np.ndarray, people: np.ndarray
) -> dict[str, Any]:
  """Returns the scores by person that designs are compared on; no test walk is among them."""
  classes = probabilities.shape[1]
  person = np.unique(people, return_inverse=True)[1]
  units, means, predicted = votes.pool(person * classes + labels, probabilities, "mean")
  person, label = np.divmod(units, classes)
  scores = metrics.weighted_scores(
    metrics.LabelsAndPredictions(person, label, predicted, means),
    np.ones((1, person[-1] + 1)),
    ordered=False,
  )
  kept = {f"validation_{name}": scores.plain[name] for name in ("accuracy", "balanced_accuracy")}
  return intervals.first_values(kept | {"inner_auc": scores.plain["auc"]})

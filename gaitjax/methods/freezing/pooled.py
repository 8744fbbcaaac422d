"""Our freezing detector for several labs. docs/freezing.md describes it."""

import dataclasses
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import scipy.special
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.inertial.channels import MOMENT_S, STATES
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods import members
from gaitjax.methods.applier import unpack
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope, Start
from gaitjax.methods.checks import Checks, movement
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.freezing import crops, moments, paused, pooled_settings, waist
from gaitjax.methods.freezing.moments import FROZEN
from gaitjax.tasks.targets import Moments, Targets
from gaitjax.training import engine
from gaitjax.training.forward import Variables
from gaitjax.training.trainer import Trainer

_CHUNK = 384


class _Draws(NamedTuple):
  """The crops that a fold trains on, and the chance of each to be drawn."""

  train: np.ndarray
  chances: np.ndarray


class PooledDetector(moments.Detector):
  """A fold's model is the mean of several networks."""

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    if config.data.sensors:
      raise GaitjaxError(f"{config.name} reads the three accelerations. Leave data.sensors unset.")
    self._options = settings.read(pooled_settings.Pooled, config.episodes)
    self.layout = moments.Layout(self._options.families, reach=0)
    self._start: Start | None = None
    self.checks = Checks(
      Outliers(movement.mean_spectrum, by_lab=True),
      of_recording=_endless_shaking,
      immune_to=(DoubtKind.SENSOR_TURNED, DoubtKind.SPARSE_GYROSCOPE),
      judges_stretches=True,
    )

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    return waist.scope(*pooled_settings.SECTIONS)

  @property
  def learns(self) -> str:
    return Moments.name

  def refuse(self, protocol: protocols.Protocol) -> str | None:
    if protocol.leaks or protocol.validation_split != "subject":
      return "it trains on all of a person's recordings or on none, so it needs a split by person"
    return None

  def set_up_training(self, start: Start | None) -> None:
    if not start:
      return
    config = start.config
    for key in ("model", "episodes.families"):
      theirs = _setting(config, key)
      ours = _setting(self.config, key)
      if config.kind != self.config.kind or theirs != ours:
        raise GaitjaxError(
          f"train.init_from names a run of {config.name} whose {key} is {theirs}, and this one's "
          f"is {ours}. Start from a run of the same network and features."
        )
    self._start = start

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    options = self._options
    frozen = np.asarray(jobs[0].moment_labels)
    owners = pd.DataFrame({"person": jobs[0].people, "lab": jobs[0].labs})
    recorded = crops.of(examples.inputs, frozen, owners, options)
    all_crops, draws = self._with_pauses(examples, jobs, recorded, owners)
    numbers = range(options.members)
    replicas = [
      self._replica(job, number, all_crops, its_draws)
      for job, its_draws in zip(jobs, draws, strict=True)
      for number in numbers
    ]
    of_states = Moments(len(STATES))
    walks = examples.walk[all_crops.example]
    people = jobs[0].people[all_crops.example]
    data = members.data(
      all_crops.features, all_crops.starts, all_crops.states, of_states, walks, people
    )
    schedule = dataclasses.replace(members.schedule(self.config), monitor="none")
    if self._start:
      schedule = dataclasses.replace(schedule, epochs=self.config.adapt.epochs)
    trainer = Trainer(self.network, schedule, of_states, options.crop_moments, validates=False)
    trained = iter(members.train(self.config, trainer, data, replicas))
    ensembles = [members.stacked([next(trained) for _ in numbers]) for _ in jobs]
    # With no validation people, the curves say nothing.
    return [
      Fitted(ensemble.model, {key: ensemble.details[key] for key in members.COSTS})
      for ensemble in ensembles
    ]

  def _with_pauses(
    self, examples: Examples, jobs: Sequence[Job], recorded: crops.Crops, owners: pd.DataFrame
  ) -> tuple[crops.Crops, list[_Draws]]:
    """All folds share the recorded crops. Each adds its own, made of its training people."""
    options = self._options
    parts = [recorded]
    draws = []
    for job in jobs:
      train = np.flatnonzero((job.train | job.validation)[recorded.example])
      its_owners = owners.iloc[recorded.example[train]].reset_index(drop=True)
      chances = crops.chances(its_owners, recorded.frozen[train], options.calm_share)
      made = paused.crops_of(examples.inputs, job, options)
      if made:
        count = len(made.starts)
        first = sum(len(part.starts) for part in parts)
        share = options.paused_share
        train = np.r_[train, first + np.arange(count)]
        chances = np.r_[(1 - share) * chances, np.full(count, share / count)]
        parts.append(made)
      draws.append(_Draws(train, chances))
    return crops.joined(parts), draws

  def _replica(
    self, job: Job, number: int, all_crops: crops.Crops, draws: _Draws
  ) -> engine.Replica:
    train, weights = draws
    variables = None
    rate = job.run.scalars["learning_rate"]
    if self._start:
      variables, scaling = _first_weights(self._start, job.fold, number)
      rate = self.config.adapt.learning_rate
    else:
      middles = all_crops.features[all_crops.starts[train] + self._options.crop_moments // 2]
      scaling = _z_score(middles, weights)
    replica = members.replica(job, scaling, train, train[:0], number)
    return dataclasses.replace(replica, learning_rate=rate, variables=variables, weights=weights)

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    """Probabilities are shifted so that the threshold lies at one half."""
    inputs = examples.inputs
    scores = []
    borders = [stretch.first for stretch in inputs.stretches[1:]]
    features = crops.numbered(np.split(inputs.features, borders))
    for model, indices in zip(models, wanted, strict=True):
      logits = self._logits(model, features, inputs.rows[indices])
      logits[..., FROZEN] -= scipy.special.logit(self._options.threshold)
      scores.append(moments.scores(scipy.special.softmax(logits, axis=-1)))
    return scores

  def _logits(self, model: Model, features: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Returns the members' mean at `rows`, from chunks of one shape."""
    spread = self._options.smoothing_s / MOMENT_S
    smoothed_over = round(3 * spread)
    reach = int(self.network.reach) + smoothed_over
    firsts = np.unique(rows // _CHUNK) * _CHUNK
    chunks = (moments.chunk(features, first, _CHUNK, reach) for first in firsts)
    logits = np.empty((len(features), len(STATES)), np.float32)
    for first, by_member in zip(firsts, self.logits_by_member(model, chunks), strict=True):
      mean = by_member.mean(axis=0)
      if smoothed_over:
        stretch = moments.chunk(features[:, -1], first, _CHUNK, reach)
        mean = _smoothed(mean, stretch, spread, smoothed_over)
      count = min(_CHUNK, len(features) - first)
      logits[first : first + count] = mean[reach : reach + count]
    return logits[rows]


def _first_weights(start: Start, fold: int, number: int) -> tuple[Variables, Any]:
  """The first member of each model, then the second: those of one model know the same people."""
  models = start.models_for(fold)
  member, place = divmod(number, len(models))
  member %= start.config.episodes.members
  return unpack({name: array[member] for name, array in models[place].items()})


def _smoothed(logits: np.ndarray, stretch: np.ndarray, spread: float, reach: int) -> np.ndarray:
  """Averages [moment, state] logits with Gaussian weights, each within its own stretch."""
  shifts = np.arange(-reach, reach + 1)
  around = (np.arange(len(logits))[:, None] + shifts).clip(0, len(logits) - 1)
  weights = np.exp(-0.5 * (shifts / spread) ** 2) * (stretch[around] == stretch[:, None])
  return np.asarray(np.einsum("ms,msc->mc", weights, logits[around]) / weights.sum(axis=1)[:, None])


def _setting(config: ConfigDict, key: str) -> Any:
  flat = settings.flatten(config.to_dict())
  return {name: value for name, value in flat.items() if name.startswith(key)}


def _z_score(features: np.ndarray, weights: np.ndarray) -> InputFilter:
  """The last feature, a stretch's number, stays as it is."""
  mean = weights @ features[:, :-1]
  spread = np.sqrt(weights @ (features[:, :-1] - mean) ** 2)
  return InputFilter.z_score(np.r_[mean, 0], np.r_[spread, 1])


def _endless_shaking(recording: Recording, body: pd.DataFrame) -> list[Doubt]:
  """The detector has learnt chores, which have pauses, but no shaking that never stops."""
  never_walks = movement.is_restless(recording) and movement.lacks_strides(recording)
  return [movement.NEVER_WALKS] if never_walks else []

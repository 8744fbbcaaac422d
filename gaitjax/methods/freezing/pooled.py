"""Our freezing detector for several labs. docs/freezing.md describes it."""

import dataclasses
import functools
from collections.abc import Callable, Sequence
from typing import Any

import flax.linen as nn
import jax
import numpy as np
import pandas as pd
import scipy.special
from ml_collections import ConfigDict

from gaitjax import models as networks
from gaitjax import settings
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.inertial.channels import MOMENT_S, STATES
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import protocols, spans
from gaitjax.inputs.features import motion
from gaitjax.methods import members, sentences
from gaitjax.methods.applier import unpack
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Start
from gaitjax.methods.checks import Checks, movement
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.freezing import crops, moments
from gaitjax.methods.freezing.moments import FROZEN
from gaitjax.methods.sentences import Ran
from gaitjax.training import engine, step
from gaitjax.training.inputs import InputFilter
from gaitjax.training.settings import ENGINE_RULES

_CHUNK = 384
_FAMILIES = [
  name for name, family in motion.FAMILIES.items() if family.sensor == motion.ACCELEROMETER
]


class PooledDetector(moments.Detector):
  """A fold's model is the mean of several networks."""

  rules = {
    **ENGINE_RULES,
    "data.labels": settings.one_of(["episodes"]),
    "episodes.families": settings.one_of(_FAMILIES),
    **dict.fromkeys(
      ("episodes.members", "episodes.crop_moments", "train.draws"), settings.positive
    ),
    **dict.fromkeys(("episodes.threshold", "episodes.calm_share"), settings.positive_share),
    **dict.fromkeys(
      (
        "episodes.copies",
        "episodes.shaken_copies",
        "episodes.smoothing_s",
        "episodes.least_s",
        "episodes.bridged_s",
      ),
      settings.at_least(0),
    ),
    **dict.fromkeys(("adapt.epochs", "adapt.learning_rate"), settings.positive),
  }

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    if config.data.sensors or not config.episodes.families:
      raise GaitjaxError(
        f"{config.name} reads the three accelerations. Leave data.sensors unset, and name some of "
        f"{', '.join(_FAMILIES)} in episodes.families."
      )
    self.network = networks.build(
      config.model.to_dict(), len(STATES), config.get("code_folder", "")
    )
    self._layout = moments.Layout(tuple(config.episodes.families), reach=0)
    self._start: Start | None = None
    self.checks = Checks(
      Outliers(movement.mean_spectrum, by_lab=True),
      of_recording=_endless_shaking,
      immune_to=(DoubtKind.SENSOR_TURNED, DoubtKind.SPARSE_GYROSCOPE),
      judges_stretches=True,
    )

  @classmethod
  def described(cls, ran: Ran) -> list[str]:
    options = ran.config["episodes"]
    train = dict(ran.config["train"])
    if train.get("init_from"):
      train |= ran.config["adapt"]
    smoothing_s = options.get("smoothing_s")
    copies = f"{options['copies']} at another pace, gain and noise"
    if options.get("shaken_copies"):
      copies += f", and {options['shaken_copies']} with simulated tremor and vibration too"
    return [
      moments.features_described(options["families"]),
      f"Each fold's model was the mean of {options['members']} members, each "
      f"{sentences.network(ran.config['model'])} that labelled every half second as still, moving "
      "or frozen.",
      f"They were trained on crops of {options['crop_moments'] / 2:g} s from the fold's training "
      f"and validation people, and from copies of their recordings: {copies}.",
      *sentences.training(train, ran, sentences.OF_SIGNALS),
      *([f"Their logits were smoothed over time (SD {smoothing_s:g} s)."] if smoothing_s else []),
      f"A moment was called frozen above a probability of {options['threshold']:g}, a threshold "
      "that this run did not tune.",
      moments.episodes_described(spans.rule_of(ConfigDict(ran.config))),
    ]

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

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    return moments.examples(recordings, self._layout)

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    options = self.config.episodes
    frozen = np.asarray(jobs[0].moment_labels)
    owners = pd.DataFrame({"person": jobs[0].people, "lab": jobs[0].labs})
    all_crops = crops.of(examples.inputs, frozen, owners, options)
    numbers = range(options.members)
    replicas = [self._replica(job, number, all_crops, owners) for job in jobs for number in numbers]
    section = ConfigDict(self.config.train.to_dict())
    if self._start:
      section.epochs = self.config.adapt.epochs
    data = step.Data(all_crops.features, all_crops.starts, all_crops.states, labels_by_row=True)
    trained = iter(
      members.train(self.config, self.network, section, options.crop_moments, data, replicas)
    )
    ensembles = [members.stacked([next(trained) for _ in numbers]) for _ in jobs]
    # With no validation people, the curves say nothing.
    return [
      Fitted(ensemble.model, {key: ensemble.details[key] for key in members.COSTS})
      for ensemble in ensembles
    ]

  def _replica(
    self, job: Job, number: int, all_crops: crops.Crops, owners: pd.DataFrame
  ) -> engine.Replica:
    train = np.flatnonzero((job.train | job.validation)[all_crops.example])
    weights = crops.chances(
      owners.iloc[all_crops.example[train]].reset_index(drop=True),
      all_crops.frozen[train],
      job.config.episodes.calm_share,
    )
    variables = None
    rate = job.config.train.learning_rate
    if self._start:
      variables, scaling = _first_weights(self._start, job.fold, number)
      rate = job.config.adapt.learning_rate
    else:
      middles = all_crops.features[all_crops.starts[train] + job.config.episodes.crop_moments // 2]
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
      logits[..., FROZEN] -= scipy.special.logit(self.config.episodes.threshold)
      scores.append(moments.scores(scipy.special.softmax(logits, axis=-1)))
    return scores

  def _logits(self, model: Model, features: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """Returns the members' mean at `rows`, from chunks of one shape."""
    weights = jax.device_put(unpack(model))
    spread = self.config.episodes.get("smoothing_s", 0.0) / MOMENT_S
    smoothed_over = round(3 * spread)
    reach = int(self.network.reach) + smoothed_over
    logits = np.empty((len(features), len(STATES)), np.float32)
    for first in np.unique(rows // _CHUNK) * _CHUNK:
      around = np.arange(first - reach, first + _CHUNK + reach)
      chunk = features.take(around, axis=0, mode="clip")
      chunk[(around < 0) | (around >= len(features))] = 0
      count = min(_CHUNK, len(features) - first)
      mean = np.array(_mean_logits(self.network)(*weights, chunk))
      if smoothed_over:
        mean = _smoothed(mean, chunk[:, -1], spread, smoothed_over)
      logits[first : first + count] = mean[reach : reach + count]
    return logits[rows]


def _first_weights(start: Start, fold: int, number: int) -> tuple[step.Variables, Any]:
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
  return members.z_score(np.r_[mean, 0], np.r_[spread, 1])


def _endless_shaking(recording: Recording, body: pd.DataFrame) -> list[Doubt]:
  """The detector has learnt chores, which have pauses, but no shaking that never stops."""
  never_walks = movement.is_restless(recording) and movement.lacks_strides(recording)
  return [movement.NEVER_WALKS] if never_walks else []


@functools.cache
def _mean_logits(network: nn.Module) -> Callable[..., jax.Array]:
  def member(variables: step.Variables, scaling: InputFilter, features: jax.Array) -> Any:
    return network.apply(variables, (features * scaling.taps + scaling.offset)[None], train=False)

  return jax.jit(lambda *inputs: jax.vmap(member, (0, 0, None))(*inputs).mean(axis=(0, 1)))

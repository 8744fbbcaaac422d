"""Our freezing detector: it labels every moment as still, moving or frozen."""

import functools
import itertools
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
from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS, STATES
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import spans
from gaitjax.evaluation.protocols import Protocol
from gaitjax.inputs.features import motion
from gaitjax.methods import members, sentences
from gaitjax.methods.applier import unpack
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model
from gaitjax.methods.checks import Checks, movement
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.freezing import moments
from gaitjax.methods.freezing.moments import FROZEN, Inputs, LabelledMoments
from gaitjax.methods.inner import inner_folds
from gaitjax.methods.sentences import Ran
from gaitjax.training import engine, step
from gaitjax.training.inputs import InputFilter
from gaitjax.training.settings import ENGINE_RULES

_CHUNK = 1024
# More features overfit a few patients, so a near tie goes to the fewer.
_LEAST_GAIN_IN_F1 = 0.02


class EpisodeDetector(moments.Detector):
  """Each member of a fold's model leaves out a part of the training people.

  Those people set the threshold, and decide whether the optional families of features help.
  """

  rules = {
    **ENGINE_RULES,
    "data.labels": settings.one_of(["episodes"]),
    "episodes.members": settings.at_least(2),
    "episodes.families": settings.one_of(motion.FAMILIES),
    "episodes.optional": settings.one_of(motion.FAMILIES),
    "episodes.views": settings.at_least(0),
  }

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    immune_to = [DoubtKind.SENSOR_TURNED]
    if not _uses_gyroscope(config):
      immune_to.append(DoubtKind.SPARSE_GYROSCOPE)
    self.checks = Checks(
      Outliers(movement.usual_size), of_recording=self._doubts, immune_to=tuple(immune_to)
    )
    self.network = networks.build(
      config.model.to_dict(), len(STATES), config.get("code_folder", "")
    )
    self._choices = [tuple(config.episodes.families)]
    if config.episodes.optional:
      self._choices.append((*config.episodes.families, *config.episodes.optional))
    if not config.episodes.families:
      raise GaitjaxError(f"episodes.families is empty. Name some of {', '.join(motion.FAMILIES)}.")
    families = tuple(dict.fromkeys((*self._choices[-1], *moments.GUARDS)))
    self._layout = moments.Layout(families, int(self.network.reach))

  @classmethod
  def described(cls, ran: Ran) -> list[str]:
    options = ran.config["episodes"]
    optional = sentences.listed(options["optional"]) if options["optional"] else ""
    return [
      moments.features_described(options["families"]),
      f"Each fold's model was the mean of {options['members']} members, each "
      f"{sentences.network(ran.config['model'])} that left out a part of the fold's training and "
      "validation people.",
      "Those people set the threshold, for the best F1"
      f"{f', and decided whether to add the features {optional}' if optional else ''}.",
      f"Each training recording had {options['views']} copies with another pace and gain, and with "
      "simulated stops and turns.",
      *sentences.training(ran.config["train"], ran, sentences.OF_SIGNALS),
      "No moment was called frozen without steps within 6 s on both sides, or while the sensor "
      "tilted by over 45 degrees.",
      moments.episodes_described(spans.USUAL_RULE),
    ]

  def refuse(self, protocol: Protocol) -> str | None:
    if protocol.select_on_test:
      return "it keeps its last weights, so select_on_test has nothing to pick"
    return None

  def _doubts(self, recording: Recording, body: pd.DataFrame) -> list[Doubt]:
    doubts = []
    if _uses_gyroscope(self.config) and INERTIAL_CHANNELS[-1] not in recording.channels:
      text = "it has no gyroscope, so only its accelerations are used"
      doubts.append(Doubt(DoubtKind.MISSING_INPUT, text))
    if movement.lacks_strides(recording):
      doubts.append(movement.NEVER_WALKS)
    return doubts

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    return moments.examples(recordings, self._layout)

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    config = self.config
    reach = self._layout.reach
    frozen = np.asarray(jobs[0].moment_labels)
    labelled = moments.labelled(examples.inputs, frozen, self._layout, config.episodes.views)
    replicas = []
    held_by_job = []
    for job in jobs:
      chosen = np.flatnonzero(job.train | job.validation)
      splits = inner_folds(job, labels, config.episodes.members)
      held_by_job.append([chosen[held] for _, held in splits])
      for number, (families, (kept, held)) in enumerate(itertools.product(self._choices, splits)):
        mask = self._layout.mask(_available(families, job.config))
        replicas.append(_replica(job, number, labelled, chosen[kept], chosen[held], mask))
    data = step.Data(labelled.features, labelled.rows - reach, labelled.states)
    trained = iter(members.train(config, self.network, config.train, 2 * reach + 1, data, replicas))
    fitted = []
    for held_out in held_by_job:
      ensembles = [members.stacked([next(trained) for _ in held_out]) for _ in self._choices]
      tried = [
        self._with_threshold(ensemble, held_out, examples.inputs, frozen) for ensemble in ensembles
      ]
      fitted.append(self._best(tried))
    return fitted

  def _with_threshold(
    self, ensemble: Fitted, held: Sequence[np.ndarray], inputs: Inputs, frozen: np.ndarray
  ) -> Fitted:
    """Sets the members' threshold on the people that each left out."""
    logits = self._logits(ensemble.model, inputs.features, by_member=True)
    logits = np.concatenate([logits[at, inputs.rows[walks]] for at, walks in enumerate(held)])
    odds = logits[..., FROZEN] - scipy.special.logsumexp(logits[..., :FROZEN], axis=-1)
    threshold, f1 = best_threshold(odds.ravel(), frozen[np.concatenate(held)].ravel())
    model = ensemble.model | {"threshold": np.array(threshold)}
    return Fitted(model, ensemble.details | {"validation_f1": f1})

  def _best(self, tried: Sequence[Fitted]) -> Fitted:
    """Chooses between the ensembles without and with the optional families."""
    f1 = [ensemble.details["validation_f1"] for ensemble in tried]
    best = int(f1[-1] > f1[0] + _LEAST_GAIN_IN_F1)
    costs = {
      key: sum(ensemble.details[key] for ensemble in tried)
      for key in ("trained_windows", "train_s")
    }
    details = tried[best].details | costs | {"families": list(self._choices[best])}
    return Fitted(tried[best].model, details)

  def _logits(self, model: Model, features: np.ndarray, *, by_member: bool = False) -> np.ndarray:
    """Returns [member, row, state], or the members' mean; from chunks of one shape."""
    arrays = {name: array for name, array in model.items() if name != "threshold"}
    weights = jax.device_put(unpack(arrays))
    parts = []
    reach = self._layout.reach
    for first in range(0, len(features), _CHUNK):
      rows = np.arange(first - reach, first + _CHUNK + reach)
      logits = np.array(_sliding(self.network)(*weights, features.take(rows, axis=0, mode="clip")))
      parts.append(logits if by_member else logits.mean(axis=0))
    return np.concatenate(parts, axis=-2)

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    scores = []
    may_freeze = self._layout.may_freeze(examples.inputs.features)
    for model, indices in zip(models, wanted, strict=True):
      logits = self._logits(model, examples.inputs.features)[examples.inputs.rows[indices]]
      logits[..., FROZEN] -= model["threshold"]
      states = scipy.special.softmax(logits, axis=-1)
      # Half of a probability never makes an episode, and keeps the order of such moments.
      moved = states[..., FROZEN] / 2 * ~may_freeze[examples.inputs.rows[indices]]
      states[..., :FROZEN] += moved[..., None] * scipy.special.softmax(logits[..., :FROZEN], -1)
      states[..., FROZEN] -= moved
      scores.append(moments.scores(states))
    return scores


def best_threshold(odds: np.ndarray, frozen: np.ndarray) -> tuple[float, float]:
  """Returns the log-odds above which to call a moment frozen for the best F1, and that F1."""
  order = np.argsort(-odds, kind="stable")
  f1 = 2 * np.cumsum(frozen[order]) / (np.arange(1, len(odds) + 1) + frozen.sum())
  return float(odds[order[f1.argmax()]]), float(f1.max())


def _available(families: Sequence[str], config: ConfigDict) -> list[str]:
  if _uses_gyroscope(config):
    return list(families)
  return [name for name in families if motion.FAMILIES[name].sensor == motion.ACCELEROMETER]


def _uses_gyroscope(config: ConfigDict) -> bool:
  chosen = set(config.data.sensors or INERTIAL_CHANNELS)
  if chosen not in (set(INERTIAL_CHANNELS), set(INERTIAL_CHANNELS[:3])):
    raise GaitjaxError(
      f"{config.name} needs all three axes of a sensor. Leave data.sensors unset, or give "
      "acc_v,acc_ml,acc_ap."
    )
  return len(chosen) > 3


def _replica(
  job: Job,
  number: int,
  labelled: LabelledMoments,
  kept: np.ndarray,
  held: np.ndarray,
  mask: np.ndarray,
) -> engine.Replica:
  train = np.flatnonzero(np.isin(labelled.example, kept))
  usual = labelled.features[labelled.rows[train]]
  scaling = members.z_score(usual.mean(axis=0, dtype=float), usual.std(axis=0, dtype=float) * mask)
  validation = np.flatnonzero(np.isin(labelled.example, held) & labelled.recorded)
  return members.replica(job, scaling, train, validation, number)


@functools.cache
def _sliding(network: nn.Module) -> Callable[..., jax.Array]:
  def member(variables: step.Variables, input_filter: InputFilter, features: jax.Array) -> Any:
    scaled = features * input_filter.taps + input_filter.offset
    logits: Any = network.apply(variables, scaled[None], train=False, sliding=True)
    return logits[0]

  return jax.jit(jax.vmap(member, (0, 0, None)))

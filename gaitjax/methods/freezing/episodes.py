"""Our freezing detector: it labels every moment as still, moving or frozen."""

import dataclasses
import itertools
from collections.abc import Sequence

import numpy as np
import pandas as pd
import scipy.special
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.inertial.channels import INERTIAL_CHANNELS, STATES
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation.protocols import Protocol
from gaitjax.inputs.features import motion
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods import members
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope
from gaitjax.methods.checks import Checks, movement
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.freezing import moments, waist
from gaitjax.methods.freezing.moments import FROZEN, Inputs, LabelledMoments
from gaitjax.methods.inner import inner_folds
from gaitjax.settings import Section, at_least, one_of, setting
from gaitjax.tasks.targets import Classes, Targets
from gaitjax.training import engine
from gaitjax.training.settings import OF_SIGNALS, Engine, Train
from gaitjax.training.trainer import Trainer

_CHUNK = 1024
# More features overfit a few patients, so a near tie goes to the fewer.
_LEAST_GAIN_IN_F1 = 0.02


@dataclasses.dataclass(frozen=True)
class Episodes:
  """The `episodes` section of this detector's config."""

  families: tuple[str, ...] = setting(
    ("likeness", "level", "quiet", "amid", "brisk_turning"),
    "The families of features that are read.",
    one_of(motion.FAMILIES),
  )
  optional: tuple[str, ...] = setting(
    ("bands", "turning", "gyro_likeness", "gyro_level", "gyro_bands"),
    "Further families, which a fold takes if they help on the people whom its members left out.",
    one_of(motion.FAMILIES),
  )
  members: int = setting(6, "The networks in a fold's ensemble.", at_least(2))
  views: int = setting(8, "The augmented copies of each training recording.", at_least(0))


class EpisodeDetector(moments.Detector):
  """Each member of a fold's model leaves out a part of the training people.

  Those people set the threshold, and decide whether the optional families of features help.
  """

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    immune_to = [DoubtKind.SENSOR_TURNED]
    if not _uses_gyroscope(config):
      immune_to.append(DoubtKind.SPARSE_GYROSCOPE)
    self.checks = Checks(
      Outliers(movement.usual_size), of_recording=self._doubts, immune_to=tuple(immune_to)
    )
    self._options = settings.read(Episodes, config.episodes)
    self._choices = [self._options.families]
    if self._options.optional:
      self._choices.append((*self._options.families, *self._options.optional))
    families = tuple(dict.fromkeys((*self._choices[-1], *moments.GUARDS)))
    self.layout = moments.Layout(families, int(self.network.reach))

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    train = Section("train", Train, without=(*OF_SIGNALS, "init_from"))
    return waist.scope(Section("episodes", Episodes), train, Section("engine", Engine))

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

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    config = self.config
    reach = self.layout.reach
    frozen = np.asarray(jobs[0].moment_labels)
    labelled = moments.labelled(examples.inputs, frozen, self.layout, self._options.views)
    replicas = []
    held_by_job = []
    for job in jobs:
      chosen = np.flatnonzero(job.train | job.validation)
      splits = inner_folds(job, labels, self._options.members)
      held_by_job.append([chosen[held] for _, held in splits])
      for number, (families, (kept, held)) in enumerate(itertools.product(self._choices, splits)):
        mask = self.layout.mask(_available(families, config))
        replicas.append(_replica(job, number, labelled, chosen[kept], chosen[held], mask))
    of_states = Classes(len(STATES))
    walks = examples.walk[labelled.example]
    people = jobs[0].people[labelled.example]
    starts = labelled.rows - reach
    data = members.data(labelled.features, starts, labelled.states, of_states, walks, people)
    trainer = Trainer(self.network, members.schedule(config), of_states, rows=2 * reach + 1)
    trained = iter(members.train(config, trainer, data, replicas))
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
    logits = self._logits(ensemble.model, inputs.features)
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

  def _logits(self, model: Model, features: np.ndarray) -> np.ndarray:
    """Returns [member, row, state]."""
    firsts = range(0, len(features), _CHUNK)
    chunks = (moments.chunk(features, first, _CHUNK, self.layout.reach) for first in firsts)
    return np.concatenate(self.logits_by_member(model, chunks, sliding=True), axis=1)

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    scores = []
    may_freeze = self.layout.may_freeze(examples.inputs.features)
    for model, indices in zip(models, wanted, strict=True):
      logits = self._logits(model, examples.inputs.features).mean(axis=0)
      logits = logits[examples.inputs.rows[indices]]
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
  spread = usual.std(axis=0, dtype=float) * mask
  scaling = InputFilter.z_score(usual.mean(axis=0, dtype=float), spread)
  validation = np.flatnonzero(np.isin(labelled.example, held) & labelled.recorded)
  return members.replica(job, scaling, train, validation, number)

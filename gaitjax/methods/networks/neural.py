"""Any network on any input: fit a scaling in each fold, train all folds as replicas, predict."""

import dataclasses
import functools
import logging
import math
from collections.abc import Iterator, Sequence

import flax.linen as nn
import numpy as np
import pandas as pd
import scipy.special
from ml_collections import ConfigDict

from gaitjax import models as networks
from gaitjax import tasks
from gaitjax.data.io import threads
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal import windows
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import votes
from gaitjax.inputs import base as inputs
from gaitjax.inputs import refusals, sensor_changes
from gaitjax.inputs.scaling import Scaling
from gaitjax.inputs.users_function import UsersFunction
from gaitjax.methods import applier, base, members
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope
from gaitjax.methods.checks import of_inputs
from gaitjax.methods.networks import draws, fine_tuning, with_unlabelled
from gaitjax.models import fusion
from gaitjax.models.one_signal import OneSignalAtATime
from gaitjax.settings import Section
from gaitjax.tasks.targets import Classes, Targets
from gaitjax.training import engine
from gaitjax.training.settings import Engine, Train
from gaitjax.training.trainer import Trainer

_PREDICT_BATCH = 64
_OTHER_CHANNELS = (
  "window.prepare gives other channels for some recordings than for others. Let it choose its "
  "columns by name."
)
_log = logging.getLogger(__name__)


@dataclasses.dataclass(frozen=True)
class Inputs:
  """The windows, and the walk of each stretch that they are cut from."""

  windows: windows.Windows
  stretch_walk: np.ndarray


class Neural(base.Method):
  """It joins the config's input, network and objective, which know nothing of each other."""

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    self.input = self._input(config)
    self.network = self._network_for(targets.outputs)
    self.applier = applier.Applier(self.network, self.input.scaling)
    self.checks = of_inputs.checks_for(self.input)
    self._start: base.Start | None = None

  @classmethod
  def input_type(cls, config: ConfigDict) -> type[inputs.Input]:
    return inputs.named(config.window.input)

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    input_type = cls.input_type(config)
    sections = [*input_type.sections, Section("train", Train), Section("engine", Engine)]
    task_settings = (*tasks.settings_for(input_type.sensor_name), "none")
    return Scope(sections, input_type.sensor_name, task_settings)

  def _input(self, config: ConfigDict) -> inputs.Input:
    input_type = self.input_type(config)
    if config.window.get("prepare"):
      return UsersFunction(config, input_type.sensor_name)
    return input_type(config)

  def _network_for(self, outputs: int) -> nn.Module:
    network = networks.build(self.config.model.to_dict(), outputs, self.config.code_folder)
    picks_a_channel = self.input.window.single_signal and not self.input.splits_channels
    return OneSignalAtATime(network) if picks_a_channel else network

  @functools.cached_property
  def kernels(self) -> str:
    """`fused` or `jax`: how the network's layers run."""
    return fusion.at_hand(self.config.train.kernels)

  @property
  def _scaled_rows(self) -> int:
    return self.input.rows - self.input.history_rows

  def set_up_training(self, start: base.Start | None) -> None:
    self.kernels = fusion.choose(self.config.train.kernels, self.config.train.dtype)
    if start:
      fine_tuning.check(self.config, start)
    self._start = start

  def admit(self, recording: Recording) -> Recording:
    return self.input.admit(recording)

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    window = self.input.window
    middle_row = self.input.history_rows + self._scaled_rows // 2
    stretches = []
    walks = []
    channels = []
    centres_s = []
    for walk, of_walk in enumerate(threads.in_order(self.input.stretches, recordings)):
      for values, time_s in of_walk:
        starts = np.arange(0, len(values) - self.input.rows + 1, window.hop_rows)
        parts = np.hsplit(values, values.shape[1]) if self.input.splits_channels else [values]
        for channel, part in enumerate(parts):
          stretches.append(part)
          walks.append(walk)
          channels.append(channel)
          centres_s.append(time_s[starts + middle_row])
    if len({stretch.shape[1] for stretch in stretches}) > 1:
      raise GaitjaxError(_OTHER_CHANNELS)
    cut = windows.cut(stretches, self.input.rows, window.hop_rows)
    stretch_walk = np.array(walks)
    return Examples(
      walk=stretch_walk[cut.stretch],
      centre_s=np.concatenate(centres_s),
      inputs=Inputs(cut, stretch_walk),
      channel=np.array(channels)[cut.stretch] if self.input.splits_channels else None,
    )

  def trainer(self) -> Trainer:
    changes = sensor_changes.OF_ANY_SIGNALS if self.input.splits_channels else self.input.changes
    return Trainer(
      network=self.network,
      settings=members.schedule(self.config),
      targets=self.targets,
      rows=self.input.rows,
      kernels=self.kernels,
      sensor_changes=changes,
    )

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    replicas = list(threads.in_order(functools.partial(self.replica, examples, labels), jobs))
    signals, starts = examples.inputs.windows.joined()
    data = members.data(signals, starts, labels, self.targets, examples.walk, jobs[0].people)
    if jobs[0].unlabelled:
      data, replicas = with_unlabelled.added(data, replicas, jobs, self.targets)
    left = self._left_by(self._start) if self._start else {}
    for name, paths in left.items():
      _log.info("%s: %s.", name.replace("_", " ").capitalize(), ", ".join(paths) or "none")
    fitted = members.train(self.config, self.trainer(), data, replicas)
    return [dataclasses.replace(fold, details=fold.details | left) for fold in fitted]

  def replica(self, examples: Examples, labels: np.ndarray, job: Job) -> engine.Replica:
    train = np.flatnonzero(job.train)
    is_balanced = self.config.train.balance == "people"
    if is_balanced:
      strata = self.targets.strata(labels[train])
      chances = draws.balanced(examples.walk[train], job.people[train], strata)
    else:
      chances = np.full(len(train), 1 / len(train))
    scaling = self._scaling(examples, labels, job, chances)
    replica = dataclasses.replace(
      members.replica(job, scaling, train, np.flatnonzero(job.validation)),
      weights=chances if is_balanced or self.config.train.draws else None,
      target_scale=self.targets.fit_scale(labels[train]),
    )
    return self._from_the_start(replica, job, self._start) if self._start else replica

  def _scaling(
    self, examples: Examples, labels: np.ndarray, job: Job, chances: np.ndarray
  ) -> Scaling:
    is_read = refusals.sensor_mask(job.run.sensors, self.input.channels)
    if self.input.splits_channels:  # The fold has only the windows of the chosen channels.
      is_read = np.ones(1, bool)
    is_control = job.is_control(labels)
    training = inputs.TrainingSet(examples.inputs.windows, job.train, is_control, chances, is_read)
    return self.input.fit(training)

  def _from_the_start(self, replica: engine.Replica, job: Job, start: base.Start) -> engine.Replica:
    """The stored weights expect their own input, and a head that is kept its own target scale."""
    fine_tuning.require_same("data.sensors", job.run.sensors, start)
    model = fine_tuning.model_for(start, job.fold)
    _, scaling = applier.unpack(model, self.input.scaling)
    variables = self._carried_over(model, start).variables
    replica = dataclasses.replace(replica, variables=variables, scaling=scaling)
    if start.has_same_task:
      replica = dataclasses.replace(replica, target_scale=self.targets.scale_of(model))
    return replica

  def _carried_over(self, model: Model, start: base.Start) -> fine_tuning.CarriedOver:
    variables, scaling = applier.unpack(model, self.input.scaling)
    with_more_classes = self._network_for(self.targets.outputs + 3)
    shape = (1, self._scaled_rows, scaling.channels)
    return fine_tuning.carried_over(variables, start, (self.network, with_more_classes), shape)

  def _left_by(self, start: base.Start) -> dict[str, list[str]]:
    """It is alike in all folds."""
    carried = self._carried_over(start.models[0], start)
    return {"weights_anew": carried.anew, "weights_unused": carried.unused}

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    def batches(indices: np.ndarray) -> Iterator[np.ndarray]:
      padded = np.resize(indices, (math.ceil(len(indices) / _PREDICT_BATCH), _PREDICT_BATCH))
      return map(examples.inputs.windows.take, padded)

    _, scaling = applier.unpack(models[0], self.input.scaling)
    if examples.inputs.windows.stretches[0].shape[1] != scaling.channels:
      raise GaitjaxError(_OTHER_CHANNELS)
    forward = applier.forward(self.network, self.kernels, self.targets.answers)
    results = self.applier.apply_all(forward, models, [batches(indices) for indices in wanted])
    pools_logits = self.input.window.pooling == "logits" and isinstance(self.targets, Classes)
    scores = []
    for model, parts, indices in zip(models, results, wanted, strict=True):
      answers = np.concatenate([np.empty((0, self.targets.outputs)), *parts])[: len(indices)]
      answers = self.targets.in_units(answers, model)
      ballots = _by_mean_logits(answers, examples.walk[indices]) if pools_logits else answers
      scores.append(ExampleProbabilities(answers, ballots))
    return scores


def _by_mean_logits(probabilities: np.ndarray, walk: np.ndarray) -> np.ndarray:
  """Gives each window its walk's probabilities."""
  logits = np.log(np.maximum(probabilities, 1e-30))
  walks, means, _ = votes.pool(walk, logits, "mean")
  return np.asarray(scipy.special.softmax(means, axis=1)[np.searchsorted(walks, walk)])

"""What the runner and a method hand each other."""

import abc
import dataclasses
import typing
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import tasks
from gaitjax.data import sensors
from gaitjax.data.sensors.recording import Recording
from gaitjax.evaluation.protocols import Protocol
from gaitjax.inputs.refusals import sensor_mask
from gaitjax.methods.checks import Checks
from gaitjax.settings import Section, flatten
from gaitjax.tasks.targets import Targets
from gaitjax.training.settings import train_of

# A fitted model is plain arrays, so that it is stored without any library's own format.
Model = dict[str, np.ndarray]
NO_CHECKPOINTS = "it has no checkpoints for select_on_test to pick from"


@dataclasses.dataclass(frozen=True)
class Examples:
  """What a method classifies, windows or whole walks, in the order of the walks.

  Attributes:
    centre_s: An example's middle, in recorded time since its walk began.
    inputs: Whatever the method itself needs. Nothing in it depends on a fold or a label.
    channel: Each example's force channel, if it shows only one.
  """

  walk: np.ndarray
  centre_s: np.ndarray
  inputs: Any
  channel: np.ndarray | None = None

  def usable(self, channels: Sequence[str]) -> np.ndarray:
    """Returns which examples a run with these `data.sensors` has."""
    if self.channel is None:
      return np.ones(len(self.walk), bool)
    return np.asarray(sensor_mask(channels)[self.channel])


class UnlabelledExamples(NamedTuple):
  """Those of `data.unlabelled`, each one's person, and which of them a fold may train on."""

  examples: Examples
  people: np.ndarray
  train: np.ndarray


@dataclasses.dataclass(frozen=True)
class Variation:
  """The settings in which runs that train together may differ. All others are the method's.

  Attributes:
    scalars: Those of `Train.scalars`.
    text: All of the run's settings, for TensorBoard.
  """

  seed: int
  sensors: tuple[str, ...]
  scalars: Mapping[str, float]
  text: str

  @classmethod
  def of(cls, config: ConfigDict) -> "Variation":
    lines = [f"{key} = {value!r}" for key, value in flatten(config.to_dict()).items()]
    return cls(
      config.seed, tuple(config.data.sensors), train_of(config).scalars(), "\n".join(lines)
    )


@dataclasses.dataclass(frozen=True)
class Job:
  """One fold of one run. The masks are over the examples; the test fold is in neither.

  Attributes:
    people: Each example's person, for a method that makes folds of its own inside this one.
    moment_labels: Beside the examples' labels, those of their [example, moment].
    labs: Each example's lab, for a method that balances them.
    controls: The examples on which a method fits what is normal.
    columns: Those of `data.columns`, for the objective.
    is_by_window: Whether the protocol splits by window, so that folds inside this one do too.
  """

  run: Variation
  fold: int
  train: np.ndarray
  validation: np.ndarray
  people: np.ndarray
  checkpoints: Path | None = None
  moment_labels: np.ndarray | None = None
  labs: np.ndarray | None = None
  controls: np.ndarray | None = None
  is_by_window: bool = False
  columns: Mapping[str, Any] = dataclasses.field(default_factory=dict)
  unlabelled: UnlabelledExamples | None = None

  def is_control(self, labels: np.ndarray) -> np.ndarray:
    return np.asarray(labels == 0) if self.controls is None else self.controls

  @property
  def events(self) -> Path | None:
    """Where the learning curves go."""
    return self.checkpoints and self.checkpoints.with_name("tensorboard")

  @property
  def random_state(self) -> int:
    return int(np.random.SeedSequence([self.run.seed, self.fold]).generate_state(1)[0])


class HeldOut(NamedTuple):
  """Examples, and their probabilities from a model that was not trained on their people."""

  examples: np.ndarray
  probabilities: np.ndarray


@dataclasses.dataclass(frozen=True)
class Fitted:
  """A fold's model, and what `metrics.json` says of how it was fitted.

  Attributes:
    held_out: All that the method validated on by itself, if it does.
    kernels: `fused` or `jax`: how its network's layers ran, if it has a network.
    validation: The job's validation examples, if the method has held them out by itself.
  """

  model: Model
  details: dict[str, Any]
  held_out: HeldOut | None = None
  kernels: str = "jax"
  validation: HeldOut | None = None


@dataclasses.dataclass(frozen=True)
class ExampleProbabilities:
  """[example, class] probabilities, and what each example adds to its walk's result.

  For a number, the one column holds the estimate instead.

  Attributes:
    moments: The [example, moment, state] probabilities of a method that labels every moment.
  """

  probabilities: np.ndarray
  votes: np.ndarray
  moments: np.ndarray | None = None


class Start(NamedTuple):
  """The run that `train.init_from` names.

  Attributes:
    has_same_task: Whether it answers the same question.
    has_same_folds: If so, each of its models has seen the other folds' test people.
  """

  config: ConfigDict
  models: Sequence[Model]
  has_same_task: bool = True
  has_same_folds: bool = False

  def models_for(self, fold: int) -> Sequence[Model]:
    """Returns those that a fold may start from."""
    return self.models[fold : fold + 1] if self.has_same_folds else self.models


class Scope(NamedTuple):
  """What a method reads and answers.

  Attributes:
    sections: Its settings, beside those that all methods share.
    task_settings: The values of `task` that it can answer.
  """

  sections: Sequence[Section]
  sensor_name: str = "force"
  task_settings: Sequence[str] = tasks.OF_A_WALK


class Method(abc.ABC):
  """The runner calls `admit`, `prepare`, `fit` and `predict`, in that order.

  Attributes:
    config: Of what is in a `Variation`, each job has its own.
    columns: Those of the cohort's table that it reads, and so cannot be asked to predict.
    predicts_with_jax: If not, a prediction need not wait for JAX to be imported.
    fits_validation: Whether it trains on the validation people too, as nothing in it stops early.
    network: Its Flax module, if it has one.
    checks: What its answers are checked by.
  """

  columns: tuple[str, ...] = ()
  predicts_with_jax = True
  fits_validation = False
  network: Any
  checks: Checks

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    """A subclass checks here what concerns several settings at once."""
    self.config = config
    self.targets = targets
    self.sensor = sensors.named(self.scope(config).sensor_name)

  @classmethod
  @abc.abstractmethod
  def scope(cls, config: ConfigDict) -> Scope:
    """The config may still lack keys."""

  @property
  def learns(self) -> str:
    """The name of the targets that its network is trained on."""
    return self.targets.name

  def refuse(self, protocol: Protocol) -> str | None:
    """Returns why the protocol makes no sense for this method, if it does not."""
    return None

  def set_up_training(self, start: Start | None) -> None:
    """Fetches what `fit` needs beside the data, so that a fault shows before a folder is made."""
    return

  @abc.abstractmethod
  def admit(self, recording: Recording) -> Recording:
    """Returns what it can use of a recording. Raises a `GaitjaxError` if that gives no example."""

  @abc.abstractmethod
  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    """Turns each recording, on its own, into examples; `table` is from `columns.for_a_method`."""

  @abc.abstractmethod
  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    """Fits a model for each job; there is a label for each example."""

  @abc.abstractmethod
  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    """Applies each model to its own examples, given by their indices."""


class WholeWalks(Method):
  """A method whose example is a walk."""

  fits_validation = True

  def refuse(self, protocol: Protocol) -> str | None:
    if protocol.divides_walks:
      return (
        "its features describe a whole walk, which this protocol divides; try protocol.name=walk"
      )
    return NO_CHECKPOINTS if protocol.select_on_test else None


class Moments(Method):
  """A method that labels every moment from its surroundings, so it can take a piece at a time."""


@typing.runtime_checkable
class Explains(typing.Protocol):
  """A method that can tell what moved its answer."""

  def explain(self, inputs: Any, models: Sequence[Model], answer: int) -> dict[str, float]:
    """Returns the log-odds that each named measure adds to a class, for one walk's inputs."""


def whole_walks(recordings: Sequence[Recording], inputs: Any) -> Examples:
  centre_s = np.array([recording.duration_s / 2 for recording in recordings])
  return Examples(np.arange(len(recordings)), centre_s, inputs)

"""Any network on windows: normalise per fold, train all folds as replicas, predict."""

import dataclasses
import functools
import math
from collections.abc import Callable, Sequence
from typing import Any

import flax.linen as nn
import jax
import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import models as networks
from gaitjax import settings
from gaitjax.data.sensors.force.channels import FORCE_CHANNELS
from gaitjax.data.sensors.recording import Recording
from gaitjax.data.signal import windows
from gaitjax.methods import base, members, sentences
from gaitjax.methods.applier import Applier, in_target_units, target_scale, unpack
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model
from gaitjax.methods.checks import Checks, walking
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.networks import draws, fine_tuning
from gaitjax.methods.sentences import Ran
from gaitjax.models import fusion
from gaitjax.training import engine, step
from gaitjax.training.inputs import Input, InputFilter, TargetScale
from gaitjax.training.settings import ENGINE_RULES

_PREDICT_BATCH = 64


@dataclasses.dataclass(frozen=True)
class Inputs:
  """The windows, and the walk of each stretch that they are cut from."""

  windows: windows.Windows
  stretch_walk: np.ndarray


class Neural(base.Method):
  """Subclasses may change `signal`, `input_filter` and the two attributes that go with them.

  Attributes:
    decimation: Rows of a recording for each row that `signal` returns.
    history_rows: Rows that the input filter reads before a window's first.
    channels: Those that `signal` returns.
    input_type: Builds a fold's input from its stored arrays.
  """

  decimation = 1
  history_rows = 0
  channels: tuple[str, ...] = FORCE_CHANNELS
  content = "force"
  rules = {
    **ENGINE_RULES,
    **dict.fromkeys(("window.rows", "window.hop_rows"), settings.positive),
    **dict.fromkeys(("window.trim_start_s", "window.trim_end_s"), settings.at_least(0)),
    "window.scaling": settings.one_of(["fold", "none", "across_sensors"]),
    "model.dropout": settings.share,
  }

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    self.network = self._network_for(classes)
    self.input_type: Callable[..., Input] = InputFilter
    self._start: base.Start | None = None
    if config.window.single_signal:
      self.content = "signals"
    self.checks = Checks(Outliers(walking.stride_profile), of_recording=walking.little_walking)
    self._setting = config.train.get("kernels", "auto")

  @classmethod
  def described(cls, ran: Ran) -> list[str]:
    window = ran.config["window"]
    idle = ["swap_feet"] if window.get("feet_difference") or cls.sensor_name != "force" else []
    return [
      f"The model was {sentences.network(ran.config['model'])}.",
      *cls._input_described(ran),
      *sentences.training(ran.config["train"], ran, idle),
      *cls._answer_described(ran),
    ]

  @classmethod
  def _input_described(cls, ran: Ran) -> list[str]:
    window = ran.config["window"]
    signals = "the 16 sensors and the two totals"
    if cls.sensor_name != "force":
      signals = "the three accelerations" + " and rotations" * window["gyroscope"]
    scaling = {
      "fold": ", z-scored with the fold's training windows",
      "across_sensors": ", with each row z-scored across its channels",
    }
    return [
      f"It read {'one at a time of ' * window['single_signal']}{signals}, in windows of "
      f"{window['rows'] / 100:g} s{scaling.get(window.get('scaling', 'fold'), ', unscaled')}."
    ]

  @classmethod
  def _answer_described(cls, ran: Ran) -> list[str]:
    if ran.config["task"] == "freezing":
      return []
    if not ran.classes:
      return ["A recording's estimate was the mean of its windows'."]
    by_vote = ran.config["protocol"]["vote"] == "majority"
    vote = ", and its class their majority vote" if by_vote else ""
    return [f"A recording's probabilities were the mean of its windows'{vote}."]

  def _network_for(self, classes: int) -> nn.Module:
    return networks.build(self.config.model.to_dict(), classes, self.config.get("code_folder", ""))

  @functools.cached_property
  def applier(self) -> Applier:
    return Applier(self.input_type)

  @functools.cached_property
  def kernels(self) -> str:
    """`fused` or `jax`: how the network's layers run."""
    return fusion.at_hand(self._setting)

  def set_up_training(self, start: base.Start | None) -> None:
    self.kernels = fusion.choose(self._setting, self.config.train.dtype)
    if start:
      fine_tuning.check(self.config, start)
    self._start = start

  @property
  def rows(self) -> int:
    return int(self.config.window.rows + self.history_rows)

  @property
  def reads_one_signal(self) -> bool:
    """Whether a window has a single channel."""
    return bool(self.config.window.single_signal)

  def window_rule(self) -> dict[str, Any]:
    """Returns how windows are cut, for a program that has to cut its own."""
    return dict(self.config.window.to_dict()) | {"rows": self.rows, "rule": self._rule_in_words()}

  def _rule_in_words(self) -> str:
    unit = "Forces in N" if self.sensor_name == "force" else "SI units on the body's axes"
    words = f"{unit} at 100 Hz."
    if self.config.window.get("scaling") == "across_sensors":
      words += " Each row is z-scored across its channels."
    return words

  def signal(self, parts: list[np.ndarray]) -> list[np.ndarray]:
    """Returns what the windows are cut from, given one recording's parts between gaps."""
    if self.config.window.get("scaling") != "across_sensors":
      return parts
    centred = [part - part.mean(axis=1, keepdims=True) for part in parts]
    return [part / np.sqrt(part.var(axis=1, keepdims=True) + 1e-6) for part in centred]

  def input_filter(self, examples: Examples, labels: np.ndarray, job: Job) -> InputFilter:
    """Fits the z-score on the fold's training windows."""
    if self.config.window.get("scaling", "fold") != "fold":
      zeros = np.zeros(examples.inputs.windows.stretches[0].shape[1])
      return InputFilter(zeros[None] + 1, zeros)
    mean, spread = windows.mean_and_spread(examples.inputs.windows.covered(job.train))
    return InputFilter(1 / spread[None], -mean / spread)

  def _spans(self, recording: Recording) -> list[tuple[int, int]]:
    window = self.config.window
    first = round(window.trim_start_s * recording.rate_hz)
    last = len(recording.values) - round(window.trim_end_s * recording.rate_hz)
    spans = [(max(segment.start, first), min(segment.stop, last)) for segment in recording.segments]
    return [(start, stop) for start, stop in spans if stop - start >= self.rows * self.decimation]

  def admit(self, recording: Recording) -> Recording:
    base.require_single_sensors(recording, self.config)
    if not self._spans(recording):
      trimmed_s = self.config.window.trim_start_s + self.config.window.trim_end_s
      needed_s = self.rows * self.decimation / recording.rate_hz + trimmed_s
      raise base.too_short(recording, f"{needed_s:g} s")
    return recording

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    stretches = []
    facts = []
    for walk, recording in enumerate(recordings):
      spans = self._spans(recording)
      parts = self.signal([recording.values[start:stop] for start, stop in spans])
      for (start, _), part in zip(spans, parts, strict=True):
        signals = np.hsplit(part, part.shape[1]) if self.config.window.single_signal else [part]
        stretches += signals
        facts += [(walk, channel, start) for channel in range(len(signals))]
    walks, channel, first_row = np.array(facts).T
    cut = windows.cut(stretches, self.rows, self.config.window.hop_rows)
    centre = cut.start + self.history_rows + self.config.window.rows / 2
    centre_s = (first_row[cut.stretch] + centre * self.decimation) / recordings[0].rate_hz
    channels = channel[cut.stretch] if self.config.window.single_signal else None
    return Examples(walks[cut.stretch], centre_s, Inputs(cut, walks), channels)

  def chances(self, examples: Examples, labels: np.ndarray, job: Job) -> np.ndarray | None:
    """Returns how often each training window is drawn; None if all are alike."""
    if job.config.train.get("balance", "none") == "none":
      return None
    classes = labels if self.classes > 1 else np.zeros(len(labels), int)
    return draws.balanced(examples.walk[job.train], job.people[job.train], classes[job.train])

  def fitted_input(self, examples: Examples, labels: np.ndarray, job: Job) -> Input:
    # A sensor that is left out becomes zeros, so runs that differ in sensors share one program.
    mask = 1 if job.config.window.single_signal else base.sensor_mask(job.config, self.channels)
    return jax.tree.map(lambda x: np.float32(x * mask), self.input_filter(examples, labels, job))

  def replica(self, examples: Examples, labels: np.ndarray, job: Job) -> engine.Replica:
    fitted_input = self.fitted_input(examples, labels, job)
    train = np.flatnonzero(job.train)
    replica = members.replica(job, fitted_input, train, np.flatnonzero(job.validation))
    replica = dataclasses.replace(replica, weights=self.chances(examples, labels, job))
    if self.classes == 1:
      replica = dataclasses.replace(replica, target_scale=TargetScale.of(labels[train]))
    return self._from_the_start(replica, job, self._start) if self._start else replica

  def _from_the_start(self, replica: engine.Replica, job: Job, start: base.Start) -> engine.Replica:
    """The stored weights expect their own input, and a head that is kept its own target scale."""
    fine_tuning.check(job.config, start)
    model = fine_tuning.model_for(start, job.fold)
    variables, input_filter = unpack(model, self.input_type)
    with_more_classes = self._network_for(self.classes + 3)
    shape = (1, self.config.window.rows, len(input_filter.offset))
    variables = fine_tuning.carried_over(variables, start, (self.network, with_more_classes), shape)
    replica = dataclasses.replace(replica, variables=variables, input_filter=input_filter)
    if self.classes == 1 and start.has_same_task:
      replica = dataclasses.replace(replica, target_scale=target_scale(model))
    return replica

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    replicas = [self.replica(examples, labels, job) for job in jobs]
    signals, starts = examples.inputs.windows.joined()
    walks = examples.walk.astype(np.int32)
    data = step.Data(signals, starts, members.as_labels(labels), walks, content=self.content)
    section = self.config.train.to_dict()
    if self.config.window.get("feet_difference"):  # Swapping the feet would only take time.
      section["swap_feet"] = False
    return members.train(
      self.config, self.network, section, self.rows, data, replicas, self.kernels
    )

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    def batches(indices: np.ndarray) -> list[Callable[[], np.ndarray]]:
      padded = np.resize(indices, (math.ceil(len(indices) / _PREDICT_BATCH), _PREDICT_BATCH))
      return [functools.partial(examples.inputs.windows.take, batch) for batch in padded]

    results = self.applier.apply_all(
      _forward(self.network, self.kernels), models, [batches(indices) for indices in wanted]
    )
    scores = []
    for model, parts, indices in zip(models, results, wanted, strict=True):
      answers = np.concatenate([np.empty((0, self.classes)), *parts])[: len(indices)]
      answers = in_target_units(model, answers)
      scores.append(ExampleProbabilities(answers, answers))
    return scores


@functools.cache
def _forward(network: nn.Module, kernels: str) -> Callable[..., jax.Array]:
  def forward(variables: step.Variables, input_filter: Input, batch: jax.Array) -> jax.Array:
    with fusion.using(kernels):
      logits: Any = network.apply(variables, input_filter(batch), train=False)
    return step.answers(logits)

  return jax.jit(forward)

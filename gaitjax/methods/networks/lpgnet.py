"""LPGNet's pipeline: the linear prediction residual, a stage on windows, and one on whole walks."""

import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.signal import linear_prediction, windows
from gaitjax.data.signal.filters import scale_to_unit_variance
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation.protocols import Protocol
from gaitjax.methods import members, sentences
from gaitjax.methods.applier import in_target_units, target_scale, unpack
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model
from gaitjax.methods.networks import neural
from gaitjax.methods.sentences import Ran
from gaitjax.models import lpgnet
from gaitjax.training import engine, step
from gaitjax.training.inputs import UNSCALED, InputFilter
from gaitjax.training.settings import RULES as TRAIN_RULES

# A walk goes through the backbone in overlapping chunks of one shape, whatever its length.
_CHUNK_OUTPUTS = 768
_WALK_HEAD = "walk_head/"


def scaled_residual(controls: Sequence[np.ndarray], order: int, scale: bool) -> np.ndarray:
  """Returns the taps that leave a prediction's error, in the controls' standard deviations."""
  # The authors take the deviation of the walks as they are joined, with their rows of zeros.
  gaps = np.zeros((order * len(controls), controls[0].shape[1]))
  spread = windows.mean_and_spread([*controls, gaps])[1] if scale else np.ones(gaps.shape[1])
  return (linear_prediction.residual_taps(controls, order) if order else np.ones((1, 1))) / spread


class TwoStage(neural.Neural):
  """Alle and Priyakumar 2021.

  Departures from the paper:
    - The second stage trains on the frozen backbone's averages, computed once, so the dropout and
      noise at the input are off in that stage.
    - The first `residual_order` rows of a walk, which have no full history, give no residual.
  """

  rules = {
    **neural.Neural.rules,
    **settings.within("walk_train", TRAIN_RULES),
    "lpgnet.residual_order": settings.at_least(0),
    "lpgnet.scaling": settings.one_of(["controls", "recording"]),
    "model.sensor_dropout": settings.share,
    "model.input_noise": settings.at_least(0),
  }

  def __init__(self, config: ConfigDict, classes: int) -> None:
    super().__init__(config, classes)
    self.decimation = 2 if config.lpgnet.decimate else 1
    self.history_rows = config.lpgnet.residual_order
    self._by_recording = config.lpgnet.get("scaling") == "recording"
    self.head = lpgnet.Head(classes, config.model.dropout)

  @classmethod
  def _input_described(cls, ran: Ran) -> list[str]:
    options = ran.config["lpgnet"]
    rate_hz = 50 if options["decimate"] else 100
    scale = "recording" if options.get("scaling") == "recording" else "fold's training controls"
    lines = [
      f"It read the 16 sensors and the two totals at {rate_hz} Hz, in windows of "
      f"{ran.config['window']['rows'] / rate_hz:g} s, divided by their standard deviation in "
      f"the {scale}."
    ]
    if options["residual_order"]:
      lines.append(
        f"Each was replaced by the residual of a linear prediction of order "
        f"{options['residual_order']}, fitted on the fold's training controls."
      )
    return lines

  @classmethod
  def _answer_described(cls, ran: Ran) -> list[str]:
    if not ran.config["lpgnet"]["walk_stage"]:
      return super()._answer_described(ran)
    return [
      "In a second stage, the last layer alone was trained on whole recordings, and it gave a "
      "recording's result.",
      *sentences.training(ran.config["walk_train"], ran, sentences.OF_SIGNALS),
    ]

  def refuse(self, protocol: Protocol) -> str | None:
    if protocol.divides_walks and self.config.lpgnet.walk_stage:
      return (
        "its second stage trains on whole walks, which this protocol divides "
        "(--config.lpgnet.walk_stage=False keeps the first stage alone)"
      )
    return None

  def _rule_in_words(self) -> str:
    words = "Forces in N at 100 Hz."
    if self.decimation == 2:
      words += " Each row is averaged with the one before (0 for the first)."
      words += " Rows 0, 2, 4, ... are kept."
    if self._by_recording:
      words += " Each channel is divided by its standard deviation in the recording."
    return words

  def signal(self, parts: list[np.ndarray]) -> list[np.ndarray]:
    """Averages each row with the one before, and keeps every other."""
    if self._by_recording:  # As runs of format version 1 did.
      parts = [part[:-1:2] + part[1::2] if self.decimation == 2 else part.copy() for part in parts]
      scale_to_unit_variance(parts)
      return parts
    if self.decimation == 1:
      return parts
    return [(part[::2] + np.vstack([0 * part[:1], part[1:-1:2]])) / 2 for part in parts]

  def input_filter(self, examples: Examples, labels: np.ndarray, job: Job) -> InputFilter:
    """Fits each sensor's scale and predictor on the fold's training controls."""
    zeros = np.zeros(examples.inputs.windows.stretches[0].shape[1])
    controls = examples.inputs.windows.covered(job.train & job.is_control(labels))
    if not controls:
      raise GaitjaxError(f"Fold {job.fold} has no control to fit the scales on. Add controls.")
    return InputFilter(scaled_residual(controls, self.history_rows, not self._by_recording), zeros)

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    first_stage = super().fit(examples, labels, jobs)
    if not self.config.lpgnet.walk_stage:
      return first_stage
    second_stage = self._fit_heads(examples, labels, jobs, [fitted.model for fitted in first_stage])
    results = []
    for backbone, head in zip(first_stage, second_stage, strict=True):
      head_arrays = {
        name.replace("params/", _WALK_HEAD): array
        for name, array in head.model.items()
        if "params/" in name
      }
      details = backbone.details | {"walk_stage": head.details}
      results.append(Fitted(backbone.model | head_arrays, details, kernels=backbone.kernels))
    return results

  def _fit_heads(
    self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job], backbones: Sequence[Model]
  ) -> list[Fitted]:
    """The second stage: trains each fold's last layer on whole walks."""
    walks_by_fold = [np.unique(examples.walk[job.train | job.validation]) for job in jobs]
    features = np.concatenate(self._walk_features(examples, backbones, walks_by_fold))
    walk_labels = labels[np.searchsorted(examples.walk, np.concatenate(walks_by_fold))]
    # Each fold has rows of its own in one table, and a "window" is a single row.
    rows = np.arange(len(features), dtype=np.int32)
    data = step.Data(features, starts=rows, labels=members.as_labels(walk_labels), walks=rows)
    width = features.shape[1]
    unchanged = InputFilter(np.ones((1, width), np.float32), np.zeros(width, np.float32))
    replicas = []
    first_row = 0
    for job, backbone, walks in zip(jobs, backbones, walks_by_fold, strict=True):
      variables, _ = unpack(backbone)
      trained_head = {"params": variables["params"]["head"]}
      replicas.append(
        engine.Replica(
          name=f"fold {job.fold}, whole walks",
          identity=(job.config.seed, job.fold, 2),
          learning_rate=job.config.walk_train.learning_rate,
          input_filter=unchanged,
          train=first_row + np.flatnonzero(np.isin(walks, examples.walk[job.train])),
          validation=first_row + np.flatnonzero(np.isin(walks, examples.walk[job.validation])),
          checkpoints=job.checkpoints and job.checkpoints / "walks",
          events=job.events,
          variables=None if job.config.lpgnet.get("fresh_head") else trained_head,
          target_scale=target_scale(backbone) if self.classes == 1 else UNSCALED,
          settings=members.settings_text(job.config),
        )
      )
      first_row += len(walks)
    return members.train(self.config, self.head, self.config.walk_train, 1, data, replicas)

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    by_window = super().predict(examples, models, wanted)
    if not self.config.lpgnet.walk_stage:
      return by_window
    walks = [np.unique(examples.walk[indices]) for indices in wanted]
    by_walk = self.score_walks(examples, models, walks)
    return [
      ExampleProbabilities(
        scores.probabilities, whole[np.searchsorted(fold_walks, examples.walk[indices])]
      )
      for scores, whole, fold_walks, indices in zip(by_window, by_walk, walks, wanted, strict=True)
    ]

  def score_walks(
    self, examples: Examples, models: Sequence[Model], walks: Sequence[np.ndarray]
  ) -> list[np.ndarray]:
    """Returns each model's [walk, class] probabilities from the second stage."""
    results = []
    for model, features in zip(models, self._walk_features(examples, models, walks), strict=True):
      kernel, bias = (model[f"{_WALK_HEAD}Output_0/Dense_0/{name}"] for name in ("kernel", "bias"))
      logits = features.astype(float) @ kernel + bias
      if self.classes == 1:
        results.append(in_target_units(model, logits))
        continue
      if self.classes == 2:
        logits = np.hstack([np.zeros_like(logits), logits])
      odds = np.exp(logits - logits.max(axis=1, keepdims=True))
      results.append(odds / odds.sum(axis=1, keepdims=True))
    return results

  def _walk_features(
    self, examples: Examples, models: Sequence[Model], walks: Sequence[np.ndarray]
  ) -> list[np.ndarray]:
    """Returns each model's [walk, feature] averages over time."""
    field_rows = lpgnet.FIELD_ROWS + self.history_rows
    hop_rows = _CHUNK_OUTPUTS * lpgnet.STRIDE_ROWS
    chunk_rows = hop_rows - lpgnet.STRIDE_ROWS + field_rows

    def padded(part: np.ndarray) -> tuple[np.ndarray, np.int32]:
      outputs = np.int32((len(part) - field_rows) // lpgnet.STRIDE_ROWS + 1)
      if len(part) < chunk_rows:
        part = np.concatenate([part, np.zeros((chunk_rows - len(part), part.shape[1]), part.dtype)])
      return part, outputs

    inputs = examples.inputs
    walk_of_chunk = []
    makers = []
    for walk, stretch in zip(inputs.stretch_walk, inputs.windows.stretches, strict=True):
      for start in range(0, len(stretch) - field_rows + 1, hop_rows):
        walk_of_chunk.append(walk)
        makers.append(functools.partial(padded, stretch[start : start + chunk_rows]))
    is_wanted = [np.isin(walk_of_chunk, fold_walks) for fold_walks in walks]
    makers_by_fold = [list(itertools.compress(makers, wanted)) for wanted in is_wanted]
    sums_by_fold = self.applier.apply_all(_chunk_sums(self.network), models, makers_by_fold)
    features = []
    for fold_walks, wanted, sums in zip(walks, is_wanted, sums_by_fold, strict=True):
      totals = np.zeros((len(fold_walks), len(sums[0])))
      np.add.at(totals, np.searchsorted(fold_walks, np.array(walk_of_chunk)[wanted]), sums)
      features.append((totals[:, :-1] / totals[:, -1:]).astype(np.float32))
    return features


@functools.cache
def _chunk_sums(network: nn.Module) -> Callable[..., jax.Array]:
  def sums(variables: step.Variables, input_filter: InputFilter, chunk: Any) -> jax.Array:
    """Sums each feature over a chunk's outputs, without the padding's; the count comes last."""
    rows, outputs = chunk
    features: Any = network.apply(
      variables, input_filter(rows[None]), train=False, feature_map=True
    )
    counted = (jnp.arange(_CHUNK_OUTPUTS) < outputs).astype(features.dtype)
    return jnp.append(features[..., 0] @ counted, outputs)

  return jax.jit(sums)

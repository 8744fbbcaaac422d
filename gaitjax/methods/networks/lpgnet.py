"""LPGNet's pipeline: a stage on windows of the residual, and one on whole walks."""

import dataclasses
import functools
import itertools
from collections.abc import Callable, Sequence
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
import scipy.special
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.evaluation.protocols import Protocol
from gaitjax.inputs import residual
from gaitjax.inputs.base import Input, Window
from gaitjax.inputs.scaling import InputFilter
from gaitjax.methods import applier, members
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope
from gaitjax.methods.networks import neural
from gaitjax.models import lpgnet
from gaitjax.settings import Needs, Section, setting
from gaitjax.tasks.targets import Targets
from gaitjax.training import engine
from gaitjax.training.forward import Variables
from gaitjax.training.settings import OF_SIGNALS, Engine, Train
from gaitjax.training.trainer import Trainer

# A walk goes through the backbone in overlapping chunks of one shape, whatever its length.
_CHUNK_OUTPUTS = 768
_WALK_HEAD = "walk_head/"
_WALK_STAGE = Needs("lpgnet.walk_stage is on", lambda _, config: config.lpgnet.walk_stage)


@dataclasses.dataclass(frozen=True)
class Stages(residual.Predictor):
  walk_stage: bool = setting(
    True, "Whether a second stage trains the last layer on whole walks, as `walk_train` says."
  )
  fresh_head: bool = setting(
    False,
    "Whether that stage starts from random weights.",
    None,
    _WALK_STAGE,
  )


_SECTIONS = (
  Section("window", Window, without=("input", "prepare", "scaling")),
  Section("lpgnet", Stages),
  Section("train", Train),
  Section("walk_train", Train, without=(*OF_SIGNALS, "init_from"), needs=(_WALK_STAGE,)),
  Section("engine", Engine),
)


class TwoStage(neural.Neural):
  """Alle and Priyakumar 2021.

  Departure from the paper: the second stage trains on the frozen backbone's averages, computed
  once, so the dropout and noise at the input are off in that stage.
  """

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    self.stages = settings.read(Stages, config.lpgnet)
    self.head = lpgnet.Head(targets.outputs, config.model.dropout)

  @classmethod
  def input_type(cls, config: ConfigDict) -> type[Input]:
    return residual.Residual

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    return Scope(_SECTIONS)

  def refuse(self, protocol: Protocol) -> str | None:
    if protocol.divides_walks and self.stages.walk_stage:
      return (
        "its second stage trains on whole walks, which this protocol divides "
        "(--config.lpgnet.walk_stage=False keeps the first stage alone)"
      )
    return None

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    first_stage = super().fit(examples, labels, jobs)
    if not self.stages.walk_stage:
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
    walk_of_row = np.concatenate(walks_by_fold)
    first_window = np.searchsorted(examples.walk, walk_of_row)
    # Each fold has rows of its own in one table, and a "window" is a single row.
    rows = np.arange(len(features))
    people = jobs[0].people[first_window]
    data = members.data(features, rows, labels[first_window], self.targets, rows, people)
    schedule = members.schedule(self.config, "walk_train")
    replicas = []
    first_row = 0
    for job, backbone, walks in zip(jobs, backbones, walks_by_fold, strict=True):
      variables = applier.variables_of(backbone)
      trained_head = {"params": variables["params"]["head"]}
      replicas.append(
        engine.Replica(
          name=f"fold {job.fold}, whole walks",
          identity=(job.run.seed, job.fold, 2),
          learning_rate=schedule.learning_rate,
          scaling=InputFilter.unchanged(features.shape[1]),
          train=first_row + np.flatnonzero(np.isin(walks, examples.walk[job.train])),
          validation=first_row + np.flatnonzero(np.isin(walks, examples.walk[job.validation])),
          checkpoints=job.checkpoints and job.checkpoints / "walks",
          events=job.events,
          variables=None if self.stages.fresh_head else trained_head,
          target_scale=self.targets.scale_of(backbone),
          settings=job.run.text,
        )
      )
      first_row += len(walks)
    trainer = Trainer(self.head, schedule, self.targets, rows=1)
    return members.train(self.config, trainer, data, replicas)

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    by_window = super().predict(examples, models, wanted)
    if not self.stages.walk_stage:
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
      if self.targets.outputs == 2:  # The first class's logit is zero.
        logits = np.hstack([np.zeros_like(logits), logits])
      # In float32, the surest answers would tie.
      answers = scipy.special.softmax(logits, axis=1) if self.targets.outputs > 1 else logits
      results.append(self.targets.in_units(answers, model))
    return results

  def _walk_features(
    self, examples: Examples, models: Sequence[Model], walks: Sequence[np.ndarray]
  ) -> list[np.ndarray]:
    """Returns each model's [walk, feature] averages over time."""
    field_rows = lpgnet.FIELD_ROWS + self.input.history_rows
    hop_rows = _CHUNK_OUTPUTS * lpgnet.STRIDE_ROWS
    chunk_rows = hop_rows - lpgnet.STRIDE_ROWS + field_rows

    def padded(part: np.ndarray) -> tuple[np.ndarray, np.int32]:
      outputs = np.int32((len(part) - field_rows) // lpgnet.STRIDE_ROWS + 1)
      if len(part) < chunk_rows:
        part = np.concatenate([part, np.zeros((chunk_rows - len(part), part.shape[1]), part.dtype)])
      return part, outputs

    inputs = examples.inputs
    walk_of_chunk = []
    chunks = []
    for walk, stretch in zip(inputs.stretch_walk, inputs.windows.stretches, strict=True):
      for start in range(0, len(stretch) - field_rows + 1, hop_rows):
        walk_of_chunk.append(walk)
        chunks.append(stretch[start : start + chunk_rows])
    is_wanted = [np.isin(walk_of_chunk, fold_walks) for fold_walks in walks]
    chunks_by_fold = [map(padded, itertools.compress(chunks, wanted)) for wanted in is_wanted]
    sums_by_fold = self.applier.apply_all(_chunk_sums(self.network), models, chunks_by_fold)
    features = []
    for fold_walks, wanted, sums in zip(walks, is_wanted, sums_by_fold, strict=True):
      totals = np.zeros((len(fold_walks), len(sums[0])))
      np.add.at(totals, np.searchsorted(fold_walks, np.array(walk_of_chunk)[wanted]), sums)
      features.append((totals[:, :-1] / totals[:, -1:]).astype(np.float32))
    return features


@functools.cache
def _chunk_sums(network: nn.Module) -> Callable[..., jax.Array]:
  feature_map = applier.forward(network, feature_map=True)

  def sums(variables: Variables, scaling: InputFilter, chunk: Any) -> jax.Array:
    """Sums each feature over a chunk's outputs, without the padding's; the count comes last."""
    rows, outputs = chunk
    features = feature_map(variables, scaling, rows[None])
    counted = (jnp.arange(_CHUNK_OUTPUTS) < outputs).astype(features.dtype)
    return jnp.append(features[..., 0] @ counted, outputs)

  return jax.jit(sums)

"""The stride model: features pooled over the strides of a walk, and a calibrated ensemble."""

import dataclasses
from collections.abc import Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax import settings
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.force import gait
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.evaluation import calibration
from gaitjax.inputs import refusals
from gaitjax.inputs.features import measure_names, stride_profiles
from gaitjax.methods import base
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope
from gaitjax.methods.checks import Checks, responses, second_opinions, walking
from gaitjax.methods.checks.outliers import UNLIKE_SHARE, Outliers
from gaitjax.methods.stride import short
from gaitjax.methods.stride.features import Features, Walk
from gaitjax.methods.stride.head import Members
from gaitjax.methods.stride.settings import TRAINING, Stride
from gaitjax.settings import Section
from gaitjax.tasks.targets import Classes, Targets

# Second opinions take a part of the doubts that are allowed, and leave this to the outlier check.
_UNLIKE_SHARE_BESIDE_OPINIONS = 0.005


class StrideEnsemble(base.WholeWalks):
  """Each member leaves out a part of the training people, on whom the calibration is fitted."""

  predicts_with_jax = False
  features_type = Features

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    refusals.require_all_sensors(config)
    options = settings.read(Stride, config.stride)
    if not options.families:
      raise GaitjaxError("stride.families is empty. Give at least one name.")
    if not isinstance(targets, Classes):  # The small models beside the ensemble are classifiers.
      options = dataclasses.replace(options, second_opinions=False, short_walks=False)
    self.features = self.features_type(options)
    sizes = self.features.family_sizes
    self.members = Members(config.model.to_dict(), sizes, targets, config.code_folder)
    self.predicts_with_jax = not self.members.are_linear
    self.network = None if self.members.are_linear else self.members.network
    share = _UNLIKE_SHARE_BESIDE_OPINIONS if options.second_opinions else UNLIKE_SHARE
    outliers = Outliers(self._traits, share, unknown=self._unknown_traits)
    self.checks = Checks(outliers, of_answer=self._doubts_of_answer)

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    return Scope([Section("stride", Stride), *TRAINING])

  def admit(self, recording: Recording) -> Recording:
    refusals.require_single_sensors(recording, self.config)
    gait.steady_strides(recording, least_per_foot=self.features.least_strides)
    return recording

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    return base.whole_walks(recordings, list(map(self.features.walk, recordings)))

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    from gaitjax.methods.stride import training  # JAX is slow to import.

    return training.fit(self.config, self.features, self.members, examples.inputs, labels, jobs)

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    scores = []
    for model, indices in zip(models, wanted, strict=True):
      by_walk = [self._probabilities(examples.inputs[at], model) for at in indices]
      probabilities = np.reshape(by_walk, (-1, self.targets.outputs))
      scores.append(ExampleProbabilities(probabilities, probabilities))
    return scores

  def explain(self, inputs: list[Walk], models: Sequence[Model], answer: int) -> dict[str, float]:
    """The odds are against the first class; if that is the answer, against the others' mean."""
    classes = np.eye(self.targets.outputs)
    contrast = classes[answer] - (classes[0] if answer else classes[1:].mean(axis=0))
    by_model = []
    for model in models:
      terms, legend = self._terms(inputs[0], model)
      by_model.append(pd.Series(terms @ contrast).groupby(measure_names.of(legend)).sum())
    means = pd.DataFrame(by_model).fillna(0).mean()
    return {str(name): log_odds for name, log_odds in means.items()}

  def _short_features(self, walk: Walk) -> np.ndarray:
    return self.features.pool(walk.feet, self.features.short_families)

  def _probabilities(self, walk: Walk, model: Model) -> np.ndarray:
    if short.is_short(walk, model):
      logits = short.head_of(model).logits(self._short_features(walk))
      return calibration.probabilities(short.calibration_at(model, walk.strides), logits)
    logits = self.members.logits(model, walk.features[None]).mean(axis=0)[0]
    return self.members.calibrated(model["calibration"], logits)

  def _terms(self, walk: Walk, model: Model) -> tuple[np.ndarray, pd.DataFrame]:
    """Returns what each [feature, class] adds to the logits, and the features' legend."""
    features = self.features
    if short.is_short(walk, model):
      head = short.head_of(model)
      sharpness = short.calibration_at(model, walk.strides)[0]
      terms = head.z_scores(self._short_features(walk))[:, None] * head.kernel
      return sharpness * terms, features.legend(features.short_families)
    terms = self.members.logits(model, walk.features[None], by_feature=True).mean(axis=0)[0]
    return model["calibration"][0] * terms, features.legend(features.families)

  def _traits(self, recording: Recording) -> np.ndarray:
    return walking.stride_profile(recording)

  def _trait_legend(self) -> pd.DataFrame:
    return stride_profiles.legend(("profile",))

  def _unknown_traits(self, walks: list[Walk]) -> np.ndarray:
    """A few strides tell little of their variation, so a short walk's is not held against it."""
    is_short = bool(self.features.short_families) and walks[0].strides < short.BELOW_STRIDES
    return self._trait_legend().variation.to_numpy() & is_short

  def _doubts_of_answer(
    self, walks: list[Walk], models: Sequence[Model], answer: int
  ) -> list[Doubt]:
    (walk,) = walks
    if not short.is_short(walk, models[0]):
      of_the_sensors = responses.doubts(responses.WHOLE, models, walk.features)
      return of_the_sensors or second_opinions.doubts(models, walk.features, answer)
    text = f"it has only {walk.strides} steady strides a foot, so it is less sure than a long walk"
    of_the_sensors = responses.doubts(responses.SHORT, models, self._short_features(walk))
    return [*of_the_sensors, Doubt(DoubtKind.SHORT_WALK, text)]

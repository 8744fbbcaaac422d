"""A baseline that reads no signal: a regression on columns of the cohort's table."""

import dataclasses
import zlib
from collections.abc import Iterable, Sequence

import numpy as np
import pandas as pd
from ml_collections import ConfigDict

from gaitjax.data.cohorts import headings
from gaitjax.data.io import column
from gaitjax.data.sensors.doubts import Doubt, DoubtKind
from gaitjax.data.sensors.recording import Recording
from gaitjax.errors import GaitjaxError
from gaitjax.methods import base, table_columns
from gaitjax.methods.base import ExampleProbabilities, Examples, Fitted, Job, Model, Scope
from gaitjax.methods.checks import Checks, walking
from gaitjax.methods.checks.outliers import Outliers
from gaitjax.methods.classical import classifiers
from gaitjax.methods.classical.estimator import Estimator
from gaitjax.settings import Section, setting
from gaitjax.tasks.targets import Targets


@dataclasses.dataclass(frozen=True)
class Columns:
  """The `covariates` section of a config."""

  columns: tuple[str, ...] = setting(
    ("age", "sex", "speed_mps"), "The columns of the cohort's table that are read."
  )


class Covariates(base.WholeWalks):
  """A column of text becomes an indicator for each value. A missing cell gets the training mean."""

  predicts_with_jax = False

  def __init__(self, config: ConfigDict, targets: Targets) -> None:
    super().__init__(config, targets)
    self.columns = tuple(headings.standard_name(name) or name for name in config.covariates.columns)
    gives_the_label = {config.task, "diagnosis", "file", "subject", "walk", "group"}
    if not self.columns or gives_the_label.intersection(self.columns):
      raise GaitjaxError(
        f"covariates.columns is {','.join(config.covariates.columns)!r}. Name columns other than "
        "the label, the diagnosis and the IDs, such as age,sex."
      )
    self._estimator = Estimator(config.classifier, targets)
    self.checks = Checks(Outliers(walking.stride_profile), of_recording=self._doubts)

  @classmethod
  def scope(cls, config: ConfigDict) -> Scope:
    return Scope([Section("covariates", Columns), classifiers.section(config)])

  def _doubts(self, recording: Recording, body: pd.DataFrame) -> list[Doubt]:
    unknown = [name for name in self.columns if body[name].isna().all()]
    text = f"it has no {', '.join(unknown)}; a folder's recordings.csv can give that"
    is_fatal = len(unknown) == len(self.columns)
    return [Doubt(DoubtKind.MISSING_INPUT, text, is_fatal)] if unknown else []

  def admit(self, recording: Recording) -> Recording:
    return recording

  def prepare(self, recordings: Sequence[Recording], table: pd.DataFrame) -> Examples:
    cells = table_columns.as_text(table[list(self.columns)])
    return base.whole_walks(recordings, cells)

  def fit(self, examples: Examples, labels: np.ndarray, jobs: Sequence[Job]) -> list[Fitted]:
    empty = [name for name, cells in examples.inputs.items() if (cells == "").all()]
    if empty:
      raise GaitjaxError(
        f"The cohort's table has no values of {empty[0]}. Add that column, or name others in "
        "--config.covariates.columns."
      )
    has_classes = {
      name: table_columns.has_words(name, examples.inputs[name]) for name in self.columns
    }
    results = []
    for job in jobs:
      chosen = job.train | job.validation
      cells = examples.inputs[chosen]
      model = {
        f"levels/{at}": _levels(cells[name] if has_classes[name] else [])
        for at, name in enumerate(self.columns)
      }
      model["usual"] = pd.DataFrame(_numbers(model, cells)).mean().fillna(0).to_numpy()
      model |= self._estimator.fit(_filled(model, cells), labels[chosen], job.random_state)
      results.append(Fitted(model, {}))
    return results

  def predict(
    self, examples: Examples, models: Sequence[Model], wanted: Sequence[np.ndarray]
  ) -> list[ExampleProbabilities]:
    scores = []
    for model, indices in zip(models, wanted, strict=True):
      features = _filled(model, examples.inputs.iloc[indices])
      scores.append(self._estimator.apply(model, features))
    return scores


def _codes(cells: Iterable[str]) -> np.ndarray:
  """A model holds numbers alone, so it knows a text by its checksum."""
  return np.array([zlib.crc32(cell.casefold().encode()) for cell in cells], np.int64)


def _levels(cells: Iterable[str]) -> np.ndarray:
  return np.unique(_codes(filter(None, cells)))


def _numbers(model: Model, table: pd.DataFrame) -> np.ndarray:
  """Returns [walk, feature], with NaN for what is missing or was never met in training."""
  features = []
  for at, (_, cells) in enumerate(table.items()):
    levels = model[f"levels/{at}"]
    if len(levels):
      is_level = _codes(cells)[:, None] == levels
      features.append(np.where(is_level.any(axis=1, keepdims=True), is_level, np.nan))
    else:
      features.append(column.numbers(cells)[:, None])
  return np.hstack(features)


def _filled(model: Model, table: pd.DataFrame) -> np.ndarray:
  numbers = _numbers(model, table)
  return np.where(np.isnan(numbers), model["usual"], numbers)

"""What a network learns for a task: classes, numbers, a class for each moment, or no label.

A method hands these to the step, which then need not know what kind of labels it has. They are
written with operators alone where they can be, since some predictions do without JAX.
"""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

NO_LABEL = -1


@dataclasses.dataclass(frozen=True)
class Classes:
  """A class for each example.

  Attributes:
    outputs: How many values a model gives for an example.
    name: That of the default objective too.
    score_name: What the mean of `scores` is called; empty if they mean nothing.
    score_sign: 1 if a higher score is better, and else -1.
  """

  outputs: int
  name = "classes"
  score_name = "validation_accuracy"
  score_sign = 1
  label_type = np.int32
  no_label = NO_LABEL

  def strata(self, labels: np.ndarray) -> np.ndarray:
    """Returns the groups that a balanced draw takes equally often."""
    return labels

  def fit_scale(self, labels: np.ndarray) -> None:
    """Returns what a fold fits on its training labels."""

  def stored_scale(self, scale: None) -> dict[str, np.ndarray]:
    return {}

  def scale_of(self, model: Mapping[str, np.ndarray]) -> None:
    """Undoes `stored_scale`."""

  def labels_of(self, data: Any, indices: Any, rows: int) -> Any:
    """Returns the labels of the windows with these indices, inside the step."""
    return data.labels[indices]

  def labelled(self, labels: Any) -> Any:
    return labels != NO_LABEL

  def encoded(self, labels: Any, scale: None, smoothing: float) -> Any:
    """Returns `Batch.targets`."""
    one_hot = (labels[..., None] == np.arange(self.outputs)).astype(np.float32)
    return (1 - smoothing) * one_hot + smoothing / self.outputs

  @staticmethod
  def answers(outputs: Any) -> Any:
    """Returns [batch, class] probabilities: the mean of the network's heads'."""
    import jax

    return _mean_of_heads(jax.nn.softmax(outputs))

  def scores(self, outputs: Any, labels: Any, scale: None) -> Any:
    """Returns each example's validation score."""
    return self.answers(outputs).argmax(axis=-1) == labels

  def in_units(self, answers: Any, model: Mapping[str, np.ndarray]) -> Any:
    """Returns the answers as a user reads them."""
    return answers

  def logits(self, outputs: Any, model: Mapping[str, np.ndarray]) -> Any:
    """Returns [batch, class] logits, also of a network with several heads."""
    import jax.numpy as jnp

    return jnp.log(self.answers(outputs)) if outputs.ndim == 3 else outputs


@dataclasses.dataclass(frozen=True)
class Moments(Classes):
  """A class, or `NO_LABEL`, for each row of the signals."""

  name = "moments"

  def labels_of(self, data: Any, indices: Any, rows: int) -> Any:
    return data.labels[data.starts[indices][:, None] + np.arange(rows)]


@dataclasses.dataclass(frozen=True)
class Reconstruction(Classes):
  """No label: a window is its own target. The network keeps a head, which learns nothing."""

  name = "reconstruction"
  score_name = ""

  def strata(self, labels: np.ndarray) -> np.ndarray:
    return np.zeros(len(labels), int)


class Scale(NamedTuple):
  mean: Any
  spread: Any


@dataclasses.dataclass(frozen=True)
class Numbers:
  """A number for each example, learnt as its z-score. `Classes` describes the parts."""

  outputs = 1
  name = "numbers"
  score_name = "validation_mae"
  score_sign = -1
  label_type = np.float32
  no_label = np.nan

  def strata(self, labels: np.ndarray) -> np.ndarray:
    return np.zeros(len(labels), int)

  def fit_scale(self, labels: np.ndarray) -> Scale:
    return Scale(np.float32(labels.mean()), np.float32(labels.std() or 1))

  def stored_scale(self, scale: Scale) -> dict[str, np.ndarray]:
    return {"target/mean": np.asarray(scale.mean), "target/spread": np.asarray(scale.spread)}

  def scale_of(self, model: Mapping[str, np.ndarray]) -> Scale:
    return Scale(model["target/mean"], model["target/spread"])

  def labels_of(self, data: Any, indices: Any, rows: int) -> Any:
    return data.labels[indices]

  def labelled(self, labels: Any) -> Any:
    return abs(labels) < np.inf

  def encoded(self, labels: Any, scale: Scale, smoothing: float) -> Any:
    import jax.numpy as jnp

    return jnp.where(self.labelled(labels), (labels - scale.mean) / scale.spread, 0)

  @staticmethod
  def answers(outputs: Any) -> Any:
    return _mean_of_heads(outputs)

  def scores(self, outputs: Any, labels: Any, scale: Scale) -> Any:
    return abs(self.answers(outputs)[:, 0] * scale.spread + scale.mean - labels)

  def in_units(self, answers: Any, model: Mapping[str, np.ndarray]) -> Any:
    scale = self.scale_of(model)
    return answers * scale.spread + scale.mean

  def logits(self, outputs: Any, model: Mapping[str, np.ndarray]) -> Any:
    return self.in_units(self.answers(outputs), model)


Targets = Classes | Numbers


def _mean_of_heads(values: Any) -> Any:
  return values.reshape(-1, *values.shape[-2:]).mean(axis=0)

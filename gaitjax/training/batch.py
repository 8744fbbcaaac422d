"""The examples that all replicas share, and the batch that an objective gets of them."""

import functools
from typing import Any, NamedTuple, Protocol

import chex
import jax
import jax.numpy as jnp
from flax import struct
from jax import Array

from gaitjax.inputs.scaling import laid_out


@struct.dataclass
class Data:
  """[row, channel] signals, and what is known of each window of them.

  Attributes:
    starts: Each window's first row.
    labels: As the `Targets` read them.
    walks: Each window's walk, counted from 0.
    people: Each window's person, counted from 0.
  """

  signals: Any
  starts: Any
  labels: Any
  walks: Any
  people: Any

  def cut(self, indices: Array, rows: int) -> Array:
    """Returns the [batch, time, channel] signals of the windows with these indices."""
    cut = functools.partial(jax.lax.dynamic_slice_in_dim, self.signals, slice_size=rows)
    chex.assert_rank([self.signals, indices], [2, 1])
    return laid_out(jax.vmap(cut)(self.starts[indices]))


@struct.dataclass
class Batch:
  """What an objective gets. All but `progress` and `people` begin with the batch's axis.

  Attributes:
    windows: [batch, time, channel], augmented and scaled, as the network reads them.
    targets: One-hot rows after the label smoothing, or a number's z-scores.
    weights: They add up to 1 over a whole batch, and are 0 for rows that only fill it.
    labelled: Which of the targets are known.
    person: An index for each example's person, as `walk` is for its walk.
    people: How many such indices of people there are.
    progress: It goes from 0 to 1 over the training.
    columns: Those of `data.columns` by name: a number's z-score, or a word's index; 0 if missing.
    known: By the same names, which of those are not missing.
  """

  windows: Any
  targets: Any
  weights: Any
  labelled: Any
  person: Any
  walk: Any
  progress: Any
  columns: dict[str, Any]
  known: dict[str, Any]
  people: int = struct.field(pytree_node=False)


class Column(NamedTuple):
  """A column of the cohort's table as one fold has it, with an entry for each walk."""

  values: Any
  known: Any


class Draw(NamedTuple):
  """The indices of some windows, and each one's share in its batch's loss."""

  indices: Array
  weights: Array


def draw(table: Array, count: Array, index: Array, size: int) -> Draw:
  """Returns a batch of a table's first `count` windows.

  A short last batch is filled from the table's start, so that batch norm sees only its own fold.
  """
  places = index * size + jnp.arange(size)
  counts = places < count
  return Draw(table[places % jnp.maximum(count, 1)], counts / jnp.maximum(counts.sum(), 1))


class Targets(Protocol):
  """What the step needs to know of a task. `tasks/targets.py` has ours, and describes each part."""

  @property
  def name(self) -> str: ...

  @property
  def score_name(self) -> str: ...

  @property
  def score_sign(self) -> int: ...

  def labels_of(self, data: Data, indices: Array, rows: int) -> Array: ...

  def labelled(self, labels: Array) -> Array: ...

  def encoded(self, labels: Array, scale: Any, smoothing: float) -> Array: ...

  def scores(self, outputs: Array, labels: Array, scale: Any) -> Array: ...

  def stored_scale(self, scale: Any) -> dict[str, Any]: ...

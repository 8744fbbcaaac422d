"""The columns of a recording that say when its wearer is frozen, and their one channel."""

import dataclasses
import re
from collections.abc import Mapping

import numpy as np

from gaitjax.data.io.cells import matching
from gaitjax.data.io.samples import Samples
from gaitjax.data.io.table import NumberTable
from gaitjax.data.sensors.recording import FREEZE, UNLABELLED, Recording
from gaitjax.data.signal.filters import runs
from gaitjax.errors import GaitjaxError

# The 2023 freezing contest marks three kinds of freeze, and at home which rows were looked at.
_KINDS = ("starthesitation", "turn", "walking")
_CHECKED = ("valid", "task")
NAMES = (FREEZE, "annotation", *_KINDS, *_CHECKED)


@dataclasses.dataclass(frozen=True)
class LabelColumns:
  """Each column's place, by its name. A row is frozen if any of `frozen` is 1."""

  frozen: dict[str, int]
  checked: dict[str, int] = dataclasses.field(default_factory=dict)
  is_daphnets: bool = False

  @property
  def places(self) -> list[int]:
    return [*self.frozen.values(), *self.checked.values()]


NONE = LabelColumns({})


def find(table: NumberTable, columns: Mapping[str, int], named: str) -> LabelColumns:
  """`named` are the user's columns. A file with none of them is read as if none were named."""
  wanted = [name.strip() for name in named.split(",") if name.strip()]
  places = {name: _place_of(name, table) for name in wanted}
  present = {name: place for name, place in places.items() if place is not None}
  if present:
    absent = [name for name in wanted if name not in present]
    if absent:
      raise GaitjaxError(
        f"{table.name}: has the label column {next(iter(present))}, but not {absent[0]}. Add it, "
        "or correct data.label_columns."
      )
    return LabelColumns(present)
  for name in (FREEZE, "annotation"):
    if name in columns:
      return LabelColumns({name: columns[name]}, is_daphnets=name == "annotation")
  if all(name in columns for name in _KINDS):
    checked = {name: columns[name] for name in _CHECKED if name in columns}
    return LabelColumns({name: columns[name] for name in _KINDS}, checked)
  return NONE


def _place_of(name: str, table: NumberTable) -> int | None:
  """`fog` also finds `FoG (video)`, unless there is a `FoG (rater 2)` too."""
  with_brackets = [cell for cell in table.header if matching(name, re.split(r"[(\[]", cell)[:1])]
  found = matching(name, table.header) or with_brackets
  if len(found) > 1:
    raise GaitjaxError(
      f"{table.name}: the label column {name} may be {' or '.join(map(repr, found))}. Name one."
    )
  return table.header.index(found[0]) if found else None


def as_one_channel(samples: Samples, labels: LabelColumns) -> Samples:
  """Turns the last columns, which are the labels, into one column of 0, 1 and `UNLABELLED`."""
  if not labels.frozen:
    return samples
  signals, marks = np.split(samples.values, [-len(labels.places)], axis=1)
  allowed = (0, 1, 2) if labels.is_daphnets else (0, 1)
  for name, column in zip([*labels.frozen, *labels.checked], marks.T, strict=True):
    valid = np.isin(column, allowed) | np.isnan(column)
    if name == FREEZE:
      valid |= column == UNLABELLED
    if not valid.all():
      raise GaitjaxError(
        f"{samples.name}, line {samples.lines[~valid][0]}: {name} is {column[~valid][0]:g}. "
        f"Write one of {allowed}."
      )
  if labels.is_daphnets:
    return _within_the_experiment(samples)
  frozen, checked = np.split(marks, [len(labels.frozen)], axis=1)
  # A blank cell is no label, though a 1 in another column still marks a freeze.
  channel = np.where((frozen == 1).any(axis=1), 1, frozen.max(axis=1))
  channel[np.isnan(channel) | (checked != 1).any(axis=1)] = UNLABELLED
  return dataclasses.replace(samples, values=np.c_[signals, channel])


def _within_the_experiment(samples: Samples) -> Samples:
  """Daphnet marks what lies outside the experiment with 0, and a freeze with 2."""
  kept = samples.where(samples.values[:, -1] != 0)
  kept.values[:, -1] = np.nan_to_num(kept.values[:, -1] - 1, nan=UNLABELLED)
  return kept


def labelled_s(recording: Recording) -> np.ndarray:
  """Returns the [episode, (start, end)] times that a recording's own labels call frozen."""
  spans = [np.empty((0, 2), int)]
  if FREEZE in recording.channels:
    for start, stop, _ in recording.segments:
      is_frozen = np.concatenate([block[:, -1] > 0.5 for block in recording.blocks(start, stop)])
      spans.append(start + np.c_[runs(is_frozen)])
  return recording.spans_s(np.concatenate(spans))


def labelled_share(recording: Recording) -> float | None:
  """Returns the share of the labelled time that is frozen; None if no time is labelled."""
  if FREEZE not in recording.channels:
    return None
  known = sum(int((block[:, -1] > UNLABELLED / 2).sum()) for block in recording.blocks())
  return float(np.diff(labelled_s(recording)).sum() * recording.rate_hz / known) if known else None

"""Splits a cohort into folds. A method has no say in them, so any two methods' scores pair up."""

import dataclasses
import warnings
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from gaitjax.errors import GaitjaxError
from gaitjax.settings import (
  OF_CLASSES,
  Needs,
  at_least,
  one_of,
  positive,
  positive_share,
  setting,
  share,
)

UNUSED, TRAIN, VALIDATION, TEST = range(4)
DESCRIPTIONS = {
  "subject": "folds by person",
  "loso": "one person left out",
  "study": "one study left out",
  "lab": "one lab left out",
  "holdout": "one split by person",
  "walk": "folds by recording",
  "window": "folds by window",
  "within_walk": "folds by time within each recording",
}
VALIDATION_SPLITS = ("auto", "subject", "walk", "window", "within_walk")
# Roles go to half-second cells, and a window takes the role of the cell at its centre. That keeps
# even the folds by window the same for methods whose windows differ.
CELL_S = 0.5
_LEAKY = ("walk", "window", "within_walk")
BY_PERSON = tuple(name for name in DESCRIPTIONS if name not in _LEAKY)
# These leave out one value of the column of their name.
_BY_COLUMN = ("study", "lab")
_HAS_FOLDS = Needs(
  "the task, protocol.name and protocol.like leave the number of folds open",
  lambda protocol, config: (
    protocol.name not in ("loso", "holdout", *_BY_COLUMN)
    and not protocol.like
    and config.task != "none"
  ),
)
_IS_HOLDOUT = Needs("protocol.name is holdout", lambda protocol, _: protocol.name == "holdout")
_HAS_WINDOWS = Needs("the method reads windows", lambda _, config: "window" in config)


@dataclasses.dataclass(frozen=True)
class Protocol:
  """The `protocol` section of a config."""

  name: str = setting(
    "subject",
    "How the cohort is split. `subject`, `loso`, `study`, `lab`, `holdout` and `auto` go by "
    "person; `walk`, `window` and `within_walk` are leaky.",
    one_of([*DESCRIPTIONS, "auto"]),
  )
  folds: int = setting(
    10,
    "The number of folds.",
    lambda folds: None if folds > 1 else "Give 2 or more, or use protocol.name=holdout",
    _HAS_FOLDS,
  )
  repeats: int = setting(1, "How often the cohort is split anew.", positive)
  select_on_test: bool = setting(False, "Whether the test fold picks the checkpoint. It is leaky.")
  validation: str = setting(
    "auto",
    "How the training side is split for validation: by `subject`, `walk`, `window` or "
    "`within_walk`. `auto` splits it as the test fold was.",
    one_of(VALIDATION_SPLITS),
  )
  validation_share: float = setting(
    0.1, "The share of the training side that validates; 0 only with `select_on_test`.", share
  )
  holdout_share: float = setting(
    0.2, "The share of people who are tested.", positive_share, _IS_HOLDOUT
  )
  like: str = setting("", "A run of the same cohort, of any task, whose folds are taken.")
  train_share: float = setting(
    1.0,
    "The share of each fold's training people that is used. A smaller share is a part of a larger.",
    lambda value: None if 0 < value <= 1 else "Give a number above 0, and 1 at most",
    by_replica=True,
  )
  vote: str = setting(
    "majority",
    "Whether a walk's class is that of the `majority` of its windows, or of their `mean`.",
    one_of(["majority", "mean"]),
    _HAS_WINDOWS,
    OF_CLASSES,
  )
  only_folds: tuple[str, ...] = setting(
    (),
    "The folds that this process trains, for `gaitjax join`; all if it is empty.",
    lambda fold: None if str(fold).isdecimal() else "Give folds such as 0,1",
  )
  train_on_test_controls: bool = setting(
    False, "Whether the test fold's controls are trained on. It is leaky."
  )
  seed: int = setting(
    -1, "Draws the folds. At -1, the run's own seed does.", at_least(-1), by_replica=True
  )

  @property
  def validation_split(self) -> str:
    if self.validation != "auto":
      return self.validation
    return self.name if self.name in _LEAKY else "subject"

  @property
  def divides_walks(self) -> bool:
    return not {self.name, self.validation_split}.isdisjoint({"window", "within_walk"})

  @property
  def leaks(self) -> list[str]:
    """Why the test score would not hold for a new person; empty if it would."""
    leaks = []
    if self.name in _LEAKY:
      leaks.append(f"with {DESCRIPTIONS[self.name]}, the same people are trained on and tested")
    if self.select_on_test:
      leaks.append("the checkpoint is picked on the test fold")
    if self.train_on_test_controls:
      leaks.append("the test fold's controls are trained on")
    return leaks


def settled(protocol: Protocol, people: np.ndarray, labels: np.ndarray | None) -> Protocol:
  """Says what `auto` is, given each walk's person and class; `labels` is None if windows have them.

  To leave out a person who has one label tilts the training against that label. Pooled over the
  folds, noise can then have an AUC of 0. So such people go into folds that each have every class.
  """
  if protocol.name != "auto":
    return protocol
  if labels is None:
    return dataclasses.replace(protocol, name="loso")
  smallest = pd.Series(people).groupby(labels).nunique().min()
  return dataclasses.replace(
    protocol, name="subject", folds=int(np.clip(smallest, 2, protocol.folds))
  )


def allowance(protocol: Protocol, folds: int) -> float:
  """Returns the factor on a score's variance for the training, given the folds of all repeats.

  It is 1 plus the people who are ever tested over those whom one model is trained on (Nadeau and
  Bengio 2003, Inference for the generalization error). Repeats add no people.
  """
  if protocol.name == "holdout":
    trained = 1 - protocol.holdout_share
    return 1 + (1 - trained**protocol.repeats) / trained
  per_repeat = max(folds // protocol.repeats, 2)
  return 1 + per_repeat / (per_repeat - 1)


def seed_of_folds(config: Any) -> int:
  seed = config["protocol"]["seed"]
  return int(config["seed"] if seed < 0 else seed)


class Masks(NamedTuple):
  """Which examples have each role in a fold."""

  train: np.ndarray
  validation: np.ndarray
  test: np.ndarray


@dataclasses.dataclass(frozen=True)
class Fold:
  """The role of each cell; the cells of walk `w` start at `first_cells[w]`."""

  index: int
  repeat: int
  roles: np.ndarray
  first_cells: np.ndarray
  select_on_test: bool

  def masks(self, walk: np.ndarray, centre_s: np.ndarray) -> Masks:
    """Takes each example's walk, and the time of its centre."""
    cell = self.first_cells[walk] + (centre_s / CELL_S + 1e-6).astype(int)
    roles = self.roles[np.minimum(cell, self.first_cells[walk + 1] - 1)]
    validation_role = TEST if self.select_on_test else VALIDATION
    return Masks(train=roles == TRAIN, validation=roles == validation_role, test=roles == TEST)


@dataclasses.dataclass(frozen=True)
class _Cells:
  """For each cell: its walk, its person, its label, and its place in the walk from 0 to 1."""

  walk: np.ndarray
  person: np.ndarray
  label: np.ndarray
  place: np.ndarray

  def units(self, split: str) -> np.ndarray:
    return {"walk": self.walk, "window": np.arange(len(self.walk))}.get(split, self.person)


def _cells(
  table: pd.DataFrame, labels: np.ndarray, durations_s: np.ndarray
) -> tuple[_Cells, np.ndarray]:
  """Also returns each walk's first cell."""
  counts = np.maximum(np.ceil(durations_s / CELL_S).astype(int), 1)
  first = np.concatenate([[0], np.cumsum(counts)])
  walk = np.repeat(np.arange(len(table)), counts)
  person = np.unique(table.group.to_numpy(str), return_inverse=True)[1]
  place = (np.arange(len(walk)) - first[walk] + 0.5) / counts[walk]
  return _Cells(walk, person[walk], labels[walk], place), first


def make_folds(
  table: pd.DataFrame, labels: np.ndarray, durations_s: np.ndarray, protocol: Protocol, seed: int
) -> list[Fold]:
  """Returns the folds of all repeats; `table` has a row a walk, with `group` and `study`."""
  cells, first = _cells(table, labels, durations_s)
  folds: list[Fold] = []
  for repeat in range(protocol.repeats):
    rng = np.random.default_rng([seed, repeat])
    for test in list(_test_sets(cells, table, protocol, rng)):
      roles = np.where(test, TEST, TRAIN).astype(np.int8)
      if protocol.name in _BY_COLUMN:
        roles[np.isin(cells.person, cells.person[test]) & ~test] = UNUSED
      roles[_validation(cells, roles == TRAIN, protocol, rng)] = VALIDATION
      folds.append(Fold(len(folds), repeat, roles, first, protocol.select_on_test))
  return folds


def from_roles(of_walks: np.ndarray, protocol: Protocol) -> list[Fold]:
  """Returns the folds in which whole walks have these [fold, walk] roles."""
  one_cell_each = np.arange(of_walks.shape[1] + 1)
  per_repeat = len(of_walks) // protocol.repeats
  return [
    Fold(index, index // per_repeat, roles, one_cell_each, protocol.select_on_test)
    for index, roles in enumerate(of_walks)
  ]


def some_people(
  people: np.ndarray, strata: np.ndarray, share: float, rng: np.random.Generator
) -> np.ndarray:
  """Marks the rows of that share of each stratum's people, rounded up.

  The people are taken in an order that the share has no say in, so a smaller share is a part of a
  larger one.
  """
  names, first = np.unique(people, return_index=True)
  shuffled = rng.permutation(len(names))
  by_stratum = pd.Series(names[shuffled]).groupby(strata[first][shuffled])
  is_taken = by_stratum.cumcount() < share * by_stratum.transform("size") - 1e-9
  return np.isin(people, names[shuffled][is_taken])


def without_a_test(
  table: pd.DataFrame, labels: np.ndarray, durations_s: np.ndarray, protocol: Protocol, seed: int
) -> Fold:
  """Returns one fold in which everyone is trained or validated on."""
  cells, first = _cells(table, labels, durations_s)
  everyone = np.ones(len(cells.walk), bool)
  validation = _validation(cells, everyone, protocol, np.random.default_rng(seed))
  return Fold(0, 0, np.where(validation, VALIDATION, TRAIN), first, select_on_test=False)


def rare_classes(
  people: np.ndarray, labels: np.ndarray, classes: tuple[str, ...], protocol: Protocol
) -> list[str]:
  """Returns a warning for each class with fewer people than folds; refuses one with a single."""
  notes = []
  for index, name in enumerate(classes):
    members = np.unique(people[labels == index])
    if len(members) == 1 and protocol.name not in _LEAKY:
      raise GaitjaxError(
        f"The class {name!r} is too rare: its one person, {members[0]}, cannot be both trained on "
        f"and tested. Add people, or leave it out with --config.data.exclude={members[0]}."
      )
    if len(members) < protocol.folds and protocol.name == "subject":
      notes.append(
        f"The class {name!r} has {len(members)} people, fewer than the {protocol.folds} folds. "
        "Scores are pooled over the folds, and this class's are very uncertain."
      )
  return notes


def _test_sets(
  cells: _Cells, table: pd.DataFrame, protocol: Protocol, rng: np.random.Generator
) -> Iterator[np.ndarray]:
  if protocol.name == "holdout":
    everything = np.ones(len(cells.walk), bool)
    yield _stratified_share(cells.person, cells.label, everything, protocol.holdout_share, rng)
    return
  if protocol.name == "loso":
    fold = cells.person
  elif protocol.name in _BY_COLUMN:
    name = protocol.name
    if name not in table or table[name].isna().any() or table[name].nunique() < 2:
      paths = ", or give each lab's folder in data.paths" if name == "lab" else ""
      raise GaitjaxError(
        f"The protocol {name!r} needs a {name} for every recording, and at least two of them. "
        f"Fill in the {name} column of recordings.csv{paths}."
      )
    fold = np.unique(table[name].to_numpy(str), return_inverse=True)[1][cells.walk]
  elif protocol.name == "within_walk":
    fold = (cells.place * protocol.folds).astype(int)
  else:
    fold = _stratified_folds(cells.units(protocol.name), cells.label, protocol, rng)
  yield from (fold == index for index in np.unique(fold))


def _stratified_folds(
  units: np.ndarray, labels: np.ndarray, protocol: Protocol, rng: np.random.Generator
) -> np.ndarray:
  from sklearn.model_selection import StratifiedKFold  # Slow to import.

  _, first, unit = np.unique(units, return_index=True, return_inverse=True)
  most = np.bincount(labels[first]).max()
  if most < protocol.folds:
    raise GaitjaxError(
      f"Every class is too rare for {protocol.folds} {DESCRIPTIONS[protocol.name]}: the largest "
      f"has {most}. Lower --config.protocol.folds, or set --config.protocol.name=loso."
    )
  fold = np.empty(len(first), int)
  splitter = StratifiedKFold(protocol.folds, shuffle=True, random_state=int(rng.integers(2**31)))
  with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "The least populated class")  # `rare_classes` names it.
    for index, (_, test) in enumerate(splitter.split(first, labels[first])):
      fold[test] = index
  return fold[unit]


def _stratified_share(
  units: np.ndarray, labels: np.ndarray, among: np.ndarray, share: float, rng: np.random.Generator
) -> np.ndarray:
  """Picks a share of each class's units: at least one of three or more, and never the last."""
  names, first = np.unique(units[among], return_index=True)
  label = labels[among][first]
  chosen = []
  for value in np.unique(label):
    members = rng.permutation(names[label == value])
    count = min(max(round(share * len(members)), len(members) >= 3), len(members) - 1)
    chosen.append(members[:count])
  if not sum(map(len, chosen)):
    largest = np.bincount(label).argmax()
    chosen.append(names[label == largest][1:2])
  return among & np.isin(units, np.concatenate(chosen))


def _validation(
  cells: _Cells, training: np.ndarray, protocol: Protocol, rng: np.random.Generator
) -> np.ndarray:
  split = protocol.validation_split
  share = protocol.validation_share
  if not (share and training.any()):
    return np.zeros_like(training)
  if split != "within_walk":
    return _stratified_share(cells.units(split), cells.label, training, share, rng)
  # One stretch of each walk's training cells, at a random place.
  rank = pd.Series(cells.place[training]).groupby(cells.walk[training]).rank(pct=True).to_numpy()
  shift = rng.uniform(size=cells.walk.max() + 1)[cells.walk[training]]
  chosen = training.copy()
  chosen[training] = (rank + shift) % 1 < share
  return chosen
